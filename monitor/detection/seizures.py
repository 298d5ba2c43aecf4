"""The decision: when a seizure alarm begins and ends, and what the baseline may learn meanwhile."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from monitor.detection.baseline import Baseline
from monitor.detection.criteria import Persistence
from monitor.detection.patterns import PatternWatch
from monitor.detection.profiles import Profile
from monitor.detection.settings import DetectionSettings
from monitor.results import AlarmChange, AlarmKind, Evidence, Flags, Floats
from monitor.text import brief_list

ARMED_AFTER_S = 50.0
_MIN_WARM_UP_S = 10.0
_QUIET_TO_END_S = 20.0
_UNSEEN_TO_END_S = 30.0
_CONTINUING_S = (3.0, 5.0)
# A lasting change of gain or state must not hold an alarm open for ever, hiding later seizures.
_LONGEST_ALARM_S = 1800.0
_POSTICTAL_S = 600.0
_POSTICTAL_RANGE = 1.5
_CONCERN_SMOOTHING_S = 3.0


class SeizureDetector:
    def __init__(
        self,
        labels: tuple[str, ...],
        profile: Profile,
        settings: DetectionSettings,
        window_s: float,
        hop_s: float,
        also_track: Iterable[str] = (),
    ) -> None:
        self._labels, self._hop_s, self._prolonged_s = labels, hop_s, settings.prolonged_s
        tracked = [c.measure for pattern in profile for c in pattern.criteria]
        warm_up_s = max(ARMED_AFTER_S - window_s, _MIN_WARM_UP_S)
        self.baseline = Baseline(
            [*tracked, *also_track], len(labels), settings.baseline_s, warm_up_s, hop_s
        )
        self._watches = [PatternWatch(pattern, len(labels), hop_s) for pattern in profile]
        self._continuing = Persistence(len(labels), *_CONTINUING_S, hop_s)
        self._open: list[AlarmChange] = []
        self._involved = np.zeros(len(labels), bool)
        self._quiet_s = 0.0
        self._seen_at_s = self._ended_at_s = -math.inf
        self.concern = np.zeros(len(labels))

    @property
    def in_seizure(self) -> bool:
        return bool(self._open)

    def update(self, time_s: float, values: Mapping[str, Floats] | None) -> list[AlarmChange]:
        """Judge one hop. `values` is None where there is no window to judge."""
        changes = []
        if time_s - self._seen_at_s > _UNSEEN_TO_END_S + self._hop_s:
            changes += self.end(time_s, "The signal was lost; the seizure may not have ended")
        if values is None:
            self._forget_patterns()
            self.concern = np.zeros_like(self.concern)
            return changes

        usable = np.isfinite(values["amplitude"])
        watched = usable & self.baseline.ready
        for watch in self._watches:
            watch.update(values, self.baseline, watched)
        elevation = np.max([watch.elevation for watch in self._watches], axis=0)
        weight = min(1.0, self._hop_s / _CONCERN_SMOOTHING_S)
        self.concern = self.concern + weight * (elevation - self.concern)
        continuing = self._continuing.update(np.any([w.continuing for w in self._watches], axis=0))

        if not self._open:
            changes += self._begin(time_s, values)
        elif (watched & self._involved).any():
            changes += self._follow(time_s, continuing)
        if not self._open:
            self.baseline.learn(values, usable & self._fit_to_learn(time_s, values))
        return changes

    def end(self, time_s: float, message: str) -> list[AlarmChange]:
        """End the open alarms, if there are any."""
        ended = [alarm.ended(time_s, message) for alarm in reversed(self._open)]
        if ended:
            self._open, self._ended_at_s = [], time_s
            self._forget_patterns()
        return ended

    def _forget_patterns(self) -> None:
        for watch in self._watches:
            watch.clear()

    def _begin(self, time_s: float, values: Mapping[str, Floats]) -> list[AlarmChange]:
        watch = next((watch for watch in self._watches if watch.found.any()), None)
        if watch is None:
            return []
        order = [int(i) for i in np.argsort(-self.concern, kind="stable") if watch.found[i]]
        channels = tuple(self._labels[i] for i in order)
        alarm = AlarmChange(
            AlarmKind.SEIZURE,
            True,
            time_s,
            f"{watch.pattern.name.capitalize()} on {brief_list(channels)}",
            channels,
            watch.evidence(values, self.baseline, order[0]),
        )
        self._open, self._involved = [alarm], watch.found.copy()
        self._quiet_s, self._seen_at_s = 0.0, time_s
        self.baseline.discard_recent()
        return [alarm]

    def _follow(self, time_s: float, continuing: Flags) -> list[AlarmChange]:
        self._seen_at_s = time_s
        for watch in self._watches:
            self._involved |= watch.found
        going = (continuing & self._involved).any()
        self._quiet_s = 0.0 if going else self._quiet_s + self._hop_s
        seizure = self._open[0]
        lasted_s = time_s - seizure.stream_time_s
        if self._quiet_s >= _QUIET_TO_END_S - 1e-9:
            return self.end(time_s, f"Seizure alarm ended after {lasted_s:.0f} s")
        if lasted_s >= _LONGEST_ALARM_S:
            ended = self.end(time_s, "Still abnormal after 30 minutes; relearning the baseline")
            self.baseline.forget(self._involved)
            return ended
        if going and lasted_s >= self._prolonged_s and len(self._open) == 1:
            self._open.append(
                AlarmChange(
                    AlarmKind.PROLONGED_SEIZURE,
                    True,
                    time_s,
                    f"The seizure has lasted {lasted_s:.0f} s",
                    seizure.channels,
                    {"duration_s": Evidence(lasted_s, math.nan, self._prolonged_s)},
                )
            )
            return self._open[1:]
        return []

    def _fit_to_learn(self, time_s: float, values: Mapping[str, Floats]) -> Flags:
        """After a seizure, leave out both flattening and discharges."""
        if time_s - self._ended_at_s > _POSTICTAL_S:
            return np.ones(len(self._labels), bool)
        amplitude, usual = values["amplitude"], self.baseline["amplitude"]
        odd = (amplitude > usual * _POSTICTAL_RANGE) | (amplitude < usual / _POSTICTAL_RANGE)
        return ~(odd & self.baseline.ready)
