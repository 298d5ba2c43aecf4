"""The synchronous core that serves live and offline work: chunks in, steps out.

It runs on stream time and never looks ahead, so the same samples give the same alarms however
they are cut into chunks.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import numpy as np
from scipy.special import expit

from kernels.rows import pooled
from monitor.base.candidates import Candidate
from monitor.base.catalog import BURDEN, CORE, SCORE, Group, group_of, measure_names
from monitor.base.chunk import Chunk, Layout
from monitor.base.montage import guess_profile, profile_doubt
from monitor.base.results import AlarmChange, Flags, Floats, MonitorState, Quality, Step
from monitor.base.settings.detection import Sensitivity
from monitor.base.settings.file import Settings
from monitor.base.text import brief_list
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ
from monitor.engine.conditioning.groups import ChannelGroups
from monitor.engine.decision.baseline import MeasureBaseline
from monitor.engine.decision.burden import Burden
from monitor.engine.decision.discharges import DischargeWatch
from monitor.engine.decision.faults import FaultWatch
from monitor.engine.decision.inputs import ARMED_AFTER_S
from monitor.engine.decision.model import load_model
from monitor.engine.decision.rules import RuleWatch
from monitor.engine.decision.seizures import SeizureDetector
from monitor.engine.measures.cutter import Window, WindowCutter
from monitor.engine.measures.descriptors import AT, SIZE, SPAN_TICKS
from monitor.engine.measures.observer import Observation, Observer
from monitor.engine.measures.trailing import Decided, Trailing, with_measures
from monitor.engine.measures.windows import WindowMeasures
from monitor.engine.onset.tracker import OnsetTracker

_HOME_RATE_HZ = 200.0
_MIN_WARM_UP_S = 10.0
_UNWATCHED = Quality.FLAT.value


class Engine:
    """Without `measure`, steps lack measures and only rules get theirs. Alarms are the same.

    Without `onsets`, it is left to the caller to estimate where each seizure began.
    """

    def __init__(
        self,
        layout: Layout,
        settings: Settings,
        start_s: float = 0.0,
        *,
        measure: bool = True,
        onsets: bool = True,
    ) -> None:
        self.layout, self._settings = layout, settings
        labels, detection = layout.labels, settings.detection
        self.profile = detection.profile or guess_profile(layout)
        self.shed_optional = False
        """Set under overload: optional measures that no rule needs become NaN."""
        needed = (group_of(rule.measure) for rule in settings.rules)
        self._needed_groups: set[Group] = {"amplitude", *(group for group in needed if group)}
        self._groups: set[Group] = {*CORE, *settings.measures.optional}
        self.measure_names = measure_names(self._groups | self._needed_groups)
        self._gives_measures, self.measures_windows = measure, measure or bool(settings.rules)

        self._channels = ChannelGroups(len(labels), settings.measures.threads)
        self._observer = Observer(layout, settings.signal, self._channels, start_s)
        self._hop, self._window = self._observer.front.hop, self._observer.front.window
        self.hop_s, self.window_s = self._hop / ANALYSIS_RATE_HZ, self._window / ANALYSIS_RATE_HZ
        self._cutter = WindowCutter(len(labels), self._window, self._hop)
        self._measures = WindowMeasures(self._channels, settings.measures)
        self._latest: Window | None = None
        self._values: dict[str, Floats] = {}
        """Those that deciding needed of the latest window."""
        self._descriptors = np.full((len(labels), SIZE), np.nan)
        self._unbroken = 0
        self._ignored: Flags | None = None

        model = load_model(detection.model)
        self._seizures = SeizureDetector(labels, model, self.profile, detection)
        self.rings_from = self._seizures.rings_from
        """The confidence from which each sensitivity raises an alarm, roughly."""
        self._discharges = DischargeWatch(labels, self.profile)
        self._onsets = OnsetTracker(labels, self.profile) if onsets else None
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
        self.time_s = start_s
        """The stream time just after the newest sample."""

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

    @property
    def baseline_terms(self) -> str:
        """All that must be the same for stored baselines to mean the same."""
        layout, signal = self.layout, self._settings.signal
        measured = (signal.window_s, signal.hop_s, signal.reference, self._baseline.names)
        return repr((layout.labels, layout.rate_hz, layout.units, *measured, tuple(AT)))

    def baselines(self) -> dict[str, Floats]:
        score = self._seizures.score.baseline
        return {"score": score.summary(), "measures": self._baseline.summary()}

    def resume(self, baselines: Mapping[str, Floats]) -> bool:
        """Take up what `baselines` gave, before any signal. False if it does not fit."""
        if any(baselines[name].shape != own.shape for name, own in self.baselines().items()):
            return False
        self._seizures.resume(baselines["score"])
        self._baseline.restore(baselines["measures"])
        return True

    def rebase(self, message: str) -> list[AlarmChange]:
        """Take the present EEG for the baseline. Call it between steps, while it is monitoring."""
        if self._values:
            self._baseline.rebase(self._values)
        return self._with_onsets(self._seizures.rebase(self.time_s, message))

    def tune(self, sensitivity: Sensitivity, ignore: Collection[str]) -> list[AlarmChange]:
        """Call it between steps. It keeps the baselines, and never ignores every channel."""
        ignored = np.array([label in ignore for label in self.layout.labels])
        ignored &= not ignored.all()
        self._ignored = ignored if ignored.any() else None
        self._observer.front.in_reference = ~ignored
        changes = self._seizures.tune(self.time_s, sensitivity, ignored)
        changes += self._faults.ignore(self.time_s, ignored)
        for rule in self._rules:
            rule.ignore(ignored)
        return self._with_onsets(changes)

    def feed(self, chunk: Chunk) -> list[Step]:
        """A step for each hop that this chunk completes."""
        return [self.measured(self.decide(each)) for each in self.observe(chunk)]

    def observe(self, chunk: Chunk) -> list[Observation]:
        """The first stage of `feed`."""
        observations = list(self._observer.feed(chunk))
        self.time_s = self._observer.front.time_s
        return observations

    def measured(self, step: Step, only: set[Group] | None = None) -> Step:
        """The latest step, with the measures of its window. Those not in `only` may be NaN."""
        if not (self._gives_measures and step.has_window):
            return step
        self._measures.measure(only or ({*CORE} if self.shed_optional else self._groups))
        decided = Decided(step, self._values, self._latest)
        return with_measures([decided], self._measures, self.measure_names)[0]

    def all_measured(self, steps: Iterable[Step]) -> Iterator[Step]:
        """The same as `measured` on each as it is decided, but later and in less time."""
        measures = WindowMeasures(self._channels, self._settings.measures)
        trailing = Trailing(measures, self._groups - self._needed_groups, self.measure_names)
        return trailing.follow(Decided(step, self._values, self._latest) for step in steps)

    def follow(self, observations: Iterable[Observation], time_s: float) -> Iterator[Step]:
        """Decides on what an `Observer` elsewhere has found, up to that stream time."""
        self.time_s = time_s
        return map(self.decide, observations)

    def finish(self, message: str) -> list[AlarmChange]:
        """End every open condition, because no more signal will come."""
        self._channels.close()
        self._seizures.candidates.add_discharges(self._discharges.interrupt())
        ends = (self._seizures.end, *(rule.end for rule in self._rules), self._faults.end)
        return self._with_onsets(c for end in ends for c in end(self.time_s, message))

    def last_candidates(self) -> tuple[Candidate, ...]:
        """After `finish`, those that no step has given."""
        return self._seizures.candidates.take()

    def decide(self, observation: Observation) -> Step:
        """One hop's step, without measures. `measured` adds them, until the next is decided."""
        if self._ignored is not None:
            observation = observation.without(self._ignored)
        hop, detector = observation.hop, self._seizures
        if hop.starts_afresh:
            self._start_afresh()
        self._unbroken += self._hop
        has_window = self._unbroken >= self._window
        single = hop.signal.astype(np.float32)  # as other processes may send it
        if discharges := self._discharges.hear(hop.end_s, single, hop.usable):
            detector.candidates.add_discharges(discharges)
        changes, scores = self._detect(observation)
        quality = np.maximum(hop.quality, detector.score.artefacts.quality)
        if self._onsets:
            self._onsets.take(hop.end_s, hop.signal, quality)
        changes = changes and self._with_onsets(changes)
        state = _state(quality < _UNWATCHED, scores, has_window)
        watched = state is MonitorState.MONITORING
        burdens = [each.update(hop.end_s, watched, detector.in_seizure) for each in self._burdens]

        scale = self._baseline["amplitude"].copy()
        if self.measures_windows:
            self._latest = self._cutter.cut(hop, scale, self._descriptors)
        values = self._values = self._values_for_rules(burdens, scores)
        if detector.in_seizure:
            self._baseline.discard_recent()
        elif values:
            self._baseline.learn_measures(values, hop.usable & detector.score.ordinary)
        for rule in self._rules:
            changes += rule.update(hop.end_s, values or None, self._baseline)
        changes += self._faults.update(hop.end_s, quality, has_window)
        return Step(
            time_s=hop.end_s,
            state=state,
            quality=quality,
            signal=hop.signal,
            scale=scale,
            measures=None,
            has_window=has_window,
            concern=2 * np.fmax(scores, 0.0),
            in_seizure=detector.in_seizure,
            burden_5_min=burdens[0],
            burden_60_min=burdens[1],
            changes=tuple(changes),
            confidence=detector.candidates.confidence,
            candidates=detector.candidates.take(),
        )

    def _with_onsets(self, changes: Iterable[AlarmChange]) -> list[AlarmChange]:
        return self._onsets.completed(changes) if self._onsets else list(changes)

    def _start_afresh(self) -> None:
        self._cutter = WindowCutter(len(self._descriptors), self._window, self._hop)
        self._descriptors, self._unbroken = np.full_like(self._descriptors, np.nan), 0
        self._seizures.interrupt()
        self._seizures.candidates.add_discharges(self._discharges.interrupt())

    def _detect(self, observation: Observation) -> tuple[list[AlarmChange], Floats]:
        """The changes, and each channel's highest score in this hop or else its latest."""
        hop, detector = observation.hop, self._seizures
        changes, highest = detector.expire(hop.end_s, self.hop_s), detector.score.margins
        for number, descriptors in enumerate(observation.ticks):
            self._descriptors = descriptors
            changes += detector.update(hop.end_s, descriptors)
            highest = np.fmax(highest, detector.score.margins) if number else detector.score.margins
        return changes, np.where(hop.usable, expit(highest), np.nan)

    def _values_for_rules(self, burdens: Sequence[float], scores: Floats) -> dict[str, Floats]:
        if not self._latest:
            return {}
        self._measures.take([self._latest])
        self._measures.measure(self._needed_groups)
        values = {name: rows[0] for name, rows in self._measures.values.items()}
        for name, burden in zip(BURDEN, burdens, strict=True):
            values[name] = np.full(len(scores), burden)
        return values | {SCORE: scores}


def _state(usable: Flags, scores: Floats, has_window: bool) -> MonitorState:
    """Only a fresh score proves that a seizure would be seen."""
    if has_window and np.count_nonzero(scores >= 0):
        return MonitorState.MONITORING
    return MonitorState.WARMING_UP if usable.any() else MonitorState.NO_SIGNAL


def warm_up(settings: Settings) -> None:
    """Compile or load every kernel that these settings use, before a live stream has to wait."""
    rules = tuple(rule.model_copy(update={"channels": None}) for rule in settings.rules)
    layout = Layout(("a", "b"), ANALYSIS_RATE_HZ, ("", ""))
    engine = Engine(layout, settings.model_copy(update={"rules": rules}))
    samples = round((engine.window_s + engine.hop_s + 2 * SPAN_TICKS) * ANALYSIS_RATE_HZ)
    engine.feed(Chunk(np.random.default_rng(0).normal(size=(2, samples))))
    engine.finish("")
    pooled(np.zeros(1))  # which only an open alarm calls
