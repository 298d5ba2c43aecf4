"""Computes the measures of consecutive windows for a group of channels."""

import math
from collections import deque
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kernels import diffusion_entropy, wolf_lyapunov
from kernels.rows import (
    beta_of,
    dfa_rows,
    fit_rows,
    lyapunov_of,
    q_of,
    rate_and_spread_rows,
    ratio,
    scaling_of,
    separation_of,
    spread_rows,
    tally_rows,
    verdict_of,
)
from monitor.base.catalog import GROUPS, Group
from monitor.base.results import Floats
from monitor.base.settings.detection import MeasureSettings
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ
from monitor.engine.conditioning.groups import joined
from monitor.engine.measures.cutter import Window
from monitor.engine.measures.shells import SHELL_PER_SD, Followed, Shells

_ENVELOPE_RADII = np.array([0.5, 1.0, 2.0])
_THETA_STRIDE = 4  # the band is so oversampled that every fourth sample gives the same median
_SD_PER_MEDIAN = 1.4826  # for a Gaussian


class MeasureBank:
    """Serves one gapless stretch. Its results have a row per window and channel."""

    def __init__(self, part: slice, window: int, settings: MeasureSettings) -> None:
        self._part, self._window, self._max_pairs = part, window, settings.max_pairs
        channels = part.stop - part.start
        self._shells = Shells(channels, self._max_pairs)
        windows_pooled = math.ceil(settings.pool_s * ANALYSIS_RATE_HZ / window)
        self._tallies: deque[Floats] = deque(maxlen=windows_pooled)
        self._tallied_to = 0
        self._pooled = np.full((len(GROUPS["pooled"]), channels), np.nan)
        self._windows: Sequence[Window] = ()
        self._copied: Floats | None = None
        self._followed: Followed | None = None

    def take(self, windows: Sequence[Window]) -> None:
        """Move on to these. What was not measured of the last ones is passed over."""
        self._windows, self._followed, self._copied = windows, None, None

    @property
    def _rows(self) -> Floats:
        """Copied only on demand, since of most windows the amplitude alone is wanted."""
        if self._copied is None:
            self._copied = self._own(each.signal for each in self._windows)
        return self._copied

    def measure(self, groups: Iterable[Group]) -> dict[str, Floats]:
        values: dict[str, Floats] = {}
        for group in groups:
            values |= zip(GROUPS[group], self._columns(group), strict=True)
        if (usable := self._own(each.usable for each in self._windows)).all():
            return values
        return {name: np.where(usable, column, np.nan) for name, column in values.items()}

    def followed(self) -> Followed:
        """The shells carry on from window to window, so each is followed only once."""
        if self._followed is None:
            radii = self._radii().reshape(len(self._windows), -1)
            found = map(self._shells.follow, self._rows.reshape(*radii.shape, -1), radii)
            self._followed = Followed(*map(joined, zip(*found, strict=True)))
        return self._followed

    def _own(self, arrays: Iterable[NDArray[Any]]) -> NDArray[Any]:
        return joined([array[self._part] for array in arrays])

    def _radii(self) -> Floats:
        scale: Floats = self._own(each.scale for each in self._windows)
        if (unknown := np.isnan(scale)).any():  # the first window stands in for a baseline
            scale = np.where(unknown, self._own(each.amplitude for each in self._windows), scale)
        return SHELL_PER_SD * scale

    def _columns(self, group: Group) -> Iterable[Floats]:
        if group == "amplitude":
            return [self._own(each.amplitude for each in self._windows)]
        rows = self._rows
        match group:
            case "psic":
                curves, pairs, growth = self.followed()
                beta, lyapunov = beta_of(curves), lyapunov_of(curves) * ANALYSIS_RATE_HZ
                return beta, q_of(beta), lyapunov, pairs, SHELL_PER_SD * growth
            case "dfa":
                alpha1, alpha2, ln_kappa, dominant_hz = dfa_rows(rows, ANALYSIS_RATE_HZ, False)
                return alpha1, alpha2, ln_kappa, dominant_hz, ratio(alpha2, alpha1)
            case "crossings":
                return rate_and_spread_rows(rows, ANALYSIS_RATE_HZ)
            case "recent":
                return self._sub_window_measures()
            case "fit":
                beta, q, lambda_q = fit_rows(self.followed().curves)
                return beta, q, lambda_q * ANALYSIS_RATE_HZ
            case "pooled":
                return np.hstack([self._pool(each) for each in self._windows])
            case "classic_dfa":
                return dfa_rows(rows, ANALYSIS_RATE_HZ, True)[:2]
            case "wolf":
                return [np.array([wolf_lyapunov(row, ANALYSIS_RATE_HZ) for row in rows])]
            case "envelope":
                return self._envelope(self._radii() * self.followed().growth)
            case _:
                found = [diffusion_entropy(row, ANALYSIS_RATE_HZ) for row in rows]
                return np.array([(s.delta, s.saturation_bits, s.ripple_hz) for s in found]).T

    def _sub_window_measures(self) -> Iterable[Floats]:
        windows = self._windows
        recent = self._rows[:, -windows[0].theta.shape[1] :].copy()
        deviation, mean_step = spread_rows(recent)
        # A median ignores blinks and pops, which fill only a small part of the time.
        sizes = np.sort(np.abs(self._own(each.theta[:, ::_THETA_STRIDE] for each in windows)))
        theta = _SD_PER_MEDIAN * sizes[:, sizes.shape[1] // 2]
        # One at a time, since the first windows of 2 s hold less of the rhythm than the rest.
        crossings_hz, rhythm_cv = np.hstack(
            [rate_and_spread_rows(self._own([each.rhythm]), ANALYSIS_RATE_HZ) for each in windows]
        )
        return (
            mean_step * ANALYSIS_RATE_HZ,
            theta,
            ratio(theta, deviation),
            rate_and_spread_rows(recent, ANALYSIS_RATE_HZ)[0],
            crossings_hz / 2,
            rhythm_cv,
        )

    def _pool(self, window: Window) -> Floats:
        """Tally each window that shares no sample with the last one tallied."""
        if window.end - self._tallied_to >= self._window:
            self._tallied_to = window.end
            self._tallies.append(tally_rows(self._own([window.signal]), ANALYSIS_RATE_HZ))
            self._pooled = scaling_of(np.sum(self._tallies, axis=0))
        return self._pooled

    def _envelope(self, radii: Floats) -> tuple[Floats, Floats]:
        found = [
            Shells(len(radii), self._max_pairs).follow(self._rows, radii * size)
            for size in _ENVELOPE_RADII
        ]
        curves = np.stack([each.curves for each in found], axis=1)
        curves[np.any([each.growth > 1 for each in found], axis=0)] = np.nan
        return separation_of(curves, _ENVELOPE_RADII), verdict_of(curves, _ENVELOPE_RADII)
