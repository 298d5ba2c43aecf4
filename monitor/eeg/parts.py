"""Cuts the EEG around alarms into the parts that travel over MQTT. No I/O happens here."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from monitor.base.chunk import Layout
from monitor.base.results import AlarmKind, Floats, MonitorState, Step
from monitor.base.settings.alarms import EegSettings
from monitor.eeg.packing import pack
from monitor.eeg.recent import RecentEeg, thinning_of
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.eeg import AFTER_AN_EVENT_S, MAX_EEG_PARTS, MAX_EEG_VALUES, EegMessage

_BRIEF_S = 30.0  # either side of an alarm that is no seizure
_MAX_AT_ONCE = 4  # of events, and of other brief ones, so that neither can flood the broker
_SLACK_S = 120.0  # the signal must outlast a round of cutting, even in a fast replay
_SPARE_VALUES = 8e6  # so that parts can be sent again for a while, even if no disk keeps them
_LONGEST_PART_S = 10.0
_LABEL_WIDTH = 128


@dataclass(frozen=True)
class Draft:
    """Holds its own copy of the samples, so that any thread may pack it."""

    fields: Mapping[str, Any]
    first: int
    samples: NDArray[np.float32]

    def packed(self) -> EegMessage:
        return EegMessage.model_validate({**self.fields, **pack(self.samples)})


@dataclass
class _Sending:
    alarm: AlarmMessage
    lead: int
    first: int
    stop: int
    cut_to: int | None = None
    parts: int = 0

    @property
    def is_seizure(self) -> bool:
        return self.alarm.kind is AlarmKind.SEIZURE


def held_for_parts_s(source: Layout, settings: EegSettings) -> float:
    values_per_s = len(source.labels) * source.rate_hz / thinning_of(source.rate_hz)
    return settings.before_s + max(_SLACK_S, _SPARE_VALUES / values_per_s)


class PartCutter:
    """Serves one layout of channels."""

    def __init__(self, signal: RecentEeg, profile: str, settings: EegSettings) -> None:
        self.signal, self.profile, self._settings = signal, profile, settings
        self._setup = {
            "profile": profile,
            "channels": [label[:_LABEL_WIDTH] for label in signal.layout.labels],
            "units": [unit[:_LABEL_WIDTH] for unit in signal.layout.units],
            "rate_hz": signal.layout.rate_hz,
        }
        longest = round(_LONGEST_PART_S * self.signal.layout.rate_hz)
        self.part_length = min(longest, MAX_EEG_VALUES // len(signal.layout.labels))
        self._trends: deque[tuple[float, float, Floats]] = deque()
        self._sending: dict[str, _Sending] = {}

    def add_trends(self, steps: Iterable[Step]) -> None:
        for step in steps:
            if step.measures:
                watched = step.state is MonitorState.MONITORING
                score = step.concern.max() / 2 if watched else math.nan
                shown = [step.measures.values[name] for name in ("psic_beta", "lyapunov_per_s")]
                self._trends.append((step.time_s, score, np.array(shown)))
        kept_s = self._settings.before_s + _SLACK_S
        while self._trends and self._trends[0][0] < self._trends[-1][0] - kept_s:
            self._trends.popleft()

    def follow(self, change: AlarmMessage) -> None:
        index, at_s, settings = self.signal.index, change.stream_time_s, self._settings
        if sending := self._sending.get(change.alarm_id):
            if sending.is_seizure and change.state == "ended":
                sending.stop = min(sending.stop, index(at_s + settings.after_s))
        elif change.state == "raised" and change.has_eeg:
            others = [each.alarm for each in self._sending.values() if not each.is_seizure]
            if change.kind is AlarmKind.SEIZURE:
                before_s, after_s = settings.before_s, settings.longest_s
            elif sum(bool(a.marked_by) == bool(change.marked_by) for a in others) >= _MAX_AT_ONCE:
                return
            elif change.marked_by:
                before_s, after_s = settings.before_s, min(AFTER_AN_EVENT_S, settings.longest_s)
            else:
                before_s, after_s = min(_BRIEF_S, settings.before_s), _BRIEF_S
            labels = self.signal.layout.labels
            lead = next((labels.index(name) for name in change.channels if name in labels), 0)
            first = max(index(at_s - before_s), self.signal.first)
            self._sending[change.alarm_id] = _Sending(change, lead, first, index(at_s + after_s))

    def cut(self, silent_until_s: float = 0.0) -> list[Draft]:
        """All that is new, seizures first. No more signal will come from before that time."""
        drafts = []
        for sending in sorted(self._sending.values(), key=lambda each: not each.is_seizure):
            stop = min(sending.stop, self.signal.stop)
            starts = list(range(sending.cut_to or sending.first, stop, self.part_length))
            if sending.cut_to is None:
                starts.reverse()  # the seconds just before the alarm are the first to be read
            full = sending.parts + len(starts) >= MAX_EEG_PARTS
            done = full or sending.stop <= max(stop, silent_until_s * self.signal.layout.rate_hz)
            if done and sending.parts and not starts:
                starts = [stop - 1]  # once more, since only a part can say that it is the last
            starts = starts[: MAX_EEG_PARTS - sending.parts]
            for first in starts:
                is_last = done and first == starts[-1]
                alarm, end = sending.alarm, min(first + self.part_length, stop)
                names = {"bed": alarm.bed, "alarm_id": alarm.alarm_id, "part": sending.parts}
                fields: dict[str, object] = {
                    **names,
                    "raised_s": alarm.stream_time_s,
                    "last": is_last,
                }
                fields["stay"] = alarm.stay
                drafts.append(self.draft(first, end, sending.lead, fields))
                sending.parts, sending.cut_to = sending.parts + 1, stop
            if done:
                del self._sending[sending.alarm.alarm_id]
        return drafts

    def draft(self, first: int, stop: int, lead: int, whose: Mapping[str, object]) -> Draft:
        """Any stretch of the signal. `whose` has the fields that place it with an alarm."""
        fields = {
            **whose,
            **self._setup,
            "lead": lead,
            "start_s": first / self.signal.layout.rate_hz,
            "trends": [
                (time_s, *np.round([score, *shown[:, lead]], 4).tolist())
                for time_s, score, shown in self._trends
                if first < self.signal.index(time_s) <= stop
            ],
        }
        return Draft(fields, first, self.signal.read(first, stop))
