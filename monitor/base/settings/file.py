"""The settings file as a whole, and reading it."""

import difflib
import json
import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import ValidationError, model_validator
from pydantic_core import ErrorDetails

from monitor.base.errors import UserError, about
from monitor.base.settings.alarms import AlarmSettings, ClipSettings, MqttSettings
from monitor.base.settings.detection import DetectionSettings, MeasureSettings, Rule
from monitor.base.settings.marks import MarkWords
from monitor.base.settings.section import Section
from monitor.base.settings.signal import SignalSettings
from monitor.base.settings.stream import StreamSettings
from monitor.base.textfile import is_unicode, read_text

_DECLARED = re.compile(r"\A(?:.*\n)?[ \t]*#.*?coding[:=][ \t]*([-\w]+)")
# These have the same bytes in the Western and Central European code pages of Windows. Other
# alphabets use those bytes too, but in runs or with no Latin letter or digit beside them.
_SHARED = "[äöüßáéíóúçÄÖÜÉµ°]{1,2}"
_SHARED_LETTERS = re.compile(rf"(?<=[A-Za-z0-9]){_SHARED}(?![^ -~])|(?<![^ -~]){_SHARED}(?=[!-~])")


class Settings(Section):
    version: Literal[1] = 1
    stream: StreamSettings = StreamSettings()
    signal: SignalSettings = SignalSettings()
    measures: MeasureSettings = MeasureSettings()
    detection: DetectionSettings = DetectionSettings()
    rules: tuple[Rule, ...] = ()
    alarms: AlarmSettings = AlarmSettings()
    clips: ClipSettings = ClipSettings()
    mqtt: MqttSettings = MqttSettings()
    marks: MarkWords = MarkWords()

    @model_validator(mode="after")
    def _rule_names_differ(self) -> Self:
        for name, count in Counter(rule.name for rule in self.rules).items():
            if count > 1:
                raise ValueError(f"{count} rules are named {name!r}; give each its own name")
        return self


def _known_keys() -> list[str]:
    keys = []
    for table, value in Settings():
        fields = Rule.model_fields if table == "rules" else getattr(type(value), "model_fields", {})
        keys += [table, *(f"{table}.{field}" for field in fields)]
    return keys


def _explain(problem: ErrorDetails) -> str:
    """Unknown keys are shown without their values, one of which may be a password."""
    key = ".".join(str(part + 1 if isinstance(part, int) else part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(key, _known_keys(), n=1)
        return f"unknown key {key}" + (f" (did you mean {close[0]}?)" if close else "")
    message = problem["msg"].removeprefix("Value error, ")
    shown = "" if isinstance(problem["input"], dict) else f" = {problem['input']!r:.60}"
    return f"{key}{shown}: {message}" if key else message


def _texts(key: str, value: object) -> Iterator[tuple[str, str]]:
    if isinstance(value, str):
        yield key, value
    elif isinstance(value, dict | list):
        for name, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _texts(f"{key}.{name}".lstrip("."), inner)


def _read_table(path: Path) -> dict[str, Any]:
    """A legacy code page cannot be told from the bytes, and a wrong guess would garble names."""
    text = read_text(path)
    if is_unicode(path):
        return tomllib.loads(text)
    if declared := _DECLARED.match(text):
        try:
            return tomllib.loads(path.read_text(encoding=declared[1]))
        except (LookupError, UnicodeError):
            raise UserError(f"it is not in {declared[1]}, as it says; save it as UTF-8") from None
    table = tomllib.loads(text)
    for key, value in _texts("", table):
        if not _SHARED_LETTERS.sub("", value).isascii():
            raise UserError(
                f"it is not UTF-8, and the letters in {key} depend on its code page; save it as "
                "UTF-8, or name the encoding on its first line, as in: # coding: cp1250"
            )
    return table


def load_settings(path: Path | None) -> Settings:
    """Read and validate a settings file; without one, the defaults."""
    if path is None:
        return Settings()
    with about(path):
        try:
            table = _read_table(path)
            # By way of JSON, strict mode takes arrays for tuples yet refuses `true` for a number.
            return Settings.model_validate_json(json.dumps(table, default=str), strict=True)
        except ValidationError as error:
            raise UserError("; ".join(map(_explain, error.errors()[:5]))) from None
        except (ValueError, RecursionError) as error:
            raise UserError(
                f"not valid TOML: {error}; use straight quotes and decimal points"
            ) from None
