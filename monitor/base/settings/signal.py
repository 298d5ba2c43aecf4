"""The `[signal]` table of the settings file."""

from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.base.settings.section import Section


class SignalSettings(Section):
    channels: tuple[str, ...] | None = Field(default=None, min_length=1)
    window_s: float = Field(default=10.0, ge=2, le=60)
    hop_s: float = Field(default=1.0, ge=0.1, le=60)
    reference: Literal["recorded", "median"] = "recorded"

    @model_validator(mode="after")
    def _hop_fits_window(self) -> Self:
        if self.hop_s > self.window_s:
            raise ValueError(
                f"hop_s ({self.hop_s:g}) exceeds window_s ({self.window_s:g}), "
                "which would leave signal unwatched"
            )
        return self
