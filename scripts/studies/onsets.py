"""Measures the estimates of onset, side and spread on the public recordings.

    python scripts/studies/onsets.py ../shared/recordings

Each figure is given at the built-in levels, and with each person's levels chosen on the others.
"""

import argparse
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import mean, median

import numpy as np
from scipy.signal import resample_poly

from monitor.archive.training.people import people_of
from monitor.base.chunk import Chunk, Layout
from monitor.base.montage import electrode_of, scalp_position
from monitor.base.onset import Onset, first_channels
from monitor.base.results import AlarmKind, Floats
from monitor.base.settings.detection import ProfileName
from monitor.base.settings.file import Settings
from monitor.base.settings.overrides import overridden
from monitor.engine.engine import Engine
from monitor.engine.onset.estimate import Levels
from monitor.engine.onset.tracker import OnsetTracker
from monitor.sources.files.marks import Marks, read_events
from monitor.sources.files.opening import open_recording
from monitor.sources.recording import ReadOptions, Span

RATE_HZ, BEFORE_S, LONGEST_S = 250, 80, 70
DELAYS_S = (0, 8, 16)
RISES = [Levels(rise=rise) for rise in (1.2, 1.4, 1.6, 1.8, 2.0, 2.2, 2.4)]
SIDES = [Levels(side=side) for side in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)]
LISTED_RIGHT = {"pn00", "pn03"}
"""Siena lists its other patients here as left-sided."""
WRONG_SIDE_COSTS = 3
CHAINS = {
    "longitudinal": "fp1 f7 t3 t5 o1,fp2 f8 t4 t6 o2,fp1 f3 c3 p3 o1,fp2 f4 c4 p4 o2,fz cz pz",
    "transverse": "f7 fp1 fp2 f8,f7 f3 fz f4 f8,t3 c3 cz c4 t4,t5 p3 pz p4 t6,t5 o1 o2 t6",
}


@dataclass(frozen=True)
class Case:
    """A marked seizure that raised an alarm."""

    person: str
    marked_s: float
    alarm_s: float
    estimates: dict[Levels, Onset]
    planted: Sequence[str] = ()

    def error_s(self, levels: Levels) -> float:
        return abs(self.estimates[levels].time_s - self.marked_s)

    def agrees(self, side: str | None) -> bool | None:
        return None if side is None else (side == "right") == (self.person in LISTED_RIGHT)

    def begins_on_the_listed_side(self) -> bool | None:
        """Whether all of its first channels lie there. None if no channel stands out."""
        first = first_channels(self.estimates[Levels()].spread)
        across = [(scalp_position(label) or (0, 0))[0] for label in first]
        sides = ["right" if x > 1e-6 else "left" if x < -1e-6 else None for x in across]
        return all(map(self.agrees, sides)) if first else None


def found_in(
    layout: Layout,
    chunks: Iterable[Chunk],
    profile: ProfileName,
    seizures: Sequence[Span],
    tried: Sequence[Levels],
) -> Iterator[tuple[float, float, dict[Levels, Onset]]]:
    engine = Engine(layout, overridden(Settings(), detection={"profile": profile}), measure=False)
    steps = [step for chunk in chunks for step in engine.feed(chunk)]
    last = engine.finish("")
    by_alarm: dict[float, dict[Levels, Onset]] = {}
    for levels in tried:
        tracker, changes = OnsetTracker(layout.labels, profile, levels), []
        for step in steps:
            tracker.take(step.time_s, step.signal, step.quality)
            changes += tracker.completed(step.changes)
        own = [c for c in changes + tracker.completed(last) if c.kind is AlarmKind.SEIZURE]
        for raised, ended in zip(own[::2], own[1::2], strict=True):
            assert ended.onset
            by_alarm.setdefault(raised.stream_time_s, {})[levels] = ended.onset
    for seizure in seizures:
        near = (at_s for at_s in by_alarm if seizure.onset_s - 20 <= at_s <= seizure.end_s + 10)
        if (alarm_s := next(near, None)) is not None:
            yield seizure.onset_s, alarm_s, by_alarm[alarm_s]


def marks_of(path: Path) -> Marks:
    return read_events(path.with_name(f"{path.stem}_events.tsv"))


