"""Finds a change of gain: a sudden step in size, the same in every band and on most channels."""

from collections import deque
from typing import NamedTuple

import numpy as np

from kernels.rows import leaping_share
from monitor.base.catalog import BANDS
from monitor.base.results import Flags, Floats
from monitor.engine.measures.descriptors import AT

# The first three cover just the last second, so they show a step at once.
_NAMES = ("fast_amplitude", "gamma_amplitude", "slow_amplitude", *BANDS[1:])
_AT = np.array([AT[name] for name in _NAMES])
_HIGHEST, _PROMPT = 1, 3
_BEFORE_TICKS, _FEWEST_BEFORE = 30, 5
_SOONEST_CONFIRMED, _LATEST_CONFIRMED = 10, 40
_SUSPECTED_STEP, _CONFIRMED_STEP = np.log(1.35), np.log(1.7)
_SUSPECTED_STEP_ON_FEW = np.log(1.5)
_HUGE_STEP = np.log(6)
_AGREEING = 0.6
_STEADY = 0.25
_MANY_CHANNELS = 4


class GainWatch:
    """The score leans on size, so a step is taken off for as long as it could be one of gain."""

    def __init__(self) -> None:
        self._before: deque[Floats] = deque(maxlen=_BEFORE_TICKS)
        self._since: list[Floats] = []
        self._reference = self._scatter = np.empty(0)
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
            before = np.array(self._before)[:-1]
            self._reference = _median(before)
            self._scatter = 1.5 * _median(np.abs(before - self._reference))
            self._since = [bands]
        elif self._since:
            self._since.append(bands)
        self.step, stands = None, False
        if 0 < len(self._since) <= _LATEST_CONFIRMED and not in_seizure:
            stands = self._weigh()
        if not stands:
            self._before.extend(self._since or [bands])
            self._since = []

    def _leaps(self, bands: Floats) -> bool:
        """Whether most channels' fast activity has just changed as far as a step would take it."""
        if len(self._before) < _FEWEST_BEFORE:
            return False
        limit = _SUSPECTED_STEP if len(bands) >= _MANY_CHANNELS else _SUSPECTED_STEP_ON_FEW
        return leaping_share(bands, self._before[-2], self._before[-4], 0, limit) >= _AGREEING

    def _weigh(self) -> bool:
        """Sets `step` if the signal fits one just now, and says whether it still may."""
        ticks = len(self._since)
        # Spectra take two ticks to lie wholly after the step.
        rises = _median(np.array(self._since[min(ticks - 1, 2) :])) - self._reference
        rises = rises[:, : _PROMPT if ticks < 3 else None]
        known = np.asarray(np.isfinite(rises).all(axis=1))
        if not known.any():
            return False
        profile, chance = _median(rises[known]), 1 / np.sqrt(max(ticks - 2, 1))
        are_many = known.sum() >= _MANY_CHANNELS
        if are_many:
            step, is_level, exact = _fit_on_many(profile, ticks, chance)
        elif self._is_square(known, profile[0]):
            scatter = self._scatter[known, : profile.size].mean(axis=0)
            step, is_level, exact = _fit_on_few(profile, scatter, chance)
        else:
            return False
        apart = np.abs(_median(np.delete(rises, _HIGHEST, axis=1).T) - step)
        agreeing = np.count_nonzero(apart < 0.2 + 0.2 * chance) >= _AGREEING * known.sum()
        alike = agreeing if are_many else np.ptp(rises[known, 0]) < 0.3 + 0.2 * chance
        lasts = min(abs(step), profile[0] * np.sign(step)) > _SUSPECTED_STEP * 0.7
        large = abs(step) >= _CONFIRMED_STEP
        if is_level and alike and lasts:
            self.step = np.where(
                apart < max(0.7 * abs(step), 0.4 if are_many else np.inf), step, 0.0
            )
            self.is_confirmed = bool(ticks >= _SOONEST_CONFIRMED and exact and large)
        # One second of a few channels is too noisy to rule a step out.
        return self.step is not None or bool(lasts and large and not are_many)

    def _is_square(self, known: Flags, step: float) -> bool:
        """Whether fast activity was steady, stepped at once and stays there, as no seizure does."""
        around = np.array([self._before[-2], *self._since])
        before, *after = (around[:, known, 0] - self._reference[known, 0]).mean(axis=1)
        after = after[1:] or after  # the first tick may hold only a part of the step
        strays = np.sort(np.abs(np.subtract(after, step)))
        was_steady = self._scatter[known, 0].mean() < _STEADY or abs(step) > 2 * _HUGE_STEP
        at_once = max(abs(before), abs(after[0] - step)) < 0.25 + 0.1 * abs(step)
        return bool(was_steady and at_once and (strays[: len(strays) * 9 // 10] < 0.4).all())


class _Fit(NamedTuple):
    step: float
    is_level: bool
    """Every band has moved by about `step`."""
    is_exact: bool


def _fit_on_many(profile: Floats, ticks: int, chance: float) -> _Fit:
    """Their agreement is the stronger sign, so rhythms may come and go in a band or two."""
    step = float(_median(np.delete(profile, _HIGHEST)))
    misfits = np.sort(_misfits(profile, step))
    return _Fit(
        step,
        is_level=misfits[-1 if ticks < 3 else -3] < 0.35 + 0.15 * chance,
        is_exact=misfits[-2] < 0.1 + 0.005 * ticks and misfits[-1] < 0.2 + 0.01 * ticks,
    )


def _fit_on_few(profile: Floats, scatter: Floats, chance: float) -> _Fit:
    """Each band is held to how far it strays by itself."""
    errors = 0.06 + (chance + 0.2) * scatter
    weights = np.delete(errors, _HIGHEST) ** -2
    step = float(np.delete(profile, _HIGHEST) @ weights / weights.sum())
    # No seizure starts with a huge step in every band, so that earns some slack.
    errors += 0.5 * max(abs(step) - _HUGE_STEP, 0.0)
    # A narrow band that has risen less than the rest is no sign of a seizure.
    errors[_PROMPT:] *= 1 + (profile[_PROMPT:] < step)
    misfit = np.sqrt(np.mean((_misfits(profile, step) / errors) ** 2))
    return _Fit(step, is_level=misfit < 1 and abs(step) > _CONFIRMED_STEP, is_exact=misfit < 0.7)


def _misfits(profile: Floats, step: float) -> Floats:
    """The highest band may hold only the converter's noise, which no gain changes."""
    misfits = np.abs(profile - step)
    misfits[_HIGHEST] = max(profile[_HIGHEST] - max(step, 0.0), 0.0)
    return misfits


def _median(values: Floats) -> Floats:
    """Along the first axis, at a fraction of the cost of NumPy's on so few values."""
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2)
