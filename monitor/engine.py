"""The synchronous core that serves live and offline work: chunks in, steps out.

It runs on stream time and never looks ahead, so the same samples give the same alarms however
they are cut into chunks.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numpy as np

from kernels import dfa_moments
from monitor.conditioning.channels import check_rate
from monitor.conditioning.conditioner import Conditioner
from monitor.conditioning.filters import ANALYSIS_RATE_HZ
from monitor.conditioning.hops import Hop, HopCutter
from monitor.conditioning.montage import guess_profile
from monitor.config import Settings
from monitor.detection.burden import Burden
from monitor.detection.catalog import BURDEN, OptionalGroup, group_of, measure_names
from monitor.detection.faults import FaultWatch
from monitor.detection.measures import MeasureBank
from monitor.detection.profiles import profile_for
from monitor.detection.rules import RuleWatch
from monitor.detection.seizures import SeizureDetector
from monitor.results import AlarmChange, Flags, Floats, Measures, MonitorState, Quality, Step
from monitor.sources.chunk import Chunk, Layout
from monitor.text import brief_list

Result = TypeVar("Result")

_HOME_RATE_HZ = 200.0
_MAX_GROUP_CHANNELS = 128  # keeps a group's windows within the processor's cache
_MIN_CHANNELS_FOR_MEDIAN = 3


class Engine:
    def __init__(self, layout: Layout, settings: Settings, start_s: float = 0.0) -> None:
        check_rate(layout.rate_hz)
        self.layout, self._settings = layout, settings
        labels, detection = layout.labels, settings.detection
        self.profile = detection.profile or guess_profile(layout)
        self.shed_optional = False
        """Set under overload: optional measures that no rule needs become NaN."""
        needed = {group for rule in settings.rules if (group := group_of(rule.measure))}
        self._needed_groups, self._groups = needed, needed | set(settings.measures.optional)
        self.measure_names = measure_names(self._groups)

        self._hop = round(settings.signal.hop_s * ANALYSIS_RATE_HZ)
        self._window = round(settings.signal.window_s * ANALYSIS_RATE_HZ)
        self.hop_s, self.window_s = self._hop / ANALYSIS_RATE_HZ, self._window / ANALYSIS_RATE_HZ
        self._cutter = HopCutter(layout, self._hop, start_s)

        threads = min(settings.measures.threads, len(labels))
        parts = threads * math.ceil(len(labels) / threads / _MAX_GROUP_CHANNELS)
        edges = [len(labels) * i // parts for i in range(parts + 1)]
        self._parts = [slice(start, stop) for start, stop in pairwise(edges)]
        self._pool = ThreadPoolExecutor(threads, "measures") if threads > 1 else None
        self._conditioners: list[Conditioner] = []
        self._banks: list[MeasureBank] = []

        self._seizures = SeizureDetector(
            labels,
            profile_for(self.profile, detection.sensitivity),
            detection,
            self.window_s,
            self.hop_s,
            also_track=[rule.measure for rule in settings.rules],
        )
        self._rules = [RuleWatch(rule, labels, self.hop_s) for rule in settings.rules]
        self._faults = FaultWatch(labels, self.window_s, self.hop_s)
        self._burdens = (Burden(5 * 60), Burden(60 * 60))

    @property
    def time_s(self) -> float:
        return self._cutter.time_s

    @property
    def warnings(self) -> list[str]:
        layout, warnings = self.layout, []
        if left_out := [f"{channel.name} ({channel.reason})" for channel in layout.left_out]:
            warnings.append(f"left out {brief_list(left_out, 12)}")
        if layout.rate_hz < _HOME_RATE_HZ:
            warnings.append(
                f"the rate of {layout.rate_hz:g} Hz is below {_HOME_RATE_HZ:g} Hz: fast activity "
                "is lost, and the measures are not comparable with those at higher rates"
            )
        return warnings

    def feed(self, chunk: Chunk) -> list[Step]:
        """A step for each hop that this chunk completes."""
        return [self._step(hop) for hop in self._cutter.cut(chunk)]

    def finish(self, message: str) -> list[AlarmChange]:
        """End every open condition, because no more signal will come."""
        if self._pool:
            self._pool.shutdown()
        ends = (self._seizures.end, *(rule.end for rule in self._rules), self._faults.end)
        return [change for end in ends for change in end(self.time_s, message)]

    def _for_each_part(self, work: Callable[[int, slice], Result]) -> list[Result]:
        run = self._pool.map if self._pool else map
        return list(run(work, range(len(self._parts)), self._parts))

    def _step(self, hop: Hop) -> Step:
        if hop.starts_afresh:  # nothing is carried over, so no window spans a gap
            self._conditioners = [
                Conditioner(hop.raw[part], self.layout.rate_hz, self._hop, self.window_s)
                for part in self._parts
            ]
            self._banks = [
                MeasureBank(
                    part.stop - part.start, self._window, self._hop, self._settings.measures
                )
                for part in self._parts
            ]
        conditioned = self._for_each_part(lambda i, part: self._conditioners[i](hop.raw[part]))
        signal = np.concatenate([clean for clean, _ in conditioned])
        quality = np.concatenate([judged for _, judged in conditioned])
        usable = quality < Quality.FLAT
        if self._settings.signal.reference == "median" and usable.sum() >= _MIN_CHANNELS_FOR_MEDIAN:
            signal -= np.median(signal[usable], axis=0)

        baseline = self._seizures.baseline
        scale = baseline["amplitude"].copy()
        groups = self._needed_groups if self.shed_optional else self._groups
        parts = self._for_each_part(
            lambda i, part: self._banks[i].measure(signal[part], scale[part], usable[part], groups)
        )
        state = _state(usable, baseline.ready, measured=parts[0] is not None)
        watched, in_seizure = state is MonitorState.MONITORING, self._seizures.in_seizure
        burdens = [burden.update(hop.end_s, watched, in_seizure) for burden in self._burdens]
        measures = self._join([part for part in parts if part], groups, burdens)

        values = measures.values if measures else None
        changes = self._seizures.update(hop.end_s, values)
        for rule in self._rules:
            changes += rule.update(hop.end_s, values, baseline)
        changes += self._faults.update(hop.end_s, quality, measured=measures is not None)
        return Step(
            time_s=hop.end_s,
            state=state,
            quality=quality,
            signal=signal,
            scale=scale,
            measures=measures,
            concern=self._seizures.concern,
            in_seizure=self._seizures.in_seizure,
            burden_5_min=burdens[0],
            burden_60_min=burdens[1],
            changes=tuple(changes),
        )

    def _join(
        self, parts: Sequence[Measures], groups: set[OptionalGroup], burdens: Sequence[float]
    ) -> Measures | None:
        if not parts:
            return None
        found = {name: _joined([part.values[name] for part in parts]) for name in parts[0].values}
        shared = dict(zip(BURDEN, burdens, strict=True))
        if "moments" in groups:
            moments = dfa_moments(found["dfa_alpha1"], found["dfa_alpha2"])
            shared |= {"dfa_eta": moments.eta, "dfa_nu": moments.nu}
        channels = len(self.layout.labels)
        values = {
            name: found[name] if name in found else np.full(channels, shared.get(name, np.nan))
            for name in self.measure_names
        }
        return Measures(values, _joined([part.divergence for part in parts]))


def _joined(arrays: Sequence[Floats]) -> Floats:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _state(usable: Flags, ready: Flags, measured: bool) -> MonitorState:
    if not usable.any():
        return MonitorState.NO_SIGNAL
    armed = measured and (usable & ready).any()
    return MonitorState.MONITORING if armed else MonitorState.WARMING_UP


def warm_up(settings: Settings) -> None:
    """Compile or load every kernel that these settings use, before a live stream has to wait."""
    rules = tuple(rule.model_copy(update={"channels": None}) for rule in settings.rules)
    layout = Layout(("a", "b"), ANALYSIS_RATE_HZ, ("", ""))
    engine = Engine(layout, settings.model_copy(update={"rules": rules}))
    samples = round((engine.window_s + engine.hop_s) * ANALYSIS_RATE_HZ)
    engine.feed(Chunk(np.random.default_rng(0).normal(size=(2, samples))))
    engine.finish("")
