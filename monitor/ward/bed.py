"""What a subscriber may conclude about one bed from its messages."""

import math
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, datetime

from monitor.base.rate_limit import RateLimit
from monitor.base.results import MonitorState
from monitor.base.settings.detection import Sensitivity
from monitor.payloads.alarms import AckMessage, AlarmMessage, Priority
from monitor.payloads.status import Outlook
from monitor.ward.alarms import OnNews, WardAlarms
from monitor.ward.answers import Answers
from monitor.ward.forgetting import Forgetting
from monitor.ward.saved import KeptAlarms
from monitor.ward.seen import SeenAlarm, SeenListing, SeenStatus
from monitor.ward.stays import WardStays

STALE_AFTER_S = 5.0
STALE, UNREADABLE, CLASH, NOT_READY = "stale", "unreadable", "name_clash", "not_ready"
EMPTY = "empty"
UNWATCHED = (MonitorState.OFFLINE, STALE, UNREADABLE, CLASH, NOT_READY, MonitorState.NO_SIGNAL)
_AWAY = (MonitorState.OFFLINE, STALE)
_CLOCK_SLACK_S = 1.0
_CHANGE_DUE_S = 2.0
_UNNAMED = "unnamed "


@dataclass
class _Run:
    heard_at: float
    whereabouts: str
    in_step: bool = True
    """Heard on this connection, so its later changes must all come by here."""


