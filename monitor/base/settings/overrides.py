"""Flags and arguments, which take precedence over the settings file."""

from collections.abc import Mapping
from pathlib import Path

from pydantic import ValidationError

from monitor.base.errors import UserError
from monitor.base.settings.file import Settings
from monitor.base.validation import complaint_about


def overridden(settings: Settings, **tables: Mapping[str, object]) -> Settings:
    """`settings` with these tables' values, where they are not None."""
    merged = settings.model_dump()
    for table, values in tables.items():
        merged[table] |= {key: value for key, value in values.items() if value is not None}
    if model := merged["detection"]["model"]:
        merged["detection"]["model"] = Path(model).absolute()  # workers may run elsewhere
    try:
        return Settings.model_validate(merged)
    except ValidationError as error:
        problem = error.errors()[0]
        raise UserError(complaint_about(str(problem["loc"][-1]), problem)) from None
