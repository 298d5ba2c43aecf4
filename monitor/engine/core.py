"""The synchronous core that serves live and offline work: chunks in, steps out.

It runs on stream time and never looks ahead, so the same samples give the same alarms however
they are cut into chunks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit

from kernels import dfa_moments
from monitor.base.catalog import BURDEN, SCORE, OptionalGroup, group_of, measure_names
from monitor.base.chunk import Chunk, Layout
from monitor.base.montage import guess_profile, profile_doubt
from monitor.base.results import AlarmChange, Flags, Floats, Measures, MonitorState, Quality, Step
from monitor.base.settings.file import Settings
from monitor.base.text import brief_list
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ
from monitor.engine.conditioning.front_end import CleanHop, FrontEnd
from monitor.engine.conditioning.groups import ChannelGroups
from monitor.engine.decision.baseline import MeasureBaseline
from monitor.engine.decision.burden import Burden
from monitor.engine.decision.faults import FaultWatch
from monitor.engine.decision.inputs import ARMED_AFTER_S
from monitor.engine.decision.model import load_model
from monitor.engine.decision.rules import RuleWatch
from monitor.engine.decision.seizures import SeizureDetector
from monitor.engine.measures.bank import MeasureBank
from monitor.engine.measures.descriptors import SIZE, SPAN_TICKS, Describer, published

_HOME_RATE_HZ = 200.0
_MIN_WARM_UP_S = 10.0


class Engine:
    def __init__(self, layout: Layout, settings: Settings, start_s: float = 0.0) -> None:
        self.layout, self._settings = layout, settings
        labels, detection = layout.labels, settings.detection
        self.profile = detection.profile or guess_profile(layout)
        self.shed_optional = False
        """Set under overload: optional measures that no rule needs become NaN."""
        needed = {group for rule in settings.rules if (group := group_of(rule.measure))}
        self._needed_groups, self._groups = needed, needed | set(settings.measures.optional)
        self.measure_names = measure_names(self._groups)

        self._channels = ChannelGroups(len(labels), settings.measures.threads)
        self._front = FrontEnd(layout, settings.signal, self._channels, start_s)
        self.hop_s = self._front.hop / ANALYSIS_RATE_HZ
        self.window_s = self._front.window / ANALYSIS_RATE_HZ
        self._banks: list[MeasureBank] = []
        self._describer = Describer(self._channels)
        self._descriptors = np.full((len(labels), SIZE), np.nan)

        self._seizures = SeizureDetector(
            labels, load_model(detection.model), self.profile, detection
        )
        self._baseline = MeasureBaseline(
            (rule.measure for rule in settings.rules),
            len(labels),
            detection.baseline_s,
            max(ARMED_AFTER_S - self.window_s, _MIN_WARM_UP_S),
            self.hop_s,
        )
        self._rules = [RuleWatch(rule, labels, self.hop_s) for rule in settings.rules]
        self._faults = FaultWatch(labels, self.window_s, self.hop_s)
        self._burdens = (Burden(5 * 60), Burden(60 * 60))

    @property
    def time_s(self) -> float:
        return self._front.time_s

    @property
    def warnings(self) -> list[str]:
        layout, warnings = self.layout, []
        if left_out := [f"{channel.name} ({channel.reason})" for channel in layout.left_out]:
            warnings.append(f"left out {brief_list(left_out, 12)}")
        if not self._settings.detection.profile:
            warnings += profile_doubt(layout)
        if layout.rate_hz < _HOME_RATE_HZ:
            warnings.append(
                f"the rate of {layout.rate_hz:g} Hz is below {_HOME_RATE_HZ:g} Hz: fast activity "
                "is lost, and the measures are not comparable with those at higher rates"
            )
        return warnings

    def feed(self, chunk: Chunk) -> list[Step]:
        """A step for each hop that this chunk completes."""
        return [self._step(hop) for hop in self._front.feed(chunk)]

    def finish(self, message: str) -> list[AlarmChange]:
        """End every open condition, because no more signal will come."""
        self._channels.close()
        ends = (self._seizures.end, *(rule.end for rule in self._rules), self._faults.end)
        return [change for end in ends for change in end(self.time_s, message)]

    def _step(self, hop: CleanHop) -> Step:
        if hop.starts_afresh:
            self._start_afresh()
        changes, scores = self._detect(hop)
        detector, baseline = self._seizures, self._baseline
        quality = np.maximum(hop.quality, detector.score.artefacts.quality)

        scale = baseline["amplitude"].copy()
        groups = self._needed_groups if self.shed_optional else self._groups
        parts = self._channels.map(
            lambda i, part: self._banks[i].measure(
                hop.signal[part], scale[part], hop.usable[part], groups
            )
        )
        measured = parts[0] is not None
        state = _state(quality < Quality.FLAT.value, detector.score.baseline.ready, measured)
        watched = state is MonitorState.MONITORING
        burdens = [each.update(hop.end_s, watched, detector.in_seizure) for each in self._burdens]
        measures = self._join([part for part in parts if part], groups, burdens, scores)

        values = measures.values if measures else None
        if detector.in_seizure:
            baseline.discard_recent()
        elif values:
            baseline.learn_measures(values, hop.usable & detector.score.ordinary)
        for rule in self._rules:
            changes += rule.update(hop.end_s, values, baseline)
        changes += self._faults.update(hop.end_s, quality, measured)
        return Step(
            time_s=hop.end_s,
            state=state,
            quality=quality,
            signal=hop.signal,
            scale=scale,
            measures=measures,
            concern=2 * np.fmax(scores, 0.0),
            in_seizure=detector.in_seizure,
            burden_5_min=burdens[0],
            burden_60_min=burdens[1],
            changes=tuple(changes),
        )

    def _start_afresh(self) -> None:
        front, settings = self._front, self._settings.measures
        self._banks = [
            MeasureBank(part.stop - part.start, front.window, front.hop, settings)
            for part in self._channels.parts
        ]
        self._describer = Describer(self._channels)
        self._descriptors = np.full_like(self._descriptors, np.nan)
        self._seizures.interrupt()

    def _detect(self, hop: CleanHop) -> tuple[list[AlarmChange], Floats]:
        """The changes, and each channel's highest score in this hop or else its latest."""
        changes = self._seizures.expire(hop.end_s, self.hop_s)
        margins = []
        for descriptors in self._describer.feed(hop.signal, hop.usable):
            self._descriptors = descriptors
            changes += self._seizures.update(hop.end_s, descriptors)
            margins.append(self._seizures.score.margins)
        highest = np.fmax.reduce(margins) if margins else self._seizures.score.margins
        return changes, np.where(hop.usable, expit(highest), np.nan)

    def _join(
        self,
        parts: Sequence[Measures],
        groups: set[OptionalGroup],
        burdens: Sequence[float],
        scores: Floats,
    ) -> Measures | None:
        if not parts:
            return None
        found = {name: _joined([part.values[name] for part in parts]) for name in parts[0].values}
        found[SCORE] = scores
        if "inputs" in groups:
            found |= published(self._descriptors)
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
    samples = round((engine.window_s + engine.hop_s + 2 * SPAN_TICKS) * ANALYSIS_RATE_HZ)
    engine.feed(Chunk(np.random.default_rng(0).normal(size=(2, samples))))
    engine.finish("")