def as_recorded(people: dict[Path, str], profile: ProfileName, tried: list[Levels]) -> list[Case]:
    cases = []
    for path, person in people.items():
        recording = open_recording(path, ReadOptions())
        signal = (recording.layout, recording.chunks(), profile)
        cases += [Case(person, *f) for f in found_in(*signal, marks_of(path).seizures, tried)]
    return cases


def montages_of(labels: Sequence[str], x: Floats) -> Iterator[tuple[str, list[str], Floats]]:
    """A referential recording as other labs would have made it, with a name and the labels."""
    sites = [electrode_of(label).lower() for label in labels]
    at = dict(zip(sites, x, strict=True))
    yield "as recorded, labelled F7-TP9", [f"{site}-tp9" for site in sites], x
    others = [site for site in sites if site != "cz"]
    against_cz = np.array([at[site] - at["cz"] for site in others])
    yield "against Cz, labelled F7", others, against_cz
    yield "against Cz, labelled F7-Cz", [f"{site}-cz" for site in others], against_cz
    yield "average reference", sites, x - x.mean(axis=0)
    for name, chains in CHAINS.items():
        present = ([site for site in chain.split() if site in at] for chain in chains.split(","))
        pairs = [pair for chain in present for pair in pairwise(chain)]
        yield name, [f"{a}-{b}" for a, b in pairs], np.array([at[a] - at[b] for a, b in pairs])


def by_montage(people: dict[Path, str]) -> dict[str, list[Case]]:
    cases: dict[str, list[Case]] = {}
    for path, person in people.items():
        recording = open_recording(path, ReadOptions())
        recorded = np.hstack([chunk.samples for chunk in recording.chunks()])
        for name, labels, x in montages_of(recording.layout.labels, recorded):
            layout = Layout(tuple(labels), recording.layout.rate_hz, ("",) * len(labels))
            found = found_in(layout, [Chunk(x)], "scalp", marks_of(path).seizures, [Levels()])
            cases.setdefault(name, []).extend(Case(person, *each) for each in found)
    return cases


def samples_of(path: Path) -> Floats:
    recording = open_recording(path, ReadOptions())
    x = np.hstack([chunk.samples for chunk in recording.chunks()])
    x -= x.mean(axis=1, keepdims=True)
    return np.asarray(resample_poly(x, RATE_HZ, round(recording.layout.rate_hz), axis=1))


def background_of(path: Path) -> Floats:
    """What comes before the first seizure, less any uncertain spans, there and back."""
    x, marks = samples_of(path), marks_of(path)
    times_s = np.arange(x.shape[1]) / RATE_HZ
    is_quiet = times_s < marks.seizures[0].onset_s - 5
    for span in marks.uncertain:
        is_quiet &= (times_s < span.onset_s - 3) | (times_s > span.end_s + 7)
    quiet = x[:, is_quiet] / x[:, is_quiet].std(axis=1, keepdims=True)
    return np.hstack([quiet, quiet[:, ::-1]])


def leads_of(path: Path) -> Iterator[Floats]:
    """Each seizure's strongest channel, with BEFORE_S before it that has an SD of 1."""
    x, onset = samples_of(path), BEFORE_S * RATE_HZ
    for seizure in marks_of(path).seizures:
        start = round(seizure.onset_s * RATE_HZ) - onset
        own = x[:, start : start + onset + round(min(seizure.duration_s, LONGEST_S) * RATE_HZ)]
        steps = np.abs(np.diff(own))
        lead = own[np.argmax(steps[:, onset:].mean(axis=1) / steps[:, :onset].mean(axis=1))]
        yield lead / lead[:onset].std()


