"""Hands each file of a night its share of the engine's steps, in the file's own time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

from monitor.base.results import AlarmChange, AlarmKind, MonitorState, Step

_EPSILON_S = 1e-6


@dataclass
class Share:
    offset_s: float
    duration_s: float
    observers: list[Callable[[Step], None]] = field(default_factory=list)
    changes: list[AlarmChange] = field(default_factory=list)
    """Every alarm ends within the file. One that goes on begins again at 0 s in the next."""
    watched_hops: int = 0
    continues_seizure: bool = False

    def own_time_s(self, time_s: float) -> float:
        return min(max(round(time_s - self.offset_s, 6), 0.0), self.duration_s)


class Splitter:
    def __init__(self, shares: Sequence[Share]) -> None:
        self._shares, self._at = shares, 0
        self._open: dict[tuple[AlarmKind, str], AlarmChange] = {}

    def add(self, step: Step) -> None:
        changes = list(step.changes)
        while (upcoming := self._upcoming()) and step.time_s > upcoming.offset_s + _EPSILON_S:
            # An alarm that ran out in the gap between two files does not reach the second.
            over = [c for c in changes if self._is_open_until(c, upcoming.offset_s)]
            changes = [change for change in changes if change not in over]
            self._record(over)
            carried = [replace(c, stream_time_s=upcoming.offset_s) for c in self._open.values()]
            self._record([c.ended(upcoming.offset_s, "The file ended") for c in carried])
            self._at += 1
            upcoming.continues_seizure = any(c.kind is AlarmKind.SEIZURE for c in carried)
            if (later := self._upcoming()) and step.time_s > later.offset_s + _EPSILON_S:
                self._record(carried)  # the file is too short to have a step
            else:
                changes = carried + changes
        share = self._shares[self._at]
        own = self._record(changes) if changes else ()
        share.watched_hops += step.state is MonitorState.MONITORING
        for observe in share.observers:
            observe(replace(step, time_s=share.own_time_s(step.time_s), changes=own))

    def finish(self, changes: Sequence[AlarmChange]) -> None:
        self._record(changes)

    def _upcoming(self) -> Share | None:
        return self._shares[self._at + 1] if self._at + 1 < len(self._shares) else None

    def _is_open_until(self, change: AlarmChange, time_s: float) -> bool:
        is_open = (change.kind, change.key) in self._open
        return is_open and not change.active and change.stream_time_s <= time_s

    def _record(self, changes: Sequence[AlarmChange]) -> tuple[AlarmChange, ...]:
        share = self._shares[self._at]
        for change in changes:
            if change.active:
                self._open[change.kind, change.key] = change
            else:
                del self._open[change.kind, change.key]
        own = tuple(replace(c, stream_time_s=share.own_time_s(c.stream_time_s)) for c in changes)
        share.changes += own
        return own
