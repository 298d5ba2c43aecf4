"""Decides what must go to people who are not looking at a screen. No I/O happens here."""

from collections.abc import Iterator

from pydantic import BaseModel

from monitor.base.results import MonitorState
from monitor.base.settings.station import StationSettings
from monitor.payloads.alarms import Priority
from monitor.station.notifications.lapses import Lapses
from monitor.station.notifications.notices import Notice
from monitor.station.records.alarms import MAX_MESSAGE
from monitor.ward.bed import NOT_READY, UNWATCHED, Bed
from monitor.ward.ward import Ward

_LEAST_PATIENCE_S = 1.0
_WARMING = (MonitorState.WARMING_UP, NOT_READY)
_WHOLE_WARD = "/"  # which no bed can be called


class Timers(BaseModel):
    """How far each cause had got, so that a station which keeps restarting still tells of it."""

    waited_s: dict[str, float] = {}
    patience_used: dict[str, float] = {}


def _history_of(lapses: Lapses) -> str:
    return "" if lapses.is_one_spell else ". This is not its first lapse of the last minutes"


class Escalation:
    """Time runs while this station sees a cause, whatever a bed's clock says."""

    def __init__(self, ward: Ward, settings: StationSettings, timers: Timers) -> None:
        self._ward, self._settings = ward, settings
        ranked = list(Priority)
        self._priorities = ranked[: ranked.index(Priority(settings.notify_priority)) + 1]
        self._dark_s = max(settings.dark_after_s, _LEAST_PATIENCE_S)
        self._window_s = max(10 * self._dark_s, 2.5 * settings.longest_warm_up_s)
        self._waited_s, self._used_before = dict(timers.waited_s), dict(timers.patience_used)
        self._told: set[str] = set()
        self._lapses: dict[str, Lapses] = {}
        self._states: dict[str, str] = {}
        """Each bed's, when the station could last see it."""

    def to_keep(self) -> Timers:
        """What has been told starts afresh, so a restart repeats it only after the usual wait."""
        used = {name: lapses.used for name, lapses in self._lapses.items() if lapses.used}
        return Timers.model_construct(
            waited_s={cause: s for cause, s in self._waited_s.items() if cause not in self._told},
            patience_used=self._used_before | used,
        )

    def due(self, now: float, passed_s: float) -> list[Notice]:
        beds = self._ward.beds
        self._lapses = {k: v for k, v in self._lapses.items() if k in beds or k == _WHOLE_WARD}
        if not self._ward.problem:
            self._states = {name: bed.state(now) for name, bed in beds.items()}
        notices = [*self._unanswered(now, passed_s), *self._blindness(now, passed_s)]
        notices += [each for bed in beds.values() for each in self._darkness(bed, now, passed_s)]
        self._used_before.clear()
        return notices

    def _unanswered(self, now: float, passed_s: float) -> Iterator[Notice]:
        before_s, self._waited_s = self._waited_s, {}
        for bed in self._ward.beds.values():
            name = bed.name[:128]
            for key, kind, priority, words in self._calls_of(bed, now):
                cause = f"{name}/{key}"
                waited_s = self._waited_s[cause] = before_s.get(cause, -passed_s) + passed_s
                if cause not in self._told and waited_s >= self._settings.escalate_after_s:
                    self._told.add(cause)
                    yield Notice(cause, name, kind, priority, f"Bed {name}: {words}")
        self._told &= self._waited_s.keys()

    def _calls_of(self, bed: Bed, now: float) -> Iterator[tuple[str, str, Priority, str]]:
        """Each one's key, kind, priority and words."""
        for alarm in bed.unanswered(now):
            if alarm.priority in self._priorities:
                kind = alarm.shown_kind.replace("_", " ")
                stay = bed.stays.whose(alarm) if alarm.must_be_seen else None
                present = bed.stays.present
                whose = " of an earlier patient" * bool(stay and present and stay.id != present.id)
                whose += f", {alarm.sureness}" if alarm.sureness else ""
                words = f"unacknowledged {kind} alarm{whose}. {alarm.message[:MAX_MESSAGE]}"
                yield f"alarm/{alarm.alarm_id}", kind, alarm.priority, words
        if bed.is_flooding(now):
            yield "flood", "too many alarms", Priority.MEDIUM, "more alarms than can be shown"

    def _blindness(self, now: float, passed_s: float) -> Iterator[Notice]:
        ward, lapses = self._ward, self._lapses_of(_WHOLE_WARD, now)
        blindness = ward.problem or ("" if ward.beds else f"none has reported to {ward.broker}")
        lapses.add(now, passed_s, self._dark_s if blindness else None)
        if lapses.take_due(now):
            words = f"The station sees no bed, so no alarm can reach you: {blindness}"
            words += _history_of(lapses)
            yield Notice(_WHOLE_WARD, None, "no bed is seen", Priority.MEDIUM, words)

    def _darkness(self, bed: Bed, now: float, passed_s: float) -> Iterator[Notice]:
        """A lost broker says nothing about any one bed, so each counts as it was last seen."""
        state, lapses = self._states.get(bed.name), self._lapses_of(bed.name, now)
        allowed_s = self._dark_s if state in UNWATCHED else None
        if state in _WARMING:
            allowed_s = self._settings.longest_warm_up_s
        if state in UNWATCHED and not bed.trouble(now):  # someone has acknowledged that
            lapses.forgive()
            allowed_s = None
        lapses.add(now, passed_s, allowed_s)
        if not self._ward.problem and lapses.take_due(now):
            name, state_now = bed.name[:128], str(state).replace("_", " ")
            words = f"Bed {name} is not being watched: {state_now}{_history_of(lapses)}"
            yield Notice(f"{name}/dark", name, "not watched", Priority.MEDIUM, words)

    def _lapses_of(self, name: str, now: float) -> Lapses:
        if name not in self._lapses:
            self._lapses[name] = Lapses(self._window_s, self._used_before.get(name, 0.0), now)
        return self._lapses[name]
