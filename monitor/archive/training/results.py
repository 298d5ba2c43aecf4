"""Sums up replayed recordings, and says whether one model is better than another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from monitor.archive.scoring import Score, total
from monitor.archive.training.levels import ENOUGH_HOURS, starts_quiet, starts_seizing
from monitor.archive.training.pipeline import Training
from monitor.archive.training.replay import Replayed
from monitor.archive.training.store import Described
from monitor.engine.decision.model import Model

_ENOUGH_PATIENTS, _ENOUGH_SEIZURES = 5, 20
_CHANCE = 0.05


@dataclass(frozen=True)
class Results:
    """Recordings that open on a seizure have no baseline, so they count only at hook-up."""

    folders: dict[str, Score]
    total: Score
    curve: list[Score]
    """The total at each level."""
    found: list[int]
    """By recording."""
    end_delays_s: list[float]
    seizing_starts: list[bool]
    """Whether each was flagged."""
    quiet_starts: list[bool]

    @classmethod
    def of(cls, replays: Sequence[Replayed]) -> "Results":
        armed = [each for each in replays if not starts_seizing(each.described)]
        folders = dict.fromkeys(each.described.marked.folder for each in armed)
        return cls(
            {
                folder: total(
                    each.score for each in armed if each.described.marked.folder == folder
                )
                for folder in folders
            },
            total(each.score for each in armed),
            [total(level) for level in zip(*(each.curve for each in armed), strict=True)],
            [len(each.score.delays_s) for each in armed],
            [delay for each in armed for delay in each.end_delays_s],
            [each.flagged_at_hook_up for each in replays if starts_seizing(each.described)],
            [each.flagged_at_hook_up for each in replays if starts_quiet(each.described)],
        )


def share_interval(count: int, of: int) -> tuple[float, float]:
    """The exact 95% binomial interval."""
    low, high = stats.binomtest(count, of).proportion_ci()
    return low, high


def median_interval(values: Sequence[float]) -> tuple[float, float] | None:
    """A 95% interval from order statistics, which takes six values or more."""
    rank = int(stats.binom.ppf(0.025, len(values), 0.5)) if values else 0
    return (sorted(values)[rank - 1], sorted(values)[-rank]) if rank else None


def _shortfalls(recordings: Sequence[Described]) -> list[str]:
    """The ways in which the data are too little to trust a fit or its figures."""
    patients = len({each.marked.person for each in recordings if each.marked.seizures})
    seizures = sum(len(each.marked.seizures) for each in recordings)
    hours = sum(each.quiet_h for each in recordings)
    facts = (
        ("people with seizures", patients, _ENOUGH_PATIENTS),
        ("seizures", seizures, _ENOUGH_SEIZURES),
        ("hours without a seizure", hours, ENOUGH_HOURS),
    )
    return [
        f"{what}: {got:.2g}, of {enough:g} needed" for what, got, enough in facts if got < enough
    ]


def _gains(new: Results, old: Results) -> list[str]:
    """What `new` does better than `old` by more than chance would explain."""

    def more_often(wins: int, losses: int) -> bool:
        return wins > losses and stats.binomtest(wins, wins + losses).pvalue < _CHANCE

    extra = np.subtract(new.found, old.found)
    delays = (new.total.delays_s, old.total.delays_s)
    sooner = all(delays) and stats.mannwhitneyu(*delays, alternative="less").pvalue < _CHANCE / 2
    verdicts = {
        "finds more seizures": more_often(int(extra.clip(0).sum()), int((-extra).clip(0).sum())),
        "raises fewer false alarms": more_often(old.total.false, new.total.false),
        "alarms sooner": sooner,
    }
    return [words for words, holds in verdicts.items() if holds]


def _verdict(new: Results, old: Results, rival: str) -> str:
    better, worse = (" and ".join(_gains(*pair)) for pair in ((new, old), (old, new)))
    if better and worse:
        return f"It is a trade: the new model {better}, but {rival} {worse}."
    if better:
        return f"The new model is better than {rival}: it {better}."
    reason = f", which {worse}" if worse else ": any difference could be chance"
    return f"The new model is no better than {rival}{reason}."


def findings(training: Training, new: Results, old: Results, name: str, rival: Model) -> list[str]:
    """What a lab should know before it uses the new model, in plain sentences."""
    said = []
    if lacking := _shortfalls(training.recordings):
        said.append(
            f"There is too little data to trust this model ({'; '.join(lacking)}). "
            f"Keep to {name} until there is more."
        )
    if not new.total.seizures:
        return [*said, "It could not be judged, which takes seizures from two people or more."]
    said.append(
        f"Its figures are from {training.folds} folds by person, each left out of the fit and of "
        "the choice of levels."
    )
    if unscored := len(training.recordings) - len(training.left_out):
        said.append(
            f"{unscored} recordings are not scored: without them there is too little to fit."
        )
    if set(rival.fitted_to) & set(training.model.fitted_to):
        said.append(f"Some of these recordings were in the fit of {name}, which flatters it.")
    return [*said, _verdict(new, old, name)]
