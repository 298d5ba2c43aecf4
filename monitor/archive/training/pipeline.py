"""The steps of `seizmon train`, from marked recordings to a model and its left-out results.

Each fold's people are left out of its fit and of the choice of its levels. Those levels come from
the other folds, each scored by a fit that saw neither it nor this one.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib import metadata
from itertools import combinations
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np

from monitor.archive.training.augment import RECIPES, augment
from monitor.archive.training.fitting import ICTAL, QUIET, Fit, fit
from monitor.archive.training.harvest import Excerpt, Harvest, harvest
from monitor.archive.training.levels import Trial, choose_levels, try_levels
from monitor.archive.training.people import folds_of
from monitor.archive.training.replay import Replayed, replay
from monitor.archive.training.sampling import Examples, Reservoir
from monitor.archive.training.store import Described, Marked
from monitor.base.errors import UserError
from monitor.base.settings.file import Settings
from monitor.engine.decision.inputs import FAST
from monitor.engine.decision.model import Model, Source, load_model
from monitor.sources.recording import ReadOptions

Result = TypeVar("Result")
Folds = frozenset[int]

_QUIET_EXAMPLES, _EXCERPTS = 40_000, 1200
_SEIZURES_FOR_FULL_AUGMENTATION = 40


class Runner(Protocol):
    def __call__(
        self, doing: str, work: Callable[..., Result], arguments: Sequence[tuple[Any, ...]]
    ) -> Iterator[Result]:
        """The results of `work` on each tuple of arguments, in order."""


@dataclass
class Corpus:
    recordings: list[Described] = field(default_factory=list)
    examples: dict[str, Examples] = field(default_factory=dict)
    errors: list[str] = field(default_factory=list)

    @property
    def seizures_by_person(self) -> Counter[int]:
        seizures: Counter[int] = Counter()
        for recording in self.recordings:
            seizures[recording.marked.person] += len(recording.marked.seizures)
        return seizures

    @property
    def is_scalp_only(self) -> bool:
        return all(recording.profile == "scalp" for recording in self.recordings)


@dataclass(frozen=True)
class Training:
    model: Model
    recordings: list[Described]
    folds: int
    left_out: list[Replayed]
    """Each recording under the model of the fold that left its person out, where there is one."""


def _harvest_or_error(*arguments: Any) -> Harvest | str:
    try:
        return harvest(*arguments)
    except (UserError, OSError) as error:
        return str(error)


def _thinned(excerpts: list[Excerpt]) -> list[Excerpt]:
    """Takes from whoever has most, so that everyone stays."""
    counts = Counter(excerpt.person for excerpt in excerpts)
    while len(excerpts) > _EXCERPTS:
        ((person, count),) = counts.most_common(1)
        theirs = [i for i, excerpt in enumerate(excerpts) if excerpt.person == person]
        del excerpts[theirs[count // 2]]
        counts[person] -= 1
    return excerpts


def gather(
    marked: Sequence[Marked], settings: Settings, reading: ReadOptions, scratch: Path, run: Runner
) -> Corpus:
    corpus, quiet = Corpus(), Reservoir(_QUIET_EXAMPLES, np.random.default_rng(0))
    ictal: list[Examples] = []
    backgrounds: list[Excerpt] = []
    seizures: list[Excerpt] = []
    jobs = [(each, scratch / str(i), settings, reading, i) for i, each in enumerate(marked)]
    for found in run("Reading", _harvest_or_error, jobs):
        if isinstance(found, str):
            corpus.errors.append(found)
            continue
        corpus.recordings.append(found.described)
        quiet.add(found.quiet)
        ictal.append(found.ictal)
        backgrounds = _thinned(backgrounds + found.backgrounds)
        seizures = _thinned(seizures + found.seizures)
    corpus.examples = {ICTAL: Examples.joined(ictal), QUIET: quiet.sample()}
    if len(corpus.examples[ICTAL]):
        any_scalp = any(recording.profile == "scalp" for recording in corpus.recordings)
        names = [name for name, recipe in RECIPES.items() if any_scalp or not recipe.scalp_only]
        count = sum(len(recording.marked.seizures) for recording in corpus.recordings)
        scale = min(1.0, count / _SEIZURES_FOR_FULL_AUGMENTATION)
        made = run("Varying", augment, [(name, backgrounds, seizures, scale) for name in names])
        corpus.examples |= zip(names, made, strict=True)
    return corpus


def train(corpus: Corpus, settings: Settings, false_per_day: float, run: Runner) -> Training:
    folds = folds_of(corpus.seizures_by_person)
    fold_of = {person: number for number, people in enumerate(folds) for person in people}

    # On the scalp fast activity is muscle, and a network that learned so would fail in the brain.
    unused = FAST if corpus.is_scalp_only else ()
    keys = [Folds(c) for size in range(3) for c in combinations(range(len(folds)), size)]
    left_out = [({person for fold in key for person in folds[fold]},) for key in keys]
    fitted = run("Fitting", partial(fit, corpus.examples, without=unused), left_out)
    fits = {key: found for key, found in zip(keys, fitted, strict=True) if found}
    if Folds() not in fits:
        raise UserError(
            "there is too little to fit to: it takes marked seizures, and a minute or more of "
            "signal without one"
        )

    trials: dict[Folds, list[Trial]] = defaultdict(list)
    own_folds = [fold_of[recording.marked.person] for recording in corpus.recordings]
    blind = [{key: each for key, each in fits.items() if own in key} for own in own_folds]
    work = partial(try_levels, baseline_s=settings.detection.baseline_s)
    tried = run("Choosing levels", work, list(zip(corpus.recordings, blind, strict=True)))
    for own, by_fit in zip(own_folds, tried, strict=True):
        for key, trial in by_fit.items():
            trials[key - {own}].append(trial)

    def model_of(key: Folds, found: Fit) -> Model:
        levels = choose_levels(trials[key], false_per_day)
        return Model(levels=levels, seizure=found.seizure, hook_up=found.hook_up)

    models = {key: model_of(key, found) for key, found in fits.items() if len(key) < 2}
    replays = [
        (recording, models[Folds([own])], settings.detection)
        for recording, own in zip(corpus.recordings, own_folds, strict=True)
        if Folds([own]) in models
    ]
    facts = {
        "seizmon": metadata.version("seizmon"),
        "fitted_to": _sources(corpus.recordings),
        "options": {
            "false_per_day": false_per_day,
            "reference": settings.signal.reference,
            "baseline_s": settings.detection.baseline_s,
            "scikit_learn": metadata.version("scikit-learn"),
        },
    }
    model = models[Folds()].model_copy(update=facts)
    return Training(model, corpus.recordings, len(folds), list(run("Scoring", replay, replays)))


def replay_rival(
    recordings: Sequence[Described], settings: Settings, run: Runner
) -> list[Replayed]:
    """The same recordings under the model that the settings select."""
    model = load_model(settings.detection.model)
    return list(
        run("Comparing", replay, [(each, model, settings.detection) for each in recordings])
    )


def _sources(recordings: Sequence[Described]) -> tuple[Source, ...]:
    folders: dict[str, list[Described]] = defaultdict(list)
    for recording in recordings:
        folders[recording.marked.folder].append(recording)
    return tuple(
        Source(
            folder=folder,
            profiles=tuple(sorted({each.profile for each in inside})),
            recordings=len(inside),
            people=len({each.marked.person for each in inside}),
            seizures=sum(len(each.marked.seizures) for each in inside),
            hours=round(sum(each.duration_s for each in inside) / 3600, 3),
        )
        for folder, inside in folders.items()
    )
