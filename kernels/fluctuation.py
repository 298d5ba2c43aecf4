"""Detrended fluctuation analysis. Source: Hwa and Ferree, Phys. Rev. E 66 (2002) 021901."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from kernels._arrays import Floats, Integers, as_series, positive
from kernels._jit import inner, inner_inlined, inner_reordered, jit
from kernels._lanes import DOUBLES, Vector, fused, lane, load, load_column, splat, store

_PAPER_RATE_HZ = 250.0
_LN_RANGES = ((1.0, 2.5), (3.5, 5.75))
_MIN_SIZES_PER_FIT = 3
# Below this share of the total power, running sums have lost too many digits.
_CANCELLATION = 1e-7
# Below this share, a residual is rounding error: the signal is a straight line.
_ROUNDING = 1e-26


@dataclass(frozen=True)
class Dfa:
    alpha1: float
    alpha2: float
    ln_kappa: float
    """Where the two lines cross, with κ in samples."""
    dominant_hz: float
    sizes: Integers
    """The bin sizes k, in samples."""
    fluctuation: Floats
    """F(k), in x's units."""


@lru_cache(maxsize=64)
def _plan(length: int, rate_hz: float) -> tuple[Integers, Integers]:
    """The bin sizes, and for each of the two fits the first index and the one past its last."""
    stretch = rate_hz / _PAPER_RATE_HZ
    sizes = np.unique(np.round(np.geomspace(3, 500, 30) * stretch).astype(np.int64))
    sizes = sizes[(sizes >= 3) & (sizes <= length)]
    return sizes, np.searchsorted(np.log(sizes / stretch), _LN_RANGES).astype(np.int64)


@inner_reordered
def _centre(x: Floats, centred: Floats) -> None:
    total = 0.0
    for i in range(x.size):
        total += x[i] - x[0]
    mean = x[0] + total / x.size
    for i in range(x.size):
        centred[i] = x[i] - mean


@inner
def _accumulate(rows: Floats, sums: Floats) -> None:
    """Running sums of x, of that sum and of x², with a leading zero. Each row is a lane."""
    once = twice = squares = splat(0.0)
    for i in range(rows.shape[1] + 1):
        store(sums[0], i * DOUBLES, once)
        store(sums[1], i * DOUBLES, twice)
        store(sums[2], i * DOUBLES, squares)
        if i < rows.shape[1]:
            x = load_column(rows, 0, i)
            once = once + x
            twice, squares = twice + once, fused(x, x, squares)


@inner_inlined
def _residual_from_sums(sums: Floats, size: int, bins: int) -> Vector:
    """The squared residuals of all bins, at one step per bin."""
    levels = tilts = once_before = twice_before = splat(0.0)
    whole, half = splat(float(-size)), splat(-(size + 1) / 2)
    for b in range(1, bins + 1):
        once, twice = load(sums[0], b * size * DOUBLES), load(sums[1], b * size * DOUBLES)
        level = once - once_before
        tilt = fused(half, level, fused(whole, once_before, twice - twice_before))
        levels, tilts = fused(level, level, levels), fused(tilt, tilt, tilts)
        once_before, twice_before = once, twice
    explained = levels * splat(1 / size) + tilts * splat(12 / (size * (size**2 - 1.0)))
    return load(sums[2], bins * size * DOUBLES) - explained


@inner
def _residual_directly(x: Floats, size: int, bins: int) -> float:
    residual, middle = 0.0, (size - 1) / 2
    for b in range(bins):
        part = x[b * size : (b + 1) * size]
        level = tilt = 0.0
        for i in range(size):
            level += part[i] - part[0]
            tilt += (i - middle) * (part[i] - part[0])
        level, tilt = level / size, tilt * 12 / (size * (size**2 - 1.0))
        for i in range(size):
            residual += (part[i] - part[0] - level - tilt * (i - middle)) ** 2
    return residual


@inner
def _line(ln_sizes: Floats, fluctuation: Floats, first: int, stop: int) -> tuple[float, float]:
    """The slope and intercept of ln F against ln k."""
    count = stop - first
    if count < _MIN_SIZES_PER_FIT:
        return np.nan, np.nan
    sx = sy = sxx = sxy = 0.0
    for i in range(first, stop):
        x, y = ln_sizes[i], math.log(fluctuation[i])
        sx, sy, sxx, sxy = sx + x, sy + y, sxx + x * x, sxy + x * y
    gradient = (count * sxy - sx * sy) / (count * sxx - sx * sx)
    return gradient, (sy - gradient * sx) / count


