"""The engine for programs: on a whole recording, or chunk by chunk."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from monitor.base.candidates import Candidate, in_order
from monitor.base.chunk import Chunk
from monitor.base.errors import UserError
from monitor.base.results import AlarmChange, MonitorState, Step
from monitor.base.settings.detection import ProfileName, Sensitivity
from monitor.base.settings.file import Settings, load_settings
from monitor.base.settings.overrides import overridden
from monitor.engine.engine import Engine
from monitor.library.detection import Alarm, Detection, origin_of
from monitor.library.sources import as_names, as_rows, describe, is_raw, open_source, picked
from monitor.sources.recording import ReadOptions

PathLike = str | os.PathLike[str]
_ARGUMENTS = {"--rate HZ": "rate_hz", "--rate": "rate_hz", "--channels": "channels"}
_ARGUMENTS |= {"--variable": "variable", "--decimal": "decimal", "--profile": "profile"}


def _for_programs(message: str) -> str:
    for flag, argument in _ARGUMENTS.items():
        message = message.replace(flag, argument)
    return message


@contextmanager
def _value_errors() -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise ValueError(_for_programs(str(error))) from None


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(_for_programs(message), stacklevel=3)


def _settings(
    config: PathLike | None, channels: Sequence[str] | None, **detection: Any
) -> Settings:
    wanted = None if channels is None else as_names("channels", channels)
    settings = load_settings(None if config is None else Path(config))
    return overridden(settings, signal={"channels": wanted}, detection=detection)


def _ended(alarm: Alarm, end: AlarmChange) -> Alarm:
    if onset := end.onset:
        spread, indices = dict(onset.spread), dict(onset.epileptogenicity)
        alarm = replace(
            alarm, onset_s=onset.time_s, spread=spread, side=onset.side, epileptogenicity=indices
        )
    return replace(alarm, ended_s=end.stream_time_s, confidence=end.confidence)


class _Tally:
    """Gathers steps into a `Detection`, and pairs each alarm's end with its raising."""

    def __init__(self, engine: Engine, measures: bool) -> None:
        self._engine, self._names = engine, engine.measure_names if measures else ()
        self._open: dict[tuple[str, str], Alarm] = {}

    def of(self, steps: Iterable[Step], last_word: str | None = None) -> Detection:
        engine, changes, watched = self._engine, list[AlarmChange](), 0
        times_s, rows, candidates = [], [], list[Candidate]()
        for step in steps:
            changes += step.changes
            candidates += step.candidates
            watched += step.state is MonitorState.MONITORING
            if step.has_window:
                times_s.append(step.time_s)
            if step.measures and self._names:
                rows.append(np.array(list(step.measures.values.values())))
        if last_word:
            changes += engine.finish(last_word)
            candidates += engine.last_candidates()
        labels = engine.layout.labels
        table = np.stack(rows, axis=1) if rows else np.empty((len(self._names), 0, len(labels)))
        measures = dict(zip(self._names, table, strict=True))
        watched_s = watched * engine.hop_s
        facts = (np.array(times_s), measures, labels, engine.profile, watched_s)
        return Detection(self._alarms(changes), *facts, candidates=in_order(candidates))

    def _alarms(self, changes: Iterable[AlarmChange]) -> list[Alarm]:
        latest: dict[tuple[str, str, float], Alarm] = {}
        for change in changes:
            condition, time_s = (change.kind.value, change.key), change.stream_time_s
            if change.active:
                facts = (change.channels, dict(change.evidence), change.message)
                alarm = Alarm(condition[0], time_s, None, *facts, confidence=change.confidence)
                self._open[condition] = alarm
            else:
                alarm = _ended(self._open.pop(condition), change)
            latest[*condition, alarm.raised_s] = alarm
        return sorted(latest.values(), key=lambda alarm: alarm.raised_s)


