"""Says when analysis cannot keep up with the stream."""

from monitor.base.results import AlarmKind
from monitor.live.bed_alarms import BedAlarms
from monitor.sources.lsl.backlog import Backlog

_CAUGHT_UP_FOR_S = 10.0
_STALLED_AFTER_LIMITS = 5


class OverloadWatch:
    """Looks at the backlog from outside the engine, so it also notices an engine that has hung."""

    def __init__(self, backlog: Backlog, limit_s: float, alarms: BedAlarms) -> None:
        self._backlog, self._limit_s, self._alarms = backlog, limit_s, alarms
        self._behind_at = self._dropped_s = 0.0

    @property
    def shedding(self) -> bool:
        return self._alarms.problem(AlarmKind.OVERLOAD) is not None

    @property
    def stalled(self) -> bool:
        """Too far behind to count as watching."""
        return self._backlog.lag_s > _STALLED_AFTER_LIMITS * self._limit_s

    def check(self, now: float) -> None:
        lag_s, dropped_s = self._backlog.lag_s, self._backlog.dropped_s
        lost_s, self._dropped_s = dropped_s - self._dropped_s, dropped_s
        if lag_s > self._limit_s:
            problem = f"Analysis is over {self._limit_s:g} s behind, so optional measures are off"
            self._alarms.report(AlarmKind.OVERLOAD, problem)
        if lost_s:
            problem = f"Analysis fell so far behind that {lost_s:.0f} s of signal were dropped"
            self._alarms.report(AlarmKind.OVERLOAD, problem, "dropped")
        if lost_s or lag_s > self._limit_s / 2:
            self._behind_at = now
        elif now - self._behind_at > _CAUGHT_UP_FOR_S:
            for key in ("", "dropped"):
                self._alarms.report(AlarmKind.OVERLOAD, None, key, "Analysis has caught up")
