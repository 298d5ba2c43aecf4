"""The `[measures]`, `[detection]` and `[[rules]]` tables of the settings file."""

from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.base.catalog import OPTIONAL, OptionalGroup, measure_names
from monitor.base.settings.section import Section

ProfileName = Literal["intracranial", "scalp"]
Sensitivity = Literal["low", "normal", "high"]
Comparison = Literal["absolute", "difference", "ratio"]


class MeasureSettings(Section):
    optional: tuple[OptionalGroup, ...] = ("fit", "moments", "pooled", "inputs")
    max_pairs: int = Field(default=500, ge=50, le=10_000_000)
    pool_s: float = Field(default=120.0, ge=10, le=3600)
    threads: int = Field(default=1, ge=1, le=64)


class DetectionSettings(Section):
    profile: ProfileName | None = None
    sensitivity: Sensitivity = "normal"
    model: Path | None = None
    baseline_s: float = Field(default=600.0, ge=60, le=3600)
    prolonged_s: float = Field(default=300.0, ge=10, le=1500)


class Rule(Section):
    """A user's own threshold, which raises a `threshold` alarm."""

    name: str = Field(min_length=1, max_length=80)
    measure: str
    above: float | None = None
    below: float | None = None
    compare: Comparison = "absolute"
    duration_s: float = Field(default=5.0, ge=0, le=3600)
    channels: tuple[str, ...] | None = Field(default=None, min_length=1)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        known = measure_names(OPTIONAL)
        if self.measure not in known:
            raise ValueError(f"measure {self.measure!r} is not one of {', '.join(known)}")
        if (self.above is None) == (self.below is None):
            raise ValueError(f"rule {self.name!r} needs exactly one of `above` and `below`")
        return self
