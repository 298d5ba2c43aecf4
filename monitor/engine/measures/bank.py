"""Computes the measures of each window for a group of channels."""

import math
from collections import deque
from collections.abc import Collection, Iterable

import numpy as np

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
from monitor.base.catalog import OPTIONAL, OptionalGroup
from monitor.base.results import Flags, Floats, Measures
from monitor.base.ring import RingBuffer
from monitor.base.settings.detection import MeasureSettings
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ, Cascade, butterworth
from monitor.engine.measures.shells import SHELL_PER_SD, Shells

_ENVELOPE_RADII = np.array([0.5, 1.0, 2.0])
_THETA_HZ, _RHYTHM_HZ = (2.5, 8.0), (2.5, 14.0)
_RECENT_S, _RHYTHM_S = 2.0, 3.0
_THETA_STRIDE = 4  # the band is so oversampled that every fourth sample gives the same median
_SD_PER_MEDIAN = 1.4826  # for a Gaussian


class MeasureBank:
    """Holds the latest signal of some channels over one gapless stretch, and measures it."""

    def __init__(self, channels: int, window: int, hop: int, settings: MeasureSettings) -> None:
        self._channels, self._window, self._hop = channels, window, hop
        self._max_pairs = settings.max_pairs
        # Sub-windows cover at least a hop, so that no signal goes unseen.
        self._recent = max(hop, round(_RECENT_S * ANALYSIS_RATE_HZ))
        self._signal = RingBuffer(channels, window)
        self._theta = RingBuffer(channels, self._recent)
        self._rhythm = RingBuffer(channels, max(hop, round(_RHYTHM_S * ANALYSIS_RATE_HZ)))
        windows_pooled = math.ceil(settings.pool_s * ANALYSIS_RATE_HZ / window)
        self._tallies: deque[Floats] = deque(maxlen=windows_pooled)
        self._theta_filter = Cascade(butterworth(*_THETA_HZ), self._channels)
        self._rhythm_filter = Cascade(butterworth(*_RHYTHM_HZ), self._channels)
        self._shells = Shells(self._channels, self._max_pairs)
        self._unpooled = 0
        self._pooled = np.full((len(OPTIONAL["pooled"]), self._channels), np.nan)

    def measure(
        self, block: Floats, scale: Floats, usable: Flags, groups: Collection[OptionalGroup]
    ) -> Measures | None:
        """Take one hop, and measure the window that it completes. `scale` fixes the shells."""
        self._signal.write(block)
        self._theta.write(self._theta_filter(block))
        self._rhythm.write(self._rhythm_filter(block))
        self._unpooled += self._hop
        if len(self._signal) < self._window:
            return None
        windows = self._signal.latest()
        windows[~usable] = 0.0
        amplitude = spread_rows(windows)[0]
        # Before a channel has a baseline, its first window stands in for it.
        radii = SHELL_PER_SD * np.where(np.isnan(scale), amplitude, scale)
        curves, growth = self._shells.follow(windows, radii), self._shells.growth
        beta = beta_of(curves)
        alpha1, alpha2, ln_kappa, dominant_hz = dfa_rows(windows, ANALYSIS_RATE_HZ, False)
        crossing_rate, crossing_cv = rate_and_spread_rows(windows, ANALYSIS_RATE_HZ)
        values = {
            "psic_beta": beta,
            "psic_q": q_of(beta),
            "lyapunov_per_s": lyapunov_of(curves) * ANALYSIS_RATE_HZ,
            "psic_pairs": self._shells.pairs.astype(float),
            "psic_shell": SHELL_PER_SD * growth,
            "dfa_alpha1": alpha1,
            "dfa_alpha2": alpha2,
            "dfa_ln_kappa": ln_kappa,
            "dfa_dominant_hz": dominant_hz,
            "dfa_ratio": ratio(alpha2, alpha1),
            "crossing_rate_hz": crossing_rate,
            "crossing_cv": crossing_cv,
            "amplitude": amplitude,
            **self._sub_window_measures(),
        }
        for group in groups:
            if group not in ("moments", "inputs"):  # the engine adds those
                columns = self._optional(group, windows, curves, radii * growth)
                values |= zip(OPTIONAL[group], columns, strict=True)
        if not usable.all():
            values = {name: np.where(usable, column, np.nan) for name, column in values.items()}
        return Measures(values, curves)

    def _sub_window_measures(self) -> dict[str, Floats]:
        recent = self._signal.latest(self._recent)
        deviation, mean_step = spread_rows(recent)
        # A median ignores blinks and pops, which fill only a small part of the time.
        sizes = np.sort(np.abs(self._theta.latest()[:, ::_THETA_STRIDE]), axis=1)
        theta = _SD_PER_MEDIAN * sizes[:, sizes.shape[1] // 2]
        crossings_hz, rhythm_cv = rate_and_spread_rows(self._rhythm.latest(), ANALYSIS_RATE_HZ)
        return {
            "line_length": mean_step * ANALYSIS_RATE_HZ,
            "theta_amplitude": theta,
            "theta_share": ratio(theta, deviation),
            "recent_crossing_rate_hz": rate_and_spread_rows(recent, ANALYSIS_RATE_HZ)[0],
            "rhythm_hz": crossings_hz / 2,
            "rhythm_cv": rhythm_cv,
        }

    def _optional(
        self, group: OptionalGroup, windows: Floats, curves: Floats, radii: Floats
    ) -> Iterable[Floats]:
        match group:
            case "fit":
                beta, q, lambda_q = fit_rows(curves)
                return beta, q, lambda_q * ANALYSIS_RATE_HZ
            case "pooled":
                return self._pool(windows)
            case "classic_dfa":
                return dfa_rows(windows, ANALYSIS_RATE_HZ, True)[:2]
            case "wolf":
                return [np.array([wolf_lyapunov(row, ANALYSIS_RATE_HZ) for row in windows])]
            case "envelope":
                return self._envelope(windows, radii)
            case _:
                found = [diffusion_entropy(row, ANALYSIS_RATE_HZ) for row in windows]
                return np.array([(s.delta, s.saturation_bits, s.ripple_hz) for s in found]).T

    def _pool(self, windows: Floats) -> Floats:
        """Tally each window that shares no sample with the last one tallied."""
        if self._unpooled >= self._window:
            self._unpooled = 0
            self._tallies.append(tally_rows(windows, ANALYSIS_RATE_HZ))
            self._pooled = scaling_of(np.sum(self._tallies, axis=0))
        return self._pooled

    def _envelope(self, windows: Floats, radii: Floats) -> tuple[Floats, Floats]:
        shells = [Shells(self._channels, self._max_pairs) for _ in _ENVELOPE_RADII]
        followed = zip(shells, _ENVELOPE_RADII, strict=True)
        curves = np.stack([shell.follow(windows, radii * size) for shell, size in followed], axis=1)
        curves[np.any([shell.growth > 1 for shell in shells], axis=0)] = np.nan
        return separation_of(curves, _ENVELOPE_RADII), verdict_of(curves, _ENVELOPE_RADII)
