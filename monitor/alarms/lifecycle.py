"""The life cycle of one bed's alarms: raised, ended and acknowledged. No I/O happens here."""

import uuid
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from monitor.alarms.stays import Stays, new_stay
from monitor.base.onset import Onset, first_channels
from monitor.base.results import AlarmChange, AlarmKind
from monitor.payloads.alarms import AlarmMessage, EvidenceItem, priority_of

_RECENT = 20
_MAX_SEQ = 2**52  # well within what SQLite and JavaScript count exactly
_QUIET_IN_AN_EMPTY_BED = (AlarmKind.STREAM_LOST, AlarmKind.BAD_SIGNAL)
RESTARTED = "The monitor restarted, so it cannot tell whether this has ended"


class AlarmBook:
    """Numbers each change and hands it to `emit`. Every raising is a new alarm with its own id."""

    def __init__(
        self,
        bed: str,
        last_seq: int,
        restored: Iterable[AlarmMessage],
        emit: Callable[[AlarmMessage], None],
        stays: Stays | None = None,
        run_id: str | None = None,
    ) -> None:
        self._bed, self._seq, self._emit, self._run_id = bed, last_seq, emit, run_id
        self.stays = stays or Stays((new_stay(),))
        self._open = {alarm.alarm_id: alarm for alarm in restored}
        self._conditions: dict[tuple[AlarmKind, str], str] = {}
        self._signal_faults: dict[tuple[AlarmKind, str], AlarmChange] = {}
        """Those that stand, whether or not the bed has a patient to raise them for."""
        self.recent: deque[AlarmMessage] = deque(maxlen=_RECENT)
        self.end_all(0.0, RESTARTED)

    @property
    def open_alarms(self) -> list[AlarmMessage]:
        """The most urgent first."""
        return sorted(self._open.values(), key=lambda alarm: alarm.urgency)

    def take_stays(self, stays: Stays, stream_time_s: float) -> None:
        self.stays = stays
        for condition, fault in self._signal_faults.items():
            if not stays.present.empty:
                self.apply(replace(fault, stream_time_s=stream_time_s))
            elif alarm_id := self._conditions.pop(condition, None):
                self._end(alarm_id, stream_time_s, "The bed is empty")

    def apply(
        self, change: AlarmChange, ago_s: float = 0.0, **fields: object
    ) -> AlarmMessage | None:
        """Returns the new alarm, if one is raised. A condition that already stands is no change.

        `fields` are further ones of a new alarm, which dates from `ago_s` before now.
        """
        condition = (change.kind, change.key)
        if change.kind in _QUIET_IN_AN_EMPTY_BED:
            if not change.active:
                self._signal_faults.pop(condition, None)
            else:
                if not change.until_acknowledged:
                    self._signal_faults[condition] = change
                if self.stays.present.empty:
                    return None
        if change.active == (condition in self._conditions):
            return None
        if not change.active:
            if not change.until_acknowledged:
                self.end_later(change)(change.onset)
            return None
        self._conditions[condition] = alarm_id = uuid.uuid4().hex
        then, at_s = datetime.now(UTC) - timedelta(seconds=ago_s), round(change.stream_time_s, 3)
        alarm = AlarmMessage(
            bed=self._bed,
            time=then,
            raised_at=then,
            alarm_id=alarm_id,
            seq=self._seq + 1,
            kind=change.kind,
            state="raised",
            priority=priority_of(change.kind),
            stream_time_s=at_s,
            channels=change.channels,
            evidence={name: EvidenceItem(**vars(e)) for name, e in change.evidence.items()},
            message=change.message,
            active=True,
            acknowledged=False,
            until_acknowledged=change.until_acknowledged,
            confidence=change.confidence,
            stay=self.stays.present,
            run_id=self._run_id,
            raised_s=at_s,
        )
        self._record(alarm := alarm.model_copy(update=fields))
        return alarm

    def end_later(self, change: AlarmChange) -> Callable[[Onset | None], None]:
        """Its condition may raise another alarm at once. This one ends when it gets its onset."""
        alarm_id = self._conditions.pop((change.kind, change.key), "")

        def end(onset: Onset | None) -> None:
            if (alarm := self._open.get(alarm_id)) and alarm.active:
                self._renew(alarm_id, change.confidence)
                self._end(alarm_id, change.stream_time_s, change.message, **_fields_of(onset))

        return end

    def renew_confidence(self, confidence: float | None) -> None:
        """Of the running seizure alarm. That is no change, since a subscriber might ring anew."""
        for (kind, _), alarm_id in self._conditions.items():
            if kind is AlarmKind.SEIZURE:
                self._renew(alarm_id, confidence)

    def _renew(self, alarm_id: str, confidence: float | None) -> None:
        if confidence is not None:
            self._open[alarm_id] = self._open[alarm_id].model_copy(
                update={"confidence": confidence}
            )

    def with_confidence(self, alarm: AlarmMessage) -> AlarmMessage:
        """As it is now, which may be after that change."""
        latest = self._open.get(alarm.alarm_id, alarm)
        is_same = latest.confidence == alarm.confidence
        return alarm if is_same else alarm.model_copy(update={"confidence": latest.confidence})

    def acknowledge(self, alarm_id: str, by: str, stream_time_s: float) -> None:
        alarm = self._open.get(alarm_id)
        if alarm and not alarm.acknowledged:
            self._amend(alarm, stream_time_s, state="acknowledged", acknowledged=True, by=by)
            if alarm.until_acknowledged and alarm.active:
                self._conditions = {c: i for c, i in self._conditions.items() if i != alarm_id}
                self._end(alarm_id, stream_time_s, alarm.message)

    def note(self, change: AlarmChange, by: str, **fields: object) -> None:
        """Put what a person did on record, as a notice that they have already acknowledged."""
        if alarm := self.apply(replace(change, until_acknowledged=True), 0.0, **fields):
            self.acknowledge(alarm.alarm_id, by, change.stream_time_s)

    def adopt(self, alarm: AlarmMessage, stream_time_s: float, message: str) -> None:
        """Take charge of another run's open alarm. Its condition cannot be followed, so it ends."""
        if alarm.alarm_id not in self._open:
            self.count_on_from(alarm.seq)
            self._open[alarm.alarm_id] = alarm.model_copy(update={"bed": self._bed})
            if _waits_for_a_person(alarm):
                self._amend(self._open[alarm.alarm_id], stream_time_s)
            else:
                self._end(alarm.alarm_id, stream_time_s, message if alarm.active else alarm.message)

    def count_on_from(self, seq: int) -> None:
        if seq < _MAX_SEQ:
            self._seq = max(self._seq, seq)

    def end_all(self, stream_time_s: float, message: str) -> None:
        self._conditions.clear()
        self._signal_faults.clear()
        for alarm in [alarm for alarm in self._open.values() if alarm.active]:
            if not _waits_for_a_person(alarm):
                self._end(alarm.alarm_id, stream_time_s, message)

    def _end(self, alarm_id: str, stream_time_s: float, message: str, **fields: object) -> None:
        alarm = self._open[alarm_id]
        self._amend(alarm, stream_time_s, state="ended", active=False, message=message, **fields)

    def _amend(self, alarm: AlarmMessage, stream_time_s: float, **fields: object) -> None:
        now = {"time": datetime.now(UTC), "stream_time_s": round(stream_time_s, 3)}
        fields |= {"seq": self._seq + 1, "stay": self.stays.renewed(alarm.stay)}
        self._record(alarm.model_copy(update=now | fields))

    def _record(self, alarm: AlarmMessage) -> None:
        self._seq = alarm.seq
        keep_if_open(self._open, alarm)
        self.recent.append(alarm)
        self._emit(alarm)


def _fields_of(onset: Onset | None) -> dict[str, object]:
    if onset is None:
        return {}
    return {
        "onset_s": onset.time_s,
        "spread": dict(onset.spread),
        "first_channels": tuple(first_channels(onset.spread)),
        "side": onset.side,
        "epileptogenicity": dict(onset.epileptogenicity),
    }


def _waits_for_a_person(alarm: AlarmMessage) -> bool:
    return alarm.until_acknowledged and not alarm.acknowledged


def keep_if_open(open_alarms: dict[str, AlarmMessage], latest: AlarmMessage) -> None:
    if latest.is_open:
        open_alarms[latest.alarm_id] = latest
    else:
        open_alarms.pop(latest.alarm_id, None)
