"""The payloads of the alarm and ack topics."""

from enum import StrEnum
from typing import Annotated, Literal

from pydantic import (
    AwareDatetime,
    Field,
)

from monitor.base.confidence import confidence_word
from monitor.base.onset import CAVEAT
from monitor.base.results import AlarmKind
from monitor.payloads.fields import FromBed, Name, Number, Payload
from monitor.payloads.stays import Whose

Action = Literal["baseline", "mark", "patient", "correct", "discharge", "undo", "redo", "tune"]
ANSWERS: dict[Action, str] = {
    "baseline": "baseline_declared",
    "patient": "new_patient",
    "correct": "patient_corrected",
    "discharge": "patient_discharged",
    "undo": "stay_undone",
    "redo": "stay_redone",
    "tune": "bed_tuned",
}
"""The evidence of the notice that answers each request: 1, or 0 if nothing was changed."""
STAY_NOTICES = {
    ANSWERS["patient"]: "admission",
    ANSWERS["correct"]: "correction",
    ANSWERS["discharge"]: "discharge",
    ANSWERS["undo"]: "undoing",
    ANSWERS["redo"]: "redoing",
    ANSWERS["tune"]: "tuning",
}
"""What people are shown as the kind of those notices."""
EVENT = "event"
"""What people are shown as the kind of an alarm from the event button."""
ABOUT_THE_SIGNAL = (
    AlarmKind.SEIZURE,
    AlarmKind.PROLONGED_SEIZURE,
    AlarmKind.THRESHOLD,
    AlarmKind.BAD_SIGNAL,
)


class Priority(StrEnum):
    HIGH = "high"
    MEDIUM = "medium"
    LOW = "low"


def priority_of(kind: str) -> Priority:
    if kind in (AlarmKind.SEIZURE, AlarmKind.PROLONGED_SEIZURE):
        return Priority.HIGH
    return Priority.LOW if kind == AlarmKind.BAD_SIGNAL else Priority.MEDIUM


class EvidenceItem(Payload):
    value: Number
    baseline: Number
    threshold: Number


class AlarmMessage(FromBed):
    """One change of one alarm. Repeats have the same alarm_id and seq."""

    alarm_id: Name
    seq: int
    kind: AlarmKind
    state: Literal["raised", "ended", "acknowledged"]
    priority: Priority
    stream_time_s: float
    channels: tuple[str, ...]
    evidence: dict[str, EvidenceItem]
    message: str
    raised_at: AwareDatetime
    active: bool = Field(description="The condition is still present.")
    acknowledged: bool
    by: str | None = Field(default=None, description="Who acknowledged it.")
    until_acknowledged: bool = Field(
        default=False, description="It is a notice that only an acknowledgement ends."
    )
    marked_by: str | None = Field(default=None, description="Who pressed the event button.")
    note: str | None = Field(default=None, description="What they said of the event.")
    confidence: Annotated[float, Field(ge=0, le=1)] | None = Field(
        default=None,
        description="Of a seizure alarm: ordinary EEG scores this high 1 / confidence - 1 times a "
        "day. It can rise until the alarm ends, and lists of open alarms have its present value.",
    )
    stay: Whose = None
    run_id: Name | None = Field(default=None, description="The run of the monitor that raised it.")
    raised_s: Number = Field(default=None, description="That run's stream time at raised_at.")
    request_id: Name | None = Field(default=None, description="The request that it answers.")
    onset_s: Number = Field(
        default=None,
        description=f"The stream time at which a seizure began, from its alarm's end on. {CAVEAT}",
    )
    spread: dict[str, Number] | None = Field(
        default=None, description="The stream time at which each involved channel joined."
    )
    first_channels: tuple[str, ...] | None = Field(
        default=None, description="Those that joined within a second of the earliest."
    )
    side: str | None = Field(default=None, description="On the scalp, left or right if clear.")
    epileptogenicity: dict[str, Number] | None = Field(
        default=None, description="Intracranially, the Epileptogenicity Index of bipolar pairs."
    )

    @property
    def is_open(self) -> bool:
        """A seizure alarm latches: it stays open after its end until someone acknowledges it."""
        return self.active or (self.priority is Priority.HIGH and not self.acknowledged)

    @property
    def is_running_seizure(self) -> bool:
        return self.active and self.priority is Priority.HIGH

    @property
    def must_be_seen(self) -> bool:
        """Only a person closes it, so it outlives the monitor that raised it."""
        return self.priority is Priority.HIGH or self.until_acknowledged

    @property
    def shown_kind(self) -> str:
        return EVENT if self.marked_by else self.stay_notice or self.kind

    @property
    def sureness(self) -> str | None:
        """Its confidence, in words."""
        if self.confidence is None:
            return None
        return f"{confidence_word(self.confidence)} evidence{' so far' * self.active}"

    @property
    def stay_notice(self) -> str | None:
        """What was done to the stay, if this is the notice of that."""
        return next((STAY_NOTICES[name] for name in self.evidence if name in STAY_NOTICES), None)

    @property
    def changed_nothing(self) -> bool:
        """It answers a request that was refused, or was already met."""
        return any(not item.value for k, item in self.evidence.items() if k in ANSWERS.values())

    @property
    def has_eeg(self) -> bool:
        return self.kind in ABOUT_THE_SIGNAL and not self.stay_notice

    @property
    def urgency(self) -> tuple[bool, int, int]:
        """Sorts the alarm that most needs a person first."""
        return self.acknowledged, list(Priority).index(self.priority), -self.seq


class AckMessage(Payload):
    """Acknowledges one alarm. It must not be retained."""

    alarm_id: Name
    by: Name


def describe(alarm: AlarmMessage) -> str:
    by = f" by {alarm.by}" if alarm.state == "acknowledged" else ""
    sureness = f" ({alarm.sureness})" if alarm.sureness else ""
    return (
        f"ALARM {alarm.stay_notice or alarm.kind} {alarm.state}{by} "
        f"at {alarm.stream_time_s:.1f} s: {alarm.message}{sureness} [{alarm.alarm_id}]"
    )
