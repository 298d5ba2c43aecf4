"""Zero crossings. Source: Lin, Sharif and Kwan, on the scaling of background EEG and alpha."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kernels._arrays import Floats, as_floats, as_series, positive, ratio
from kernels._jit import inner, jit
from kernels._vector import lowest_bit

Flags = NDArray[np.bool_]

_ALPHA_S = (1 / 24, 1 / 16)
_STEADY_S = (math.exp(-5), math.exp(-1))
# The paper gives no width for a steady run, so it gets the width of the alpha range.
_STEADY_RATIO = _ALPHA_S[1] / _ALPHA_S[0]
_MIN_RUN = 3
_ALPHA_HZ = (8.0, 12.0)
_INTERVAL_FIT_S = (0.012, 1.2)
_RUN_FIT_S = (0.28, 5.0)  # shorter runs come in too few lengths for a density
_BINS = 10
_MASK_BITS = 64  # samples are compared so many at a time, which compiles to vectors
_MIN_COUNT, _MIN_BINS = 20, 3
TALLY_SIZE = 2 * _BINS + 2


@dataclass(frozen=True)
class ZeroCrossings:
    rate_hz: float
    """Crossings per second."""
    interval_cv: float
    """The intervals' standard deviation over their mean."""
    intervals_s: Floats
    """The set C."""
    in_alpha_run: Flags
    """Which intervals form the set A."""
    fractal: Flags
    """Which intervals form the fractal set."""
    alpha_runs_s: Floats
    """The length L of each alpha run."""


@dataclass(frozen=True)
class CrossingScaling:
    nu: float
    phi: float
    nu_plus_phi: float
    alpha_ratio: float
    """Rα, the share of power in 8-12 Hz."""


@jit
def _intervals(x: Floats, rate_hz: float) -> tuple[Floats, int]:
    """The intervals in seconds, and the number of crossings: -1 if x is flat or not finite."""
    is_finite, varies = True, False
    for i in range(x.size):
        is_finite &= abs(x[i]) < np.inf
        varies |= x[i] != x[0]
    if not (is_finite and varies):
        return np.empty(0), -1
    after, count = np.empty(x.size + 1, np.uint32), 0
    for first in range(1, x.size, _MASK_BITS):
        earlier, later, mask = x[first - 1 :], x[first : first + _MASK_BITS], 0
        for k in range(later.size):
            mask |= int((earlier[k] < 0) != (later[k] < 0)) << k
        while mask:
            after[np.uint32(count)] = first + lowest_bit(mask)
            mask &= mask - 1
            count += 1
    intervals = np.empty(max(count - 1, 0))
    previous = 0.0
    for k in range(count):
        i = after[k]
        time = (i - x[i] / (x[i] - x[i - 1])) / rate_hz
        if k:
            intervals[k - 1] = time - previous
        previous = time
    return intervals, count


@jit
def rate_and_spread_rows(windows: Floats, rate_hz: float) -> Floats:
    """The crossing rate and the intervals' coefficient of variation, shaped (2, rows)."""
    results = np.full((2, len(windows)), np.nan)
    for row in range(len(windows)):
        intervals, count = _intervals(windows[row], rate_hz)
        if count >= 0:
            results[0, row] = count * rate_hz / windows.shape[1]
        if intervals.size >= 2:
            total = squares = 0.0
            for interval in intervals:
                total += interval
            mean = total / intervals.size
            for interval in intervals:
                squares += (interval - mean) ** 2
            results[1, row] = math.sqrt(squares / intervals.size) / mean
    return results


