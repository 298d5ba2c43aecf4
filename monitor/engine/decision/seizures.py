"""The decision: when a seizure alarm begins and ends."""

import math

import numpy as np
from scipy.special import expit

from kernels.rows import CLOSED, Rule, weigh
from monitor.base.results import AlarmChange, AlarmKind, Evidence, Floats
from monitor.base.settings.detection import DetectionSettings, ProfileName, Sensitivity
from monitor.base.text import brief_list
from monitor.engine.decision.explain import explain
from monitor.engine.decision.hook_up import HookUpWatch
from monitor.engine.decision.model import Model
from monitor.engine.decision.score import SeizureScore

SEIZURE_RULE = Rule(cap=1.5, needed=4.0, release=1.0, quiet_ticks=10)
LEVEL_SHIFTS: dict[Sensitivity, float] = {"low": 1.0, "normal": 0.0, "high": -1.0}
_UNSEEN_TO_END_S = 30.0
_GAIN_NOTICE_S = 60.0


class SeizureDetector:
    """Takes a tick of descriptors each second. Changes bear the time that the caller gives."""

    def __init__(
        self,
        labels: tuple[str, ...],
        model: Model,
        profile: ProfileName,
        settings: DetectionSettings,
    ) -> None:
        self._labels, self._prolonged_s = labels, settings.prolonged_s
        self._shift = LEVEL_SHIFTS[settings.sensitivity]
        self.score = SeizureScore(len(labels), model, profile, settings.baseline_s)
        self._hook_up = HookUpWatch(labels, model, profile)
        self._evidence, self._quiet = np.zeros(len(labels)), CLOSED
        self._open: list[AlarmChange] = []
        self._gain_notice: AlarmChange | None = None
        self._seen_at_s = -math.inf

    @property
    def in_seizure(self) -> bool:
        return bool(self._open)

    def update(self, time_s: float, descriptors: Floats) -> list[AlarmChange]:
        self.score.update(descriptors, self.in_seizure)
        margins = self.score.margins - self._shift
        if self._open and np.isfinite(margins[self._evidence >= SEIZURE_RULE.needed]).any():
            self._seen_at_s = time_s
        self._quiet = weigh(margins, self._evidence, self._quiet, SEIZURE_RULE)
        changes = self._note_gain(time_s)
        if self._open:
            changes += self._follow(time_s)
        elif self._quiet != CLOSED:
            changes.append(self._begin(time_s, descriptors))
        for notice in self._hook_up.update(time_s, self.score.inputs):
            changes.append(notice)
            if not notice.active:
                self.score.relearn()
        self.score.learn(self.in_seizure)
        return changes

    def resume(self, baseline: Floats) -> None:
        """Start from a stored baseline, which leaves nothing for the hook-up watch to do."""
        self.score.baseline.restore(baseline)
        self._hook_up.end(0.0, "")

    def interrupt(self) -> None:
        """There was a gap: evidence starts afresh, though an open alarm stands."""
        self.score.interrupt()
        self._evidence[self._evidence < SEIZURE_RULE.needed] = 0.0

    def expire(self, time_s: float, hop_s: float) -> list[AlarmChange]:
        """End an alarm whose channels have not been seen for long. Call it before each hop."""
        if time_s - self._seen_at_s <= _UNSEEN_TO_END_S + hop_s:
            return []
        return self._end_seizure(time_s, "The signal was lost; the seizure may not have ended")

    def end(self, time_s: float, message: str) -> list[AlarmChange]:
        """End whatever is open."""
        ends = (self._end_seizure, self._hook_up.end, self._end_gain_notice)
        return [change for end in ends for change in end(time_s, message)]

    def _begin(self, time_s: float, descriptors: Floats) -> AlarmChange:
        order = np.lexsort((-self.score.margins, -self._evidence))
        involved = order[: np.count_nonzero(self._evidence >= SEIZURE_RULE.needed / 2)]
        channels = tuple(self._labels[i] for i in involved)
        words, evidence = explain(self.score, descriptors, order[0], float(expit(self._shift)))
        message = f"{words} on {brief_list(channels)}"
        self._open = [AlarmChange(AlarmKind.SEIZURE, True, time_s, message, channels, evidence)]
        self._seen_at_s = time_s
        return self._open[0]

    def _follow(self, time_s: float) -> list[AlarmChange]:
        seizure = self._open[0]
        lasted_s = time_s - seizure.stream_time_s
        if self._quiet == CLOSED:
            return self._end_seizure(time_s, f"Seizure alarm ended after {lasted_s:.0f} s")
        going = self._quiet == 0 and self._seen_at_s == time_s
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

    def _end_seizure(self, time_s: float, message: str) -> list[AlarmChange]:
        ended = [alarm.ended(time_s, message) for alarm in reversed(self._open)]
        if ended:
            self._open, self._quiet = [], CLOSED
            self._evidence[:] = 0.0
        return ended

    def _note_gain(self, time_s: float) -> list[AlarmChange]:
        step, notice, changes = self.score.gain_step, self._gain_notice, []
        if notice and (step is not None or time_s - notice.stream_time_s >= _GAIN_NOTICE_S):
            changes += self._end_gain_notice(time_s, "The baseline has followed the gain")
        if step is not None:
            channels = tuple(self._labels[i] for i in np.flatnonzero(step))
            factor = math.exp(step[step != 0][0])
            message = (
                f"Bad signal: {brief_list(channels)} went to {factor:.2g} times the size in "
                "every band at once, as after a change of gain"
            )
            self._gain_notice = AlarmChange(
                AlarmKind.BAD_SIGNAL, True, time_s, message, channels, key="gain"
            )
            changes.append(self._gain_notice)
        return changes

    def _end_gain_notice(self, time_s: float, message: str) -> list[AlarmChange]:
        notice, self._gain_notice = self._gain_notice, None
        return [notice.ended(time_s, message)] if notice else []