class Bed:
    def __init__(self, name: str, on_news: OnNews, longest_warm_up_s: float) -> None:
        self.name, self._longest_warm_up_s = name, longest_warm_up_s
        self.newest_time: datetime | None = None
        """Of its lists of alarms, by its own clock."""
        self.sends_eeg = self.takes_looks = False
        self.stays = WardStays()
        self.answers, self._forgetting = Answers(), Forgetting()
        self._on_news, self._alarms = on_news, WardAlarms(name, self._tell)
        self._reported: str = STALE
        self._status: SeenStatus | None = None
        self._heard_at = self._clashed_at = self._flooded_at = -math.inf
        self._change_missed_at = self._warming_since = math.inf
        self._rate_limits: dict[str, RateLimit] = defaultdict(RateLimit)
        self._runs: dict[str, _Run] = {}
        """Those with a recent heartbeat, the last to speak at the end."""
        self._clashing: list[str] = []
        self._offline_count = 0
        self._names_its_runs = False
        self._silenced: str | None = None

    @property
    def alarms(self) -> tuple[AlarmMessage, ...]:
        """The open ones, most urgent first."""
        return self._alarms.most_urgent_first()

    @property
    def unacknowledged(self) -> list[AlarmMessage]:
        return [alarm for alarm in self.alarms if not alarm.acknowledged]

    def unanswered(self, now: float) -> list[AlarmMessage]:
        """What needs a person. An answer given here is enough while no monitor can confirm it."""
        answered = self.answers if self.state(now) in _AWAY else ()
        return [alarm for alarm in self.unacknowledged if alarm.alarm_id not in answered]

    @property
    def last_near_miss(self) -> str | None:
        return self._status.last_near_miss if self._status else None

    @property
    def sensitivity(self) -> Sensitivity | None:
        """None for a monitor that cannot be tuned."""
        return self._status.sensitivity if self._status else None

    @property
    def outlook(self) -> Outlook | None:
        return self._status.outlook if self._status else None

    @property
    def in_seizure(self) -> bool:
        return any(alarm.priority is Priority.HIGH for alarm in self.alarms)

    def state(self, now: float) -> str:
        if now - self._clashed_at <= STALE_AFTER_S:
            return CLASH
        quiet = now - self._heard_at > STALE_AFTER_S
        final = self._reported in (MonitorState.OFFLINE, UNREADABLE)
        if quiet and not final:
            return STALE
        is_overdue = now - self._warming_since > self._longest_warm_up_s
        if self._reported == MonitorState.NO_SIGNAL and self.stays.is_empty:
            return EMPTY
        return NOT_READY if is_overdue and not final else self._reported

    def lasted_s(self, alarm: AlarmMessage, now: float) -> float | None:
        """How long a seizure has been running. For an earlier release it goes by its clock."""
        if not (alarm.is_running_seizure and (status := self._status)) or self.is_gone(now):
            return None
        if alarm.raised_s is None or status.stream_time_s is None:
            lasted_s = (status.time - alarm.raised_at).total_seconds()
        elif alarm.run_id == status.run_id:
            lasted_s = status.stream_time_s - alarm.raised_s
        else:
            return None
        return max(lasted_s + now - self._heard_at, 0)

    def is_gone(self, now: float) -> bool:
        """Nothing shows that a monitor is running."""
        return self.state(now) in (*_AWAY, UNREADABLE)

    def has_eeg_though_empty(self, now: float) -> bool:
        """Worth a look, since losing it would not ring. The discharge may have been a mistake."""
        return self.stays.is_empty and self.state(now) == MonitorState.MONITORING

    def is_flooding(self, now: float) -> bool:
        return self._alarms.is_full or now - self._flooded_at <= STALE_AFTER_S

    def warning(self, now: float) -> str | None:
        """What is wrong that only a subscriber can be sure to see."""
        if self.state(now) == CLASH:
            return f"Monitors clash on this bed name: {' and '.join(self._clashing)}"
        if self.is_flooding(now):
            return "It sends more alarms or messages than can be shown; check its monitor"
        if now - self._change_missed_at > _CHANGE_DUE_S:
            return "Its alarm topic is not getting through; check the broker's ACL"
        return self._forgetting.warning

    def trouble(self, now: float) -> str | None:
        """What the bell rings for besides alarms, until someone here has seen just that."""
        state = self.state(now)
        is_dark = state in UNWATCHED and not self._was_switched_off_empty
        trouble = state if is_dark else self.warning(now)
        if trouble != self._silenced:
            self._silenced = None
        return None if self._silenced else trouble

    @property
    def _was_switched_off_empty(self) -> bool:
        has_crashed = not self._status or self._status.is_will
        return self._reported == MonitorState.OFFLINE and self.stays.is_empty and not has_crashed

    def silence(self, trouble: str | None) -> None:
        self._silenced = trouble or self._silenced

    def answer(self, ack: AckMessage, now: float) -> None:
        self.answers.add(ack, now)
        self._alarms.dismiss_if_forgotten(ack.alarm_id)

    def answers_to_repeat(self, now: float) -> list[AckMessage]:
        """Those that a running monitor has yet to confirm."""
        if not self.answers:
            return []
        self.answers.keep_only(self.unacknowledged)
        due = [] if self.state(now) in _AWAY else self.answers.take_due(now)
        for ack in due:
            self._alarms.dismiss_if_forgotten(ack.alarm_id)
        return due

    def rank(self, now: float) -> tuple[int, bool, str]:
        """Sorts the worst first: seizures, then beds that nobody is watching, then other alarms."""
        state = self.state(now)
        troubles = (
            self.in_seizure,
            state in UNWATCHED,
            bool(self.alarms or self.warning(now)) or self.has_eeg_though_empty(now),
            state == MonitorState.WARMING_UP,
            state != EMPTY,
            True,
        )
        return troubles.index(True), not self.unanswered(now), self.name

    def to_keep(self) -> KeptAlarms:
        """A run without a name of its own cannot be recognised after a restart."""
        kept = self._alarms.to_keep()
        return [(alarm, None if str(run).startswith(_UNNAMED) else run) for alarm, run in kept]

    def recall(self, kept: KeptAlarms) -> None:
        for alarm, run in kept:
            self._alarms.take_change(alarm, run)

    def has_time_for(self, channel: str, size_bytes: int, now: float) -> bool:
        if not (is_admitted := self._rate_limits[channel].admits(size_bytes, now)):
            self._flooded_at = now
        return is_admitted

    def take_change(self, change: SeenAlarm) -> None:
        self._change_missed_at = math.inf
        self.stays.take_change(change)
        self._alarms.take_change(change, None if self._names_its_runs else self._run_name(None))

    def take_listing(self, listing: SeenListing, retained: bool, now: float) -> None:
        run, self._names_its_runs = self._run_name(listing.run_id), listing.run_id is not None
        self.newest_time = max(filter(None, (self.newest_time, listing.time)), default=None)
        self._runs = {k: r for k, r in self._runs.items() if now - r.heard_at <= STALE_AFTER_S}
        in_step = listing.run_id and run in self._runs and self._runs[run].in_step
        if in_step and not retained and any(map(self._alarms.is_news, listing.own_alarms)):
            self._change_missed_at = min(self._change_missed_at, now)
        if isinstance(listing, SeenStatus):
            self._take_status(listing, run, retained, now)
            if listing.is_will:
                return
            for alarm in self.stays.take_status(listing):
                self._tell(self.name, alarm)
            if not retained:
                self._forgetting.check(listing.listed_stays, self.stays.known)
        self._alarms.take_listing(listing, run, not retained, self._runs.keys() - {run})

    def take_nonsense(self) -> None:
        self._reported = UNREADABLE

    def _tell(self, bed: str, change: AlarmMessage) -> None:
        stay = change.stay or self.stays.whose(change)
        self._on_news(bed, change.model_copy(update={"stay": stay}))

    def forget_heartbeat(self) -> None:
        self._heard_at = -math.inf

    def lose_touch(self) -> None:
        self.stays.lose_touch()
        for run in self._runs.values():
            run.in_step = False

    def _run_name(self, run_id: str | None) -> str:
        """A publisher that does not name its runs may be another each time that it comes back."""
        return run_id or f"{_UNNAMED}{self._offline_count}"

    def _take_status(self, status: SeenStatus, run: str, retained: bool, now: float) -> None:
        self._reported, self.sends_eeg = status.state, status.sends_eeg
        self.takes_looks, self._status = status.takes_looks, status
        is_warming = status.state is MonitorState.WARMING_UP
        self._warming_since = min(self._warming_since, now) if is_warming else math.inf
        if retained:
            age_s = (datetime.now(UTC) - status.time).total_seconds()
            # One from the future has a clock that is wrong, and so could be of any age.
            self._heard_at = now - max(age_s, 0.0) if age_s > -_CLOCK_SLACK_S else -math.inf
        else:
            self._heard_at = now
        if status.state is MonitorState.OFFLINE:
            self._offline_count += status.run_id is None
            self._runs.pop(run, None)
        elif not retained:
            # A restart hands over once. Only a clash has a run speak again after another.
            interrupted = run in self._runs and run != next(reversed(self._runs))
            self._runs.pop(run, None)
            self._runs[run] = _Run(now, status.whereabouts)
            if interrupted:
                self._clashed_at = now
                self._clashing = sorted(other.whereabouts for other in self._runs.values())