@inner
def _fluctuate(
    windows: Floats, sizes: Integers, integrate: bool, x: Floats, sums: Floats, found: Floats
) -> None:
    """F(k) of up to four rows, wherever it is known. `x` and `sums` are room to work in."""
    length = x.shape[1]
    for row in range(len(x)):
        _centre(windows[row], x[row])
        if integrate:
            for i in range(1, length):
                x[row, i] += x[row, i - 1]
            _centre(x[row], x[row])
    _accumulate(x, sums)
    for s in range(sizes.size):
        bins = length // sizes[s]
        residuals = _residual_from_sums(sums, sizes[s], bins)
        for row in range(len(x)):
            power, residual = sums[2, length, row], lane(residuals, row)
            if not 0 < power < np.inf:
                continue
            if residual < _CANCELLATION * power:
                residual = _residual_directly(x[row], sizes[s], bins)
            if residual > _ROUNDING * power:
                found[row, s] = math.sqrt(residual / (bins * sizes[s]))


@jit
def _analyse_rows(
    windows: Floats, sizes: Integers, fits: Integers, integrate: bool, rate_hz: float
) -> tuple[Floats, Floats]:
    rows, length = windows.shape
    results, fluctuations = np.full((4, rows), np.nan), np.full((rows, sizes.size), np.nan)
    x, sums = np.empty((min(rows, DOUBLES), length)), np.empty((3, length + 1, DOUBLES))
    ln_sizes = np.empty(sizes.size)
    for s in range(sizes.size):
        ln_sizes[s] = math.log(sizes[s])
    for first in range(0, rows if sizes.size else 0, DOUBLES):
        own = slice(first, first + DOUBLES)
        _fluctuate(windows[own], sizes, integrate, x[: rows - first], sums, fluctuations[own])
    for row in range(rows):
        alpha1, intercept1 = _line(ln_sizes, fluctuations[row], fits[0, 0], fits[0, 1])
        alpha2, intercept2 = _line(ln_sizes, fluctuations[row], fits[1, 0], fits[1, 1])
        results[0, row], results[1, row] = alpha1, alpha2
        if alpha1 != alpha2:
            ln_kappa = results[2, row] = (intercept2 - intercept1) / (alpha1 - alpha2)
            if math.log(2) <= ln_kappa <= math.log(length):
                results[3, row] = rate_hz / math.exp(ln_kappa)
    return results, fluctuations


def dfa_rows(windows: Floats, rate_hz: float, integrate: bool) -> Floats:
    """α1, α2, ln κ and the dominant frequency, shaped (4, rows)."""
    return _analyse_rows(windows, *_plan(windows.shape[1], rate_hz), integrate, rate_hz)[0]


def dfa(x: ArrayLike, rate_hz: float = 250.0, *, integrate: bool = False) -> Dfa:
    """F(k), the RMS residual about each bin's least-squares line, and its two slopes.

    x is not integrated first, unless `integrate` asks for the classic form. At 250 Hz, α1 is the
    slope of ln F over 1 < ln k < 2.5 and α2 over 3.5 < ln k < 5.75; at other rates the ranges
    keep their length in seconds. The lines cross at ln κ, and rate / κ is the dominant frequency,
    which is unreliable when α1 is close to α2.

    All are NaN if x is flat or a straight line, or holds NaN or infinity. A slope is NaN if fewer
    than three bin sizes fall in its range: α2 for a short x, α1 below about 105 Hz. The frequency
    is NaN if κ is under 2 samples or longer than x.
    """
    series, rate_hz = as_series(x), positive("rate_hz", rate_hz)
    sizes, fits = _plan(series.size, rate_hz)
    results, fluctuations = _analyse_rows(series[None], sizes, fits, bool(integrate), rate_hz)
    alpha1, alpha2, ln_kappa, dominant_hz = results[:, 0].tolist()
    return Dfa(alpha1, alpha2, ln_kappa, dominant_hz, sizes.copy(), fluctuations[0])