@jit
def _classify(intervals: Floats) -> tuple[Flags, Flags, Floats]:
    """Which intervals are alpha, which are fractal, and the alpha runs' lengths."""
    alpha, fractal = np.zeros(intervals.size, np.bool_), np.ones(intervals.size, np.bool_)
    runs = np.zeros(intervals.size // _MIN_RUN + 1)
    found = start = 0
    for stop in range(intervals.size + 1):
        if stop < intervals.size and _ALPHA_S[0] <= intervals[stop] <= _ALPHA_S[1]:
            continue
        if stop - start >= _MIN_RUN:
            for k in range(start, stop):
                alpha[k], fractal[k] = True, False
                runs[found] += intervals[k]
            found += 1
        start = stop + 1
    for first in range(intervals.size - _MIN_RUN + 1):
        least, most = np.inf, 0.0
        for k in range(first, first + _MIN_RUN):
            least, most = min(least, intervals[k]), np.inf if alpha[k] else max(most, intervals[k])
        if _STEADY_S[0] <= least and most <= min(_STEADY_S[1], _STEADY_RATIO * least):
            for k in range(first, first + _MIN_RUN):
                fractal[k] = False
    return alpha, fractal, runs[:found]


@inner
def _count(value: float, fit_range: tuple[float, float], histogram: Floats) -> None:
    if fit_range[0] <= value < fit_range[1]:
        position = math.log(value / fit_range[0]) / math.log(fit_range[1] / fit_range[0])
        histogram[min(int(position * _BINS), _BINS - 1)] += 1


@jit
def _histograms(windows: Floats, rate_hz: float, tallies: Floats) -> None:
    for row in range(len(windows)):
        intervals = _intervals(windows[row], rate_hz)[0]
        _, fractal, runs = _classify(intervals)
        for k in range(intervals.size):
            if fractal[k]:
                _count(intervals[k], _INTERVAL_FIT_S, tallies[row, :_BINS])
        for run in runs:
            _count(run, _RUN_FIT_S, tallies[row, _BINS : 2 * _BINS])


def tally_rows(windows: Floats, rate_hz: float) -> Floats:
    """Per row: histograms of fractal intervals and alpha runs, then alpha and total power.

    Tallies add up, which is how windows are pooled. A row that is not finite adds nothing.
    """
    tallies = np.zeros((len(windows), TALLY_SIZE))
    if windows.shape[1] < 2:
        return tallies
    clean = np.where(np.isfinite(windows).all(axis=1, keepdims=True), windows, 0.0)
    _histograms(clean, rate_hz, tallies)
    power = np.abs(np.fft.rfft(clean - clean[:, :1])[:, 1:]) ** 2
    hz = np.fft.rfftfreq(windows.shape[1], 1 / rate_hz)[1:]
    tallies[:, -2] = power[:, (hz >= _ALPHA_HZ[0]) & (hz <= _ALPHA_HZ[1])].sum(axis=1)
    tallies[:, -1] = power.sum(axis=1)
    return tallies


def _exponent(counts: Floats, fit_range: tuple[float, float]) -> Floats:
    """Minus the slope of ln density against ln size, each bin weighted by its count."""
    ln_size = np.arange(_BINS) * math.log(fit_range[1] / fit_range[0]) / _BINS
    ln_density = np.log(np.maximum(counts, 1)) - ln_size
    total = counts.sum(axis=1, keepdims=True)
    centred = ln_size - ratio((counts * ln_size).sum(axis=1, keepdims=True), total)
    fitted = ratio((counts * centred * ln_density).sum(axis=1), (counts * centred**2).sum(axis=1))
    enough = (total[:, 0] >= _MIN_COUNT) & ((counts > 0).sum(axis=1) >= _MIN_BINS)
    return np.where(enough, -fitted, np.nan)


def scaling_of(tallies: Floats) -> Floats:
    """ν, φ, ν + φ and Rα, shaped (4, rows)."""
    nu = _exponent(tallies[:, :_BINS], _INTERVAL_FIT_S)
    phi = _exponent(tallies[:, _BINS : 2 * _BINS], _RUN_FIT_S)
    return np.array([nu, phi, nu + phi, ratio(tallies[:, -2], tallies[:, -1])])


def zero_crossings(x: ArrayLike, rate_hz: float = 250.0) -> ZeroCrossings:
    """The intervals between x's crossings of zero, timed by linear interpolation.

    An alpha run is three or more consecutive intervals of 1/24 to 1/16 s. The fractal set (the
    paper's equation 1c) drops those, and any three consecutive intervals between e⁻⁵ and e⁻¹ s
    that lie within a factor of 1.5. Remove any offset first.

    The rate is NaN if x is flat or holds NaN or infinity; the spread also under three crossings.
    """
    series, rate_hz = as_series(x), positive("rate_hz", rate_hz)
    per_second, spread = rate_and_spread_rows(series[None], rate_hz)[:, 0].tolist()
    intervals = _intervals(series, rate_hz)[0]
    return ZeroCrossings(per_second, spread, intervals, *_classify(intervals))


def crossing_scaling(x: ArrayLike, rate_hz: float = 250.0) -> CrossingScaling:
    """The exponents of p(τ) ~ τ^−ν for fractal intervals and p(L) ~ L^−φ for alpha runs, and Rα.

    x is one series, or a row for each of several to pool. ν is fitted over 12 ms to 1.2 s and φ
    over 0.28 to 5 s. An exponent is NaN with fewer than 20 values in its range, so φ needs about
    a minute of alpha. Rows that are flat or hold NaN are left out; all is NaN if none remains.
    """
    rows = np.atleast_2d(as_floats(x, "x", (1, 2)))
    pooled = tally_rows(rows, positive("rate_hz", rate_hz)).sum(axis=0, keepdims=True)
    return CrossingScaling(*scaling_of(pooled)[:, 0].tolist())
