"""The shape of the last few seconds of a signal. Results are free of its unit and polarity."""

import math

import numpy as np

from kernels._arrays import Floats, Singles
from kernels._jit import inner, inner_reordered, jit, jit_reordered
from kernels._lanes import SINGLES, fused, lane, load, splat

_BLOCKS = 8


@inner_reordered
def _normalise(x: Floats, scaled: Singles, slope: Singles) -> float:
    """Divide x by its mean size, which is returned, so that single precision serves any unit."""
    total = 0.0
    for i in range(x.size):
        total += abs(x[i])
    factor = x.size / total
    for i in range(x.size):
        scaled[i] = x[i] * factor
    slope[0] = 0
    later, steps = scaled[1:], slope[1:]
    for i in range(later.size):
        steps[i] = later[i] - scaled[i]
    return 1 / factor


@inner_reordered
def _dot(a: Singles, b: Singles) -> float:
    total = np.float32(0)
    for i in range(a.size):
        total += a[i] * b[i]
    return float(total)


@inner_reordered
def _moments(x: Singles) -> tuple[float, float, float]:
    """The mean size, the size of the skewness, and the kurtosis, all about zero."""
    first = second = third = fourth = np.float32(0)
    for i in range(x.size):
        square = x[i] * x[i]
        first += abs(x[i])
        second += square
        third += square * x[i]
        fourth += square * square
    skewness = abs(third) * math.sqrt(x.size) / second**1.5
    return float(first / x.size), float(skewness), float(fourth * x.size / second**2)


@inner
def _correlate(x: Singles, recent: int, correlations: Floats) -> None:
    """The correlation of x's last `recent` samples with those 0, 1, 2... samples earlier.

    There must be at least `SINGLES` of them. Each is a lane, and the longest lag is the first.
    """
    start, lags = x.size - recent, correlations.size
    for first in range(0, lags, SINGLES):
        longest = min(first + SINGLES, lags) - 1
        even = odd = splat(np.float32(0))  # two sums, so that neither waits for the other
        for i in range(start, x.size - 1, 2):
            even = fused(splat(x[np.uint64(i)]), load(x, i - longest), even)
            odd = fused(splat(x[np.uint64(i + 1)]), load(x, i + 1 - longest), odd)
        if recent % 2:
            even = fused(splat(x[-1]), load(x, x.size - 1 - longest), even)
        for k in range(SINGLES):
            correlations[longest - k] = lane(even + odd, k)
    power = earlier = correlations[0]
    for lag in range(lags):
        if lag:
            earlier += float(x[start - lag]) ** 2 - float(x[x.size - lag]) ** 2
        correlations[lag] /= math.sqrt(power * max(earlier, 1e-6 * power))


@inner
def _best_repeat(correlations: Floats) -> int:
    """The lag of the highest correlation after the first fall below zero."""
    first = 1
    while first < correlations.size - 1 and correlations[first] > 0:
        first += 1
    best = first
    for lag in range(first, correlations.size):
        if correlations[lag] > correlations[best]:
            best = lag
    return best


@inner
def _unsteadiness(x: Singles, size: int) -> float:
    """The standard deviation of the log amplitude of x's last few blocks."""
    total = squares = 0.0
    for block in range(_BLOCKS):
        part = x[x.size - (block + 1) * size : x.size - block * size]
        level = 0.5 * math.log(_dot(part, part) + 1e-12)
        total, squares = total + level, squares + level * level
    return math.sqrt(max(squares / _BLOCKS - (total / _BLOCKS) ** 2, 0.0))


@jit
def shape_rows(rows: Floats, recent: int, lags: int) -> Floats:
    """Eleven measures of each row's last `recent` samples, shaped (11, rows).

    In order: mean size and mean step, in the row's unit; size of skewness; kurtosis of the
    signal and of its slope; the best correlation with an earlier stretch, its lag in samples, and
    the RMS correlation at the longer lags; the slope's best correlation; and the unsteadiness of
    the signal's and the slope's amplitude over 1.5 times that span. NaN for a row of zeros.
    """
    results = np.full((11, len(rows)), np.nan)
    x, slope = np.empty(rows.shape[1], np.float32), np.empty(rows.shape[1], np.float32)
    correlations, block = np.empty(lags), round(1.5 * recent / _BLOCKS)
    for r in range(len(rows)):
        unit = _normalise(rows[r], x, slope)
        if not 0 < unit < np.inf:
            continue
        size, results[2, r], results[3, r] = _moments(x[-recent:])
        step, _, results[4, r] = _moments(slope[-recent:])
        results[0, r], results[1, r] = size * unit, step * unit
        _correlate(x, recent, correlations)
        results[6, r] = lag = _best_repeat(correlations)
        results[5, r] = correlations[lag]
        far = 0.0
        for lag in range(2 * lags // 5, lags):
            far += correlations[lag] ** 2
        results[7, r] = math.sqrt(far / (lags - 2 * lags // 5))
        _correlate(slope, recent, correlations)
        results[8, r] = correlations[_best_repeat(correlations)]
        results[9, r], results[10, r] = _unsteadiness(x, block), _unsteadiness(slope, block)
    return results


@jit
def pulse_rows(rows: Floats, recent: int, lags: int) -> Floats:
    """How exactly each row's slope repeats, from 0 to 1, if it is made of sharp pulses; else 0.

    A stimulator's pulses repeat to the sample, and are spiky or else come faster than about
    45 Hz. A rhythm of the brain is smoother, and wanders.
    """
    results = np.zeros(len(rows))
    x, slope = np.empty(recent + lags, np.float32), np.empty(recent + lags, np.float32)
    correlations = np.empty(lags)
    for r in range(len(rows)):
        _normalise(rows[r, -x.size :], x, slope)
        now, then = slope[-recent:], slope[-recent - 1 : -1]
        smoothness = _dot(now, then) / math.sqrt(_dot(now, now) * _dot(then, then))
        if not smoothness < (0.8 if _moments(now)[2] > 3.5 else 0.45):
            continue
        _correlate(slope, recent, correlations)
        for lag in range(3, lags - 1):
            before, at, after = correlations[lag - 1], correlations[lag], correlations[lag + 1]
            if at > max(before, after, 0.0):  # the true peak lies between samples
                peak = at + (after - before) ** 2 / (8 * (2 * at - before - after))
                results[r] = max(results[r], min(peak, 1.0))
    return results


@jit_reordered
def agreement_rows(seconds: Floats) -> Floats:
    """The correlation of each row's slope with the mean slope of the other rows.

    `seconds` is shaped (seconds, rows, samples), and each is taken by itself.
    """
    results = np.empty((seconds.shape[0], seconds.shape[1]))
    for second in range(len(seconds)):
        rows, common = seconds[second], np.zeros(seconds.shape[2] - 1)
        for r in range(len(rows)):
            for i in range(common.size):
                common[i] += rows[r, i + 1] - rows[r, i]
        for r in range(len(rows)):
            own = others = both = 0.0
            for i in range(common.size):
                step = rows[r, i + 1] - rows[r, i]
                own += step * step
                others += (common[i] - step) ** 2
                both += step * (common[i] - step)
            results[second, r] = both / math.sqrt(own * others) if own * others > 0 else 0.0
    return results
