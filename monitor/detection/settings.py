"""The `[detection]` and `[[rules]]` tables of the settings file."""

from typing import Literal

from pydantic import Field

from monitor.section import Section

ProfileName = Literal["intracranial", "scalp"]
Sensitivity = Literal["low", "normal", "high"]


class DetectionSettings(Section):
    profile: ProfileName | None = None
    sensitivity: Sensitivity = "normal"
    prolonged_s: float = Field(default=300.0, gt=0)
    threads: int = Field(default=1, ge=1, le=64)


class Rule(Section):
    name: str
