"""The payloads for looking at a bed's live EEG, past EEG and trends.

A *reel* is one run of a monitor on one patient and one set of channels. Its EEG is in stream time,
and in blocks of equal length. A bed's *timeline* has its reels and outages end to end.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, FiniteFloat, model_validator

from monitor.base.spectra import FREQUENCIES_HZ
from monitor.payloads.eeg import EegMessage
from monitor.payloads.fields import FromBed, Label, Name, Payload, Time
from monitor.payloads.stays import Stay, Whose, stay_id_from

MAX_HOURS, MAX_COLUMNS, MAX_LISTED = 72, 1200, 2000
MAX_NEAR_MISSES, MAX_ITS_CHANNELS = 500, 16
"""In one view, and of one near miss."""
MEASURES = ("amplitude", "score", "beta", "lambda", "burden")
TREND_ROWS = 2 * len(FREQUENCIES_HZ) + len(MEASURES)
"""The left spectrum in decibels, the right one, and then the measures."""

_PER_ROW = Field(min_length=TREND_ROWS, max_length=TREND_ROWS)


class LookMessage(Payload):
    """Asks a bed for one view. It must not be retained."""

    id: Name = Field(description="The view repeats it.")
    hours: float | None = Field(default=None, ge=1, le=MAX_HOURS, description="Asks for trends.")
    reel: Name | None = Field(default=None, description="Asks for EEG of this reel.")
    from_s: Time = Field(default=0, description="The EEG runs from here to its block's end.")
    near_misses_after: Label | None = Field(
        default=None, description="Asks for the near misses after this id, or if unknown the first."
    )


class Reel(Payload):
    id: Name
    since: Time = Field(description="When its patient's stay began, or 0; in seconds since 1970.")
    first_s: Time = Field(description="The stream time of its oldest EEG that is kept.")
    last_s: Time
    block_s: float = Field(ge=0.1, le=11)
    clock_s: FiniteFloat = Field(description="When stream time 0 was, in seconds since 1970.")
    origin_s: FiniteFloat = Field(
        default=0, description="In trends: stream time 0 on the timeline."
    )
    has_sides: bool = Field(description="If not, both spectra are of all channels.")
    stay_id: Name | None = Field(default=None, description="Whose EEG and trends it has.")
    run_id: Name | None = Field(default=None, description="Whose stream time it is in.")


class Event(Payload):
    reel: Name
    kind: Name
    start_s: FiniteFloat
    end_s: FiniteFloat | None


class NearMiss(Payload):
    """A stretch that came close to an alarm, or a run of spike and wave. Times are stream times."""

    id: Name
    kind: Literal["near_miss", "brief_discharge"]
    start_s: Time
    end_s: Time
    confidence: float = Field(ge=0, le=1)
    channels: tuple[Label, ...] = Field(max_length=MAX_ITS_CHANNELS)
    stay: Stay
    reel: Reel


class Trends(Payload):
    """Columns of equal length, from `from_s` to `to_s` on the timeline, packed as EEG is."""

    from_s: FiniteFloat
    to_s: FiniteFloat
    length: int = Field(ge=1, le=MAX_COLUMNS)
    offsets: Annotated[tuple[FiniteFloat, ...], _PER_ROW]
    steps: Annotated[tuple[FiniteFloat, ...], _PER_ROW]
    samples: str
    unwatched: tuple[tuple[FiniteFloat, FiniteFloat], ...] = Field(max_length=MAX_LISTED)
    reels: tuple[Reel, ...] = Field(min_length=1, max_length=MAX_LISTED)
    events: tuple[Event, ...] = Field(max_length=MAX_LISTED)

    @model_validator(mode="after")
    def _has_a_span(self) -> Self:
        if self.to_s <= self.from_s:
            raise ValueError("the trends end before they begin")
        return self


class ViewMessage(FromBed):
    """The answer to one look. What was not asked for, or is not kept, is null."""

    id: Name
    since: Time = Field(description="When the present patient's stay began, or 0.")
    stay: Whose = None
    live: Reel | None = Field(description="The reel that is being recorded.")
    behind_s: FiniteFloat | None = Field(description="How long ago its newest sample arrived.")
    problem: str | None = Field(description="Why the past is not being kept, or cannot be read.")
    trends: Trends | None = None
    near_misses: tuple[NearMiss, ...] | None = Field(default=None, max_length=MAX_NEAR_MISSES)
    reel: Reel | None = Field(default=None, description="With `clock_s` as it was for this EEG.")
    eeg: EegMessage | None = Field(default=None, description="Its `alarm_id` is the reel's id.")

    @property
    def stay_id(self) -> str:
        """Empty if it is of an earlier release, and nobody has been admitted."""
        return self.stay.id if self.stay else stay_id_from(self.since) if self.since else ""

    def is_present_patient_s(self, reel: Reel) -> bool:
        return reel.stay_id == self.stay.id if self.stay else reel.since == self.since
