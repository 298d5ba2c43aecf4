"""Finds a change of gain: a sudden step in size, the same in every band and on most channels."""

from collections import deque

import numpy as np

from monitor.base.catalog import BANDS
from monitor.base.results import Floats
from monitor.engine.measures.descriptors import AT

# The first two cover just the last second, so they show a step at once.
_AT = np.array([AT[name] for name in ("fast_amplitude", "slow_amplitude", *BANDS[1:])])
_BEFORE_TICKS, _CONFIRMED_AFTER = 12, 10
_SUSPECTED_STEP, _CONFIRMED_STEP = np.log(1.4), np.log(1.6)
_AGREEING = 0.75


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

    def update(self, descriptors: Floats) -> None:
        if self.is_confirmed:
            self._before = deque(self._since[2:], _BEFORE_TICKS)
            self._since, self.is_confirmed = [], False
        bands = descriptors.take(_AT, axis=1)
        if not self._since and self._leaps(bands):
            self._reference = np.median(list(self._before)[:-1], axis=0)
            self._since = [bands]
        elif self._since:
            self._since.append(bands)
        self.step = self._common_step() if self._since else None
        if self.step is not None and len(self._since) >= _CONFIRMED_AFTER:
            self.is_confirmed = bool(np.abs(self.step).max() >= _CONFIRMED_STEP)
            self.step = self.step if self.is_confirmed else None
        if self.step is None:
            self._before.extend(self._since or [bands])
            self._since = []

    def _leaps(self, bands: Floats) -> bool:
        """Whether most channels' fast activity has just leapt, as far as a step would take it."""
        if len(self._before) < _BEFORE_TICKS // 2:
            return False
        leap = np.abs(bands[:, 0] - self._before[-2][:, 0])
        leaping = np.count_nonzero(leap > _SUSPECTED_STEP)
        return bool(leaping and leaping >= _AGREEING * np.count_nonzero(leap >= 0))

    def _common_step(self) -> Floats | None:
        """The tolerance narrows as more ticks and channels take the chance out of the estimate."""
        ticks = len(self._since)
        # Spectra take two ticks to lie wholly after the step.
        rises = np.median(self._since[min(ticks - 1, 2) :], axis=0) - self._reference
        known = np.isfinite(rises).all(axis=1)
        if not known.any():
            return None
        profile = np.median(rises[known], axis=0)[: 2 if ticks < 3 else None]
        step = float(np.median(profile))
        tolerance = 0.2 + (0.25 + 0.25 / np.sqrt(known.sum())) / np.sqrt(max(ticks - 2, 1))
        apart = np.abs(rises[:, 0] - profile[0])
        alike = np.count_nonzero(apart < tolerance) >= _AGREEING * known.sum()
        level = np.abs(profile - step).max() < tolerance and abs(profile[0] - step) < tolerance / 2
        if not (alike and level and abs(step) > _SUSPECTED_STEP / 2):
            return None
        return np.where(apart < max(abs(step) / 2, tolerance), step, 0.0)
