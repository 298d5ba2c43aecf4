"""The payloads of the eeg and resend topics."""

from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    FiniteFloat,
    model_validator,
)

from monitor.base.chunk import MAX_CHANNELS, MIN_RATE_HZ
from monitor.payloads.fields import FromBed, Label, Name, Number, Payload
from monitor.payloads.stays import Whose

MAX_EEG_PARTS = 10_000
MAX_EEG_VALUES = 300_000
"""In one part, over all its channels."""
AFTER_AN_EVENT_S = 120.0
"""The event button may be pressed at an aura, and says nothing of an end."""
_PER_CHANNEL = Field(min_length=1, max_length=MAX_CHANNELS)


class EegMessage(FromBed):
    """One part of the EEG around an alarm. Parts come in any order, and may be repeated."""

    alarm_id: Name
    raised_s: float = Field(ge=0, le=1e10, description="The stream time of the alarm.")
    part: int = Field(ge=0, lt=MAX_EEG_PARTS, description="Counts from 0 for each alarm.")
    last: bool = Field(description="No part has a higher number.")
    profile: Literal["intracranial", "scalp"]
    channels: Annotated[tuple[Label, ...], _PER_CHANNEL]
    units: Annotated[tuple[Label, ...], _PER_CHANNEL]
    lead: int = Field(ge=0, description="The position of the alarm's leading channel, from 0.")
    rate_hz: float = Field(ge=MIN_RATE_HZ, le=500)
    start_s: float = Field(ge=0, le=1e10, description="The stream time of the first sample.")
    length: int = Field(ge=1, le=MAX_EEG_VALUES, description="Samples in each channel.")
    offsets: Annotated[tuple[FiniteFloat, ...], _PER_CHANNEL]
    steps: Annotated[tuple[FiniteFloat, ...], _PER_CHANNEL]
    samples: str = Field(description="Packed as docs/mqtt.md describes.")
    trends: tuple[tuple[FiniteFloat, Number, Number, Number], ...] = Field(
        max_length=1000,
        description="Stream time, the highest seizure score, and the leading channel's β and λ.",
    )
    stay: Whose = None

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        count = len(self.channels)
        if {len(self.units), len(self.offsets), len(self.steps)} != {count} or self.lead >= count:
            raise ValueError("its fields disagree on the number of channels")
        if count * self.length > MAX_EEG_VALUES:
            raise ValueError(f"it has more than {MAX_EEG_VALUES} samples")
        return self

    @property
    def end_s(self) -> float:
        return self.start_s + self.length / self.rate_hz


class ResendMessage(Payload):
    """Asks a bed for the parts of an alarm's EEG that have not arrived."""

    alarm_id: Name
    held: tuple[int, ...] = Field(max_length=MAX_EEG_PARTS, description="Parts not to send.")