def planted(people: dict[Path, str], background: Floats, count: int) -> list[Case]:
    """Each seizure on one of `count` contacts, and on two others later."""
    rng, cases = np.random.default_rng(count), []
    labels = tuple(f"L{chr(ord('A') + i // 8)}{i % 8 + 1}" for i in range(count))
    for path, person in people.items():
        for lead in leads_of(path):
            rows = (background[i % len(background)] for i in range(count))
            x = np.array([np.roll(row, rng.integers(row.size))[: lead.size] for row in rows])
            chosen = rng.choice(count, len(DELAYS_S), replace=False)
            for channel, delay_s in zip(chosen, DELAYS_S, strict=True):
                x[channel] = np.r_[lead[: delay_s * RATE_HZ][::-1], lead][: lead.size]
            layout, span = Layout(labels, RATE_HZ, ("",) * count), Span(BEFORE_S, LONGEST_S)
            found = found_in(layout, [Chunk(x)], "intracranial", [span], RISES)
            cases += [Case(person, *each, [labels[i] for i in chosen]) for each in found]
    return cases


def choices(
    cases: Sequence[Case], tried: Sequence[Levels], cost: Callable[[Case, Levels], float]
) -> dict[str, dict[str, Levels]]:
    """The levels for each person, both ways. Of equally good ones, the middle one is taken."""
    left_out = {}
    for person in {case.person for case in cases}:
        costs = [sum(cost(c, each) for c in cases if c.person != person) for each in tried]
        best = [each for each, own in zip(tried, costs, strict=True) if own == min(costs)]
        left_out[person] = best[len(best) // 2]
    return {"built in": dict.fromkeys(left_out, Levels()), "left out": left_out}


def side_cost(case: Case, levels: Levels) -> float:
    return {True: -1, None: 0, False: WRONG_SIDE_COSTS}[case.agrees(case.estimates[levels].side)]


def errors_text(errors_s: Sequence[float]) -> str:
    return f"median {median(errors_s):.1f} s, mean {mean(errors_s):.1f} s"


def tally_text(verdicts: Sequence[bool | None]) -> str:
    return (
        f"{verdicts.count(True)} listed, {verdicts.count(False)} other, {verdicts.count(None)} none"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path)
    root = parser.parse_args().recordings.resolve()

    def people_in(folders: str) -> dict[Path, str]:
        return people_of({path: path.name for path in sorted(root.glob(f"{folders}/*.edf"))}, None)

    implanted = people_in("intracranial*")
    groups = {
        "scalp-children": as_recorded(people_in("scalp-children"), "scalp", RISES),
        "intracranial": as_recorded(implanted, "intracranial", RISES),
    }
    rises = choices([case for cases in groups.values() for case in cases], RISES, Case.error_s)
    for name, cases in groups.items():
        print(f"Onset's error, {name}, {len(cases)} seizures")
        for way, levels in rises.items():
            print(f"  {way}: {errors_text([c.error_s(levels[c.person]) for c in cases])}")
        late_s = [case.alarm_s - case.marked_s for case in cases]
        errors_s = [abs(each - median(late_s)) for each in late_s]
        print(f"  the alarm less its median delay, {median(late_s):.1f} s: {errors_text(errors_s)}")

    siena = as_recorded(people_in("scalp-spliced"), "scalp", SIDES)
    print(f"Side, {len(siena)} Siena seizures")
    for way, levels in choices(siena, SIDES, side_cost).items():
        sides = [case.agrees(case.estimates[levels[case.person]].side) for case in siena]
        print(f"  {way}: {tally_text(sides)}")
    for name, cases in by_montage(people_in("scalp-spliced")).items():
        sides = [case.agrees(case.estimates[Levels()].side) for case in cases]
        print(f"  built in, {name}: {tally_text(sides)}")
        print(
            f"    its first channels: {tally_text([c.begins_on_the_listed_side() for c in cases])}"
        )

    for name in (
        "intracranial/study005-a",
        "intracranial/neurovista-1",
        "intracranial-spliced/dog-1",
    ):
        for count in (16, 128):
            cases = planted(implanted, background_of(root / f"{name}.edf"), count)
            print(f"Spread, {len(cases)} seizures found on {count} channels of {name}")
            for way, levels in rises.items():
                orders = [(list(c.estimates[levels[c.person]].spread), c.planted) for c in cases]
                right = sum(order[:1] == truth[:1] for order, truth in orders)
                quiet = sum(not set(order[:3]) <= set(truth) for order, truth in orders)
                print(f"  {way}: first right in {right}, a quiet one among three in {quiet}")


if __name__ == "__main__":
    main()
