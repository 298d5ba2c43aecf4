"""Finds a change of gain: a sudden step in size, the same in every band and on most channels."""

from collections import deque

import numpy as np

from monitor.base.catalog import BANDS
from monitor.base.results import Floats
from monitor.engine.measures.descriptors import AT

# The first three cover just the last second, so they show a step at once.
_NAMES = ("fast_amplitude", "gamma_amplitude", "slow_amplitude", *BANDS[1:])
_AT = np.array([AT[name] for name in _NAMES])
_BEFORE_TICKS, _FEWEST_BEFORE = 30, 5
_SOONEST_CONFIRMED, _LATEST_CONFIRMED = 10, 40
_SUSPECTED_STEP, _CONFIRMED_STEP = np.log(1.35), np.log(1.7)
_HUGE_STEP = np.log(6)
_AGREEING = 0.6
_MANY_CHANNELS = 4


class GainWatch:
    """The score leans on size, so a step is taken off for as long as it could be one of gain."""

    def __init__(self) -> None:
        self._before: deque[Floats] = deque(maxlen=_BEFORE_TICKS)
        self._since: list[Floats] = []
        self._reference = np.empty(0)
        self.step: Floats | None = None
        """The log of each channel's change of gain, while one is suspected."""
        self.is_confirmed = False
        """`step` has lasted. That holds for one tick, after which the watch starts afresh."""

    def update(self, descriptors: Floats, in_seizure: bool) -> None:
        if self.is_confirmed:
            self._before = deque(self._since[2:], _BEFORE_TICKS)
            self._since, self.is_confirmed = [], False
        bands = descriptors.take(_AT, axis=1)
        if not self._since and not in_seizure and self._leaps(bands):
            self._reference = _median(np.array(self._before)[:-1])
            self._since = [bands]
        elif self._since:
            self._since.append(bands)
        self.step = None
        if 0 < len(self._since) <= _LATEST_CONFIRMED and not in_seizure:
            self._weigh()
        if self.step is None:
            self._before.extend(self._since or [bands])
            self._since = []

    def _leaps(self, bands: Floats) -> bool:
        """Whether most channels' fast activity has just changed as far as a step would take it."""
        if len(self._before) < _FEWEST_BEFORE:
            return False
        earlier = (self._before[-2][:, 0] + self._before[-4][:, 0]) / 2
        leap = np.abs(bands[:, 0] - earlier)
        leaping = np.count_nonzero(leap > _SUSPECTED_STEP)
        return bool(leaping and leaping >= _AGREEING * np.count_nonzero(leap >= 0))

    def _weigh(self) -> None:
        ticks = len(self._since)
        # Spectra take two ticks to lie wholly after the step.
        rises = _median(np.array(self._since[min(ticks - 1, 2) :])) - self._reference
        rises = rises[:, : 3 if ticks < 3 else None]
        known = np.isfinite(rises).all(axis=1)
        if not known.any():
            return
        profile = _median(rises[known])
        # The highest band may hold only the converter's noise, which no gain changes.
        bands = np.delete(profile, 1)
        step = float(_median(bands))
        chance = 1 / np.sqrt(max(ticks - 2, 1))
        misfits = np.sort(np.append(np.abs(bands - step), profile[1] - step))
        if known.sum() >= _MANY_CHANNELS:
            # Their agreement is the stronger sign, so rhythms may come and go in a band or two.
            is_level = misfits[-1 if ticks < 3 else -3] < 0.35 + 0.15 * chance
        else:
            # No seizure starts with a huge step in every band, so that earns some slack.
            slack = 0.2 + 0.2 * chance + max(abs(step) - _HUGE_STEP, 0.0)
            is_level = misfits[-1] < slack and abs(step) > _CONFIRMED_STEP
        apart = np.abs(_median(np.delete(rises, 1, axis=1).T) - step)
        alike = np.count_nonzero(apart < 0.2 + 0.2 * chance) >= _AGREEING * known.sum()
        lasts = min(abs(step), profile[0] * np.sign(step)) > _SUSPECTED_STEP * 0.7
        if is_level and alike and lasts:
            self.step = np.where(apart < max(0.7 * abs(step), 0.4), step, 0.0)
            exact = misfits[-2] < 0.1 + 0.005 * ticks and misfits[-1] < 0.2 + 0.01 * ticks
            large = abs(step) >= _CONFIRMED_STEP
            self.is_confirmed = bool(ticks >= _SOONEST_CONFIRMED and exact and large)


def _median(values: Floats) -> Floats:
    """Along the first axis, at a fraction of the cost of NumPy's on so few values."""
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2)
