"""The figures of docs/detection.md that `seizmon train` does not print.

    python scripts/study_detector.py RECORDINGS intracranial [--alarms DIR]
    python scripts/study_detector.py RECORDINGS ablation

RECORDINGS has people.tsv, and folders whose names begin with `intracranial` or `scalp`.
"""

import argparse
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from monitor.archive.scoring import Score, total
from monitor.archive.training import pipeline
from monitor.archive.training.fitting import fit
from monitor.archive.training.people import folds_of
from monitor.archive.training.replay import Replayed, replay
from monitor.archive.training.results import Results
from monitor.archive.training.store import Described
from monitor.base.settings.detection import DetectionSettings, ProfileName
from monitor.base.settings.file import Settings
from monitor.commands import train
from monitor.engine.decision.inputs import FAST
from monitor.engine.decision.model import load_model
from monitor.sources.recording import ReadOptions
from monitor.views.training import rows_of

FAST_ONSET_LEVELS = np.arange(2.0, 21.0)
PSIC = ("brief_psic_beta",)
LYAPUNOV = ("brief_lyapunov_per_s",)
DFA = ("brief_dfa_alpha1", "brief_dfa_alpha2")
CROSSINGS = ("brief_crossing_rate_hz", "brief_crossing_cv")
ABLATIONS = {
    "nothing": (),
    "β": PSIC,
    "λ": LYAPUNOV,
    "DFA": DFA,
    "zero crossings": CROSSINGS,
    "all four": PSIC + LYAPUNOV + DFA + CROSSINGS,
}


def gather(
    root: Path, profile: ProfileName, scratch: Path, run: pipeline.Runner
) -> pipeline.Corpus:
    parser = argparse.ArgumentParser()
    train.add_arguments(parser)
    args = parser.parse_args([*map(str, sorted(root.glob(f"{profile}*"))), "--out", "unused.json"])
    settings = Settings(detection=DetectionSettings(profile=profile))
    return pipeline.gather(train.find_marked(args)[0], settings, ReadOptions(), scratch, run)


def intracranial(recordings: Sequence[Described], alarms: Path | None) -> None:
    """The built-in network never saw these people. The level of fast onsets is chosen without each.

    It is the middle of the levels at which everyone else's seizures are found with no false alarm.
    """
    model = load_model(None)

    def at(level: float) -> list[Replayed]:
        levels = model.levels.model_copy(update={"fast_onset": level})
        moved = model.model_copy(update={"levels": levels})
        return [replay(recording, moved, DetectionSettings()) for recording in recordings]

    tried = [at(level) for level in FAST_ONSET_LEVELS]
    left_out = []
    for i, recording in enumerate(recordings):
        person = recording.marked.person
        others = [total(r.score for r in rs if r.described.marked.person != person) for rs in tried]
        faultless = [
            k for k, s in enumerate(others) if len(s.delays_s) == s.seizures > 0 == s.false
        ]
        middle = faultless[len(faultless) // 2]
        left_out.append(tried[middle][i])
        delays = np.round(left_out[-1].score.delays_s, 1).tolist()
        span = FAST_ONSET_LEVELS[[faultless[0], middle, faultless[-1]]].tolist()
        print(f"{recording.marked.name}: lowest, chosen and highest level {span}; delays {delays}")
    built_in = at(model.levels.fast_onset)
    for row in rows_of({"left out": Results.of(left_out), "built-in": Results.of(built_in)}):
        print(*row, sep=" | ")
    if alarms:
        train.write_alarms(left_out, alarms)


def _within(curve: Sequence[Score], false: int) -> str:
    """Seizures found and their median delay, at the lowest level with so few false alarms."""
    worst_from_here = np.maximum.accumulate([score.false for score in curve[::-1]])[::-1]
    score = curve[int(np.argmax(worst_from_here <= false))]
    return f"{len(score.delays_s)}, {score.median_delay_s} s"


def ablation(corpus: pipeline.Corpus, run: pipeline.Runner) -> None:
    """In folds by person, and at equal false alarms, so that the choice of level plays no part."""
    folds, model = folds_of(corpus.seizures_by_person), load_model(None)
    print("Without | at 0, 2 and 10 false alarms")
    for name, without in ABLATIONS.items():
        work = partial(fit, corpus.examples, without={*without, *FAST})
        replays = [
            (each, model.model_copy(update={"seizure": found.seizure}), DetectionSettings())
            for people, found in zip(folds, run(name, work, [(f,) for f in folds]), strict=True)
            for each in corpus.recordings
            if found and each.marked.person in people
        ]
        curve = Results.of(list(run(name, replay, replays))).curve
        print(name, *(_within(curve, false) for false in (0, 2, 10)), sep=" | ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description="Study the detector on marked recordings.")
    parser.add_argument("recordings", type=Path)
    parser.add_argument("study", choices=["intracranial", "ablation"])
    parser.add_argument("--alarms", type=Path, help="where to write the left-out alarms")
    parser.add_argument("--jobs", type=int, default=2)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, train.runner(args.jobs) as run:
        if args.study == "ablation":
            ablation(gather(args.recordings, "scalp", Path(scratch), run), run)
        else:
            corpus = gather(args.recordings, "intracranial", Path(scratch), run)
            intracranial(corpus.recordings, args.alarms)


if __name__ == "__main__":
    main()
