"""Payloads as a subscriber takes them: any publisher's that hold the essential fields."""

import heapq
from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    Field,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)

from monitor.base.results import AlarmKind, MonitorState
from monitor.base.settings.detection import Sensitivity
from monitor.payloads.alarms import AlarmMessage, EvidenceItem, Priority, priority_of
from monitor.payloads.fields import Number
from monitor.payloads.status import UNLISTED, Outlook
from monitor.payloads.stays import MAX_STAYS, Stay

MAX_ALARMS = 200
"""Of one bed. Beyond this, only the most urgent are taken."""
_KINDS, _PRIORITIES = tuple(AlarmKind), tuple(Priority)
_STATES = ("raised", "ended", "acknowledged")

_Word = Annotated[str, AfterValidator(lambda text: text[:128])]
_Sentence = Annotated[str, AfterValidator(lambda text: text[:2000])]


def _priority_in(fields: dict[str, Any]) -> Priority:
    """A publisher's own word counts only for a kind that is unknown here."""
    kind, stated = fields.get("kind"), fields.get("priority")
    if kind not in _KINDS and stated in _PRIORITIES:
        return Priority(stated)
    return priority_of(str(kind))


def _urgency_of(listed: object) -> tuple[bool, int, int]:
    """As `AlarmMessage.urgency`, without the cost of reading the whole alarm."""
    fields = listed if isinstance(listed, dict) else {}
    seq = fields.get("seq")
    rank = _PRIORITIES.index(_priority_in(fields))
    return fields.get("acknowledged") is True, rank, -seq if isinstance(seq, int) else 0


def _none_if_unreadable(value: object, read: ValidatorFunctionWrapHandler) -> object:
    try:
        return read(value)
    except ValueError:
        return None


class SeenAlarm(AlarmMessage):
    """Needs only to say which alarm, what and when. A kind that is unknown here stays text."""

    kind: AlarmKind | _Word = Field(union_mode="left_to_right")  # type: ignore[assignment]
    bed: _Word
    message: _Sentence
    by: _Word | None = None
    marked_by: _Word | None = None
    note: _Sentence | None = None
    evidence: dict[str, EvidenceItem] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, fields: object) -> object:
        if not isinstance(fields, dict):
            return fields
        state = fields["state"] if fields.get("state") in _STATES else "raised"
        assumed = {"bed": "", "seq": 0, "stream_time_s": 0, "channels": ()}
        assumed |= {"message": "", "raised_at": fields.get("time") or datetime.now(UTC)}
        assumed |= {"active": state != "ended", "acknowledged": state == "acknowledged"}
        # What lists leave out is not read, so that a change is the same whichever way it comes.
        given = {k: value for k, value in fields.items() if value is not None and k not in UNLISTED}
        return assumed | given | {"state": state, "priority": _priority_in(fields)}

    @field_validator("evidence", mode="wrap")
    @classmethod
    def _drop_other_shapes(cls, evidence: object, read: ValidatorFunctionWrapHandler) -> object:
        """They must not cost the alarm."""
        try:
            return read(evidence)
        except ValueError:
            return {}

    _extras = field_validator(
        *("marked_by", "note", "onset_s", "first_channels", "side"),
        *("stay", "run_id", "raised_s", "request_id", "confidence"),
        mode="wrap",
    )(_none_if_unreadable)


class SeenListing(BaseModel):
    open_alarms: tuple[SeenAlarm, ...]
    time: AwareDatetime | None = None
    run_id: _Word | None = None
    last_seq: int | None = None
    carried: frozenset[str] = frozenset()
    is_cut_short: bool = False

    @model_validator(mode="before")
    @classmethod
    def _keep_the_most_urgent(cls, fields: object) -> object:
        listed = fields.get("open_alarms") if isinstance(fields, dict) else None
        if not (isinstance(fields, dict) and isinstance(listed, list) and len(listed) > MAX_ALARMS):
            return fields
        kept = heapq.nsmallest(MAX_ALARMS, listed, key=_urgency_of)
        return fields | {"open_alarms": kept, "is_cut_short": True}

    @property
    def own_alarms(self) -> list[SeenAlarm]:
        return [alarm for alarm in self.open_alarms if alarm.alarm_id not in self.carried]

    def of_known_kinds(self) -> Self:
        """What a monitor may repeat, since released subscribers refuse any other kind."""
        known = tuple(alarm for alarm in self.open_alarms if alarm.kind in _KINDS)
        return self.model_copy(update={"open_alarms": known})


class SeenStatus(SeenListing):
    state: MonitorState
    time: AwareDatetime
    host: _Word | None = None
    stream: _Word | None = None
    sends_eeg: bool = False
    takes_looks: bool = False
    stream_time_s: Number = None
    last_near_miss: _Word | None = None
    sensitivity: Sensitivity | None = None
    outlook: Outlook | None = None
    stay: Stay | None = None
    stays: tuple[Stay, ...] | None = Field(default=None, max_length=10 * MAX_STAYS)

    _extras = field_validator(
        "stream_time_s", "last_near_miss", "sensitivity", "outlook", "stay", "stays", mode="wrap"
    )(_none_if_unreadable)

    @property
    def listed_stays(self) -> tuple[Stay, ...]:
        """An earlier release names only the present one, and only if it has a code."""
        return self.stays or ((self.stay,) if self.stay else ())

    @property
    def is_will(self) -> bool:
        """Then it knows neither the open alarms nor the stay."""
        return self.state is MonitorState.OFFLINE and self.last_seq is None

    @property
    def whereabouts(self) -> str:
        return whereabouts(self.host, self.stream)


def whereabouts(host: str | None, stream: str | None) -> str:
    return (host or "another computer") + (f" (stream {stream})" if stream else "")