def detect(
    source: Any,
    rate_hz: float | None = None,
    *,
    labels: Sequence[str] | None = None,
    profile: ProfileName | None = None,
    sensitivity: Sensitivity | None = None,
    model: PathLike | None = None,
    channels: Sequence[str] | None = None,
    config: PathLike | None = None,
    variable: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    measures: bool = True,
) -> Detection:
    """What `seizmon analyze` finds in an array of (channels, samples), a file or an MNE Raw.

    `labels` names an array's rows. The other options are the flags of the same names, except that
    `measures=False` skips the measures, which saves time and memory and changes no alarm. Bad
    input raises ValueError or TypeError, and what `analyze` would warn of is a warning.

    >>> noise = np.random.default_rng(0).normal(size=(2, 60 * 250))
    >>> found = detect(noise, 250, labels=["C3", "C4"])
    >>> found.alarms, found.measures["psic_beta"].shape
    ([], (51, 2))
    """
    if decimal not in (None, "point", "comma"):
        raise ValueError(f"decimal must be 'point' or 'comma', not {decimal!r}")
    with _value_errors():
        settings = _settings(
            config, channels, profile=profile, sensitivity=sensitivity, model=model
        )
        mark = {None: None, "point": ".", "comma": ","}[decimal]
        options = ReadOptions(rate_hz, settings.signal.channels, variable, mark)
        layout, chunks, notes, name, started = open_source(source, labels, options)
        engine = Engine(layout, settings, measure=measures)
        steps = (step for chunk in chunks for step in engine.feed(chunk))
        found = _Tally(engine, measures).of(steps, "The recording ended")
    if not found.time_s.size:
        raise ValueError(
            f"its {engine.time_s:.4g} s hold no whole window of {engine.window_s:g} s, "
            "so there is nothing to measure"
        )
    unarmed = [] if found.watched_s else ["the detector never armed, so no seizure could be found"]
    _warn([*notes, *engine.warnings, *unarmed])
    found = replace(found, _recording=name, _started=started)
    return replace(found, _origin=origin_of(source)) if is_raw(source) else found


class Detector:
    """`detect` for a stream. However it is cut into chunks, the results are the same.

    >>> detector = Detector(250, ["C3", "C4"])
    >>> noise = np.random.default_rng(0).normal(size=(2, 12 * 250))
    >>> detector.feed(noise).time_s.tolist(), detector.state
    ([10.0, 11.0, 12.0], 'warming_up')
    """

    def __init__(
        self,
        rate_hz: float,
        labels: Sequence[str],
        *,
        profile: ProfileName | None = None,
        sensitivity: Sensitivity | None = None,
        model: PathLike | None = None,
        channels: Sequence[str] | None = None,
        config: PathLike | None = None,
        measures: bool = True,
    ) -> None:
        self._rows = len(names := as_names("labels", labels))
        with _value_errors():
            settings = _settings(
                config, channels, profile=profile, sensitivity=sensitivity, model=model
            )
            self._positions, layout = describe(rate_hz, names, settings.signal.channels)
            self._engine = Engine(layout, settings, measure=measures)
        self._tally, self._state = _Tally(self._engine, measures), MonitorState.WARMING_UP
        self._confidence: float | None = None
        _warn(self._engine.warnings)

    @property
    def confidence(self) -> float | None:
        """That of the open seizure alarm so far, or None."""
        return self._confidence

    @property
    def state(self) -> str:
        """As of the last samples fed: `warming_up`, `monitoring`, `no_signal` or `offline`."""
        return self._state.value

    def feed(self, samples: ArrayLike, gap_s: float = 0.0) -> Detection:
        """The windows that these samples complete, and the alarms that they raise or end.

        `samples` is (channels, samples), and `gap_s` the time missing just before them.
        """
        if self._state is MonitorState.OFFLINE:
            raise ValueError("this detector has finished; make a new one")
        if not 0 <= gap_s < math.inf:
            raise ValueError(f"gap_s must be 0 or more seconds, not {gap_s!r}")
        steps = self._engine.feed(
            Chunk(picked(as_rows(samples, self._rows), self._positions), gap_s)
        )
        if steps or gap_s:
            self._state = steps[-1].state if steps else MonitorState.WARMING_UP
        if steps:
            self._confidence = steps[-1].confidence
        return self._tally.of(steps)

    def finish(self) -> Detection:
        """End the alarms that are still open."""
        self._state, self._confidence = MonitorState.OFFLINE, None
        return self._tally.of((), "The stream ended")
