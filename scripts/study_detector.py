"""The operating points, ablation and leave-one-patient-out figures of docs/detection.md.

    python scripts/study_detector.py RECORDINGS

RECORDINGS has folders whose names begin with `intracranial` or `scalp`. Each recording is measured
once, with default settings; only the decision is run again for each variant.
"""

import argparse
import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import get_args

import numpy as np
from scipy.signal import resample_poly

from monitor.archive.outputs import episodes_of, seizures_of
from monitor.archive.scoring import Score, score, total
from monitor.config import Settings
from monitor.detection.criteria import Criterion
from monitor.detection.profiles import Profile, profile_for, scaled
from monitor.detection.seizures import SeizureDetector
from monitor.detection.settings import DetectionSettings, ProfileName, Sensitivity
from monitor.engine import Engine
from monitor.results import AlarmChange, Floats
from monitor.sources.chunk import Chunk
from monitor.sources.files.marks import find_marks
from monitor.sources.files.opening import open_recording
from monitor.sources.recording import ReadOptions, Recording, Span

LEVEL_FACTORS, TIME_FACTORS = (0.85, 1.0, 1.15, 1.3, 1.5), (0.85, 1.0, 1.15, 1.35)
ABLATED = {
    "β and λ": {"psic_beta", "lyapunov_per_s"},
    "β": {"psic_beta"},
    "λ": {"lyapunov_per_s"},
    "DFA": {"dfa_alpha1", "dfa_alpha2"},
    "zero crossings": {"rhythm_cv", "rhythm_hz", "recent_crossing_rate_hz"},
    "theta share": {"theta_share"},
}
RATES_HZ = (200, 250, 256, 512)
PATIENT = re.compile(r"PN\d+|study\d+|flicker-\d+")


def seizures_in(changes: Sequence[AlarmChange]) -> list[Span]:
    return [e.span for e in seizures_of(episodes_of(changes))]


@dataclass(frozen=True)
class Measured:
    recording: Recording
    marks: tuple[Span, ...]
    windows: list[tuple[float, Mapping[str, Floats] | None]]

    @property
    def patient(self) -> str:
        name = self.recording.path.stem
        return found[0] if (found := PATIENT.search(name)) else name

    def score(self, profile: Profile) -> Score:
        recording, signal = self.recording, Settings().signal
        detector = SeizureDetector(
            recording.layout.labels, profile, DetectionSettings(), signal.window_s, signal.hop_s
        )
        changes = [change for window in self.windows for change in detector.update(*window)]
        alarms = seizures_in(changes + detector.end(recording.duration_s, ""))
        return score(self.marks, alarms, recording.duration_s, recording.path.parent.name)


def measure(path: Path, name: ProfileName) -> Measured:
    recording = open_recording(path, ReadOptions())
    engine = Engine(recording.layout, Settings(detection=DetectionSettings(profile=name)))
    steps = (step for chunk in recording.chunks() for step in engine.feed(chunk))
    windows = [(step.time_s, step.measures.values if step.measures else None) for step in steps]
    marks = find_marks(recording)
    return Measured(recording, marks.seizures if marks else (), windows)


def show(title: str, scores: Iterable[Score]) -> None:
    summed = total(scores)
    found = f"{len(summed.delays_s)}/{summed.seizures}"
    print(f"  {title:38}{found:>6} found, delay {summed.median_delay_s} s, {summed.false} false")


def forced(profile: Profile, measures: set[str], met: bool) -> Profile:
    """The profile with these measures' criteria always met, or its signs on them never met."""

    def force(criteria: Sequence[Criterion]) -> tuple[Criterion, ...]:
        level = -math.inf if met else math.inf
        return tuple(Criterion(c.measure, level) if c.measure in measures else c for c in criteria)

    return tuple(
        replace(
            p, required=force(p.required) if met else p.required, signs=tuple(map(force, p.signs))
        )
        for p in profile
    )


def leave_one_out(records: Sequence[Measured], default: Profile) -> None:
    """Choose the two factors on the other patients: most found less false, then least delay."""
    grid = {
        factors: [record.score(scaled(default, *factors)) for record in records]
        for factors in itertools.product(LEVEL_FACTORS, TIME_FACTORS)
    }

    def best_without(patient: str) -> tuple[float, float]:
        def merit(factors: tuple[float, float]) -> tuple[int, float]:
            scores = zip(records, grid[factors], strict=True)
            rest = total(found for record, found in scores if record.patient != patient)
            return len(rest.delays_s) - rest.false, -(rest.median_delay_s or 0)

        return max(grid, key=merit)

    chosen = {patient: best_without(patient) for patient in {record.patient for record in records}}
    held_out = (grid[chosen[record.patient]][i] for i, record in enumerate(records))
    show(f"leaving each of {len(chosen)} people out", held_out)
    show(f"best on everyone, {best_without('')}", grid[best_without("")])


def across_rates(records: Sequence[Measured], name: ProfileName) -> None:
    """The delay of every marked seizure, with its recording resampled to each rate."""
    settings, spreads, disputed = Settings(detection=DetectionSettings(profile=name)), [], []
    for record in (record for record in records if record.marks):
        recording, folder = record.recording, record.recording.path.parent.name
        signal = np.hstack([chunk.samples for chunk in recording.chunks()])
        alarms = []
        for rate_hz in RATES_HZ:
            up, down = (rate_hz / Fraction(recording.layout.rate_hz)).as_integer_ratio()
            engine = Engine(replace(recording.layout, rate_hz=rate_hz), settings)
            steps = engine.feed(Chunk(resample_poly(signal - signal[:, :1], up, down, axis=1)))
            alarms.append(seizures_in([c for s in steps for c in s.changes] + engine.finish("")))
        for mark in record.marks:
            found = [score([mark], a, recording.duration_s, folder).delays_s for a in alarms]
            if all(found):
                spreads.append(float(np.ptp(found)))
            elif any(found):
                disputed.append(recording.path.stem)
    print(f"  at {RATES_HZ} Hz: spreads in s {Counter(spreads)}; found at only some: {disputed}")


def study(folder: Path, name: ProfileName) -> None:
    records = [measure(path, name) for path in sorted(folder.glob(f"{name}*/*.edf"))]
    default = profile_for(name, "normal")
    variants = {f"sensitivity {level}": profile_for(name, level) for level in get_args(Sensitivity)}
    for i, pattern in enumerate(default):
        variants[f"without {pattern.name}"] = default[:i] + default[i + 1 :]
    for title, measures in ABLATED.items():
        variants[f"{title} always met"] = forced(default, measures, met=True)
        variants[f"{title} never met"] = forced(default, measures, met=False)
    variants["amplitude alone"] = tuple(replace(p, required=(), min_signs=0) for p in default)
    print(name)
    for title, profile in variants.items():
        show(title, (record.score(profile) for record in records))
    leave_one_out(records, default)
    across_rates(records, name)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Study the detector on marked recordings.")
    parser.add_argument("recordings", type=Path)
    recordings = parser.parse_args().recordings
    for profile_name in get_args(ProfileName):
        study(recordings, profile_name)
