"""Keeps a bounded sample of any number of examples."""

from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from monitor.base.results import Flags, Floats
from monitor.engine.decision.inputs import NAMES


@dataclass(frozen=True)
class Examples:
    """One row for each second of a channel."""

    inputs: NDArray[np.float16]
    weight: Floats
    armed: Flags
    """It had a baseline."""
    interest: Floats
    """How much it looks like a seizure at a glance, which is its claim to be kept."""
    people: NDArray[np.int64]
    """The two people whose signal is in it, who are one and the same unless it is a mixture."""

    @classmethod
    def of(cls, inputs: Floats, weight: Floats, armed: Flags, people: tuple[int, int]) -> Self:
        known = np.isfinite(inputs).all(axis=1)
        kept = inputs[known]
        return cls(
            kept.astype(np.float16),
            weight[known],
            armed[known],
            np.exp(np.minimum(glance(kept, armed[known]), 4.0)),
            np.tile(people, (len(kept), 1)),
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        parts = parts or [cls.of(np.empty((0, len(NAMES))), np.empty(0), np.empty(0, bool), (0, 0))]
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, rows: Flags | NDArray[np.int64]) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


def _column(inputs: Floats, name: str) -> Floats:
    return inputs[..., NAMES.index(name)]


def glance(inputs: Floats, armed: Flags) -> Floats:
    """A rough score that needs no fit: a new peak in the spectrum, and a rhythm.

    It picks the channels of a seizure, which marks do not name, and the quiet seconds that are
    worth keeping. A fitted score could do both, but would carry left-out people into the fit.
    """
    rhythm = _column(inputs, "slow:value:autocorrelation") - 0.35
    risen = _column(inputs, "slow:novelty:smooth_height") + _column(
        inputs, "slow:rise:slow_amplitude"
    )
    return np.asarray(4 * rhythm + 1.5 * np.where(armed, risen - 0.5, 0.0))


class Reservoir:
    """Priority sampling (Duffield, Lund and Thorup 2007): sums of weights stay unbiased."""

    def __init__(self, capacity: int, rng: np.random.Generator) -> None:
        self._capacity, self._rng = capacity, rng
        self._parts: list[Examples] = []
        self._priorities: list[Floats] = []
        self._bar = 0.0

    def add(self, examples: Examples) -> None:
        priority = examples.weight * examples.interest / (1 - self._rng.random(len(examples)))
        if (passing := priority > self._bar).any():
            self._parts.append(examples[passing])
            self._priorities.append(priority[passing])
        if sum(map(len, self._priorities)) > 1.5 * self._capacity:
            self._trim()

    def sample(self) -> Examples:
        self._trim()
        (kept,) = self._parts
        return replace(kept, weight=np.maximum(kept.weight, self._bar / kept.interest))

    def _trim(self) -> None:
        examples, priority = Examples.joined(self._parts), np.concatenate([[], *self._priorities])
        if len(examples) > self._capacity:
            self._bar = float(np.sort(priority)[-self._capacity - 1])
        passing = priority > self._bar
        self._parts, self._priorities = [examples[passing]], [priority[passing]]
