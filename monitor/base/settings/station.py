"""The `[station]` table of the settings file."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.base.settings.section import Section


class StationSettings(Section):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8750, ge=0, le=65535)
    names: tuple[str, ...] = ()
    """What browsers may call this computer, besides its address and host name."""
    cert_file: Path | None = None
    key_file: Path | None = None
    quota_mb: float = Field(default=5000.0, ge=1)
    notify_file: Path | None = None
    notify_priority: Literal["low", "medium", "high"] = "low"
    """The lowest priority of alarm that is notified."""
    escalate_after_s: float = Field(default=60.0, ge=0, le=86_400)
    dark_after_s: float = Field(default=30.0, ge=0, le=86_400)

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self
