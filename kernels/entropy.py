"""Diffusion entropy. Source: Ignaccolo, Latka, Jernajczyk, Grigolini and West (2009)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernels._arrays import Floats, as_series, positive, slope, whole
from kernels._jit import jit_reordered

_BINS_PER_SD = 5
_BINS = 128 * _BINS_PER_SD
_EARLY_LAGS = 4
_MIN_DISPLACEMENTS_PER_LAG = 2
_RIPPLE_HZ = (3.0, 45.0)
_RIPPLE_RESOLUTION_HZ = 0.05
_MIN_RIPPLE_BITS = 0.02


@dataclass(frozen=True)
class DiffusionEntropy:
    delta: float
    saturation_bits: float
    ripple_hz: float
    curve: Floats
    """S(1..max_lag), in bits."""


@jit_reordered
def _entropies(x: Floats, curve: Floats) -> None:
    counts = np.empty(_BINS, np.int64)
    for lag in range(1, curve.size + 1):
        later, count = x[lag:], x.size - lag
        total = squares = 0.0
        for k in range(count):
            total += later[k] - x[k]
        mean = total / count
        for k in range(count):
            squares += (later[k] - x[k] - mean) ** 2
        width = math.sqrt(squares / count) / _BINS_PER_SD
        if not 1e-12 * abs(mean) < width < np.inf:
            continue
        counts[:] = 0
        for k in range(count):
            place = (later[k] - x[k] - mean) / width + _BINS // 2
            counts[np.uint32(min(max(place, 0.0), _BINS - 1.0))] += 1
        nats, occupied = 0.0, 0
        for held in counts:
            if held:
                nats -= held / count * math.log(held / count)
                occupied += 1
        # The second term is Miller and Madow's correction for a finite sample.
        curve[lag - 1] = (nats + (occupied - 1) / (2 * count) + math.log(width)) / math.log(2)


def _ripple_hz(curve: Floats, rate_hz: float) -> float:
    start = max(1, round(rate_hz / _RIPPLE_HZ[1]))
    lags, tail = np.arange(start + 1.0, curve.size + 1), curve[start:]
    if tail.size < 8 or not np.isfinite(tail).all():
        return math.nan
    ripple = tail - np.polyval(np.polyfit(np.log(lags), tail, 3), np.log(lags))
    length = max(tail.size, round(rate_hz / _RIPPLE_RESOLUTION_HZ))
    hz = np.fft.rfftfreq(length, 1 / rate_hz)
    amplitude = 2 * np.abs(np.fft.rfft(ripple, length)) / tail.size
    amplitude[(hz < _RIPPLE_HZ[0]) | (hz > _RIPPLE_HZ[1])] = 0
    return float(hz[amplitude.argmax()]) if amplitude.max() > _MIN_RIPPLE_BITS else math.nan


def diffusion_entropy(
    x: ArrayLike, rate_hz: float = 250.0, *, max_lag: int | None = None
) -> DiffusionEntropy:
    """S(t), the differential entropy in bits of x[k + t] − x[k], for t = 1..max_lag.

    `max_lag` defaults to one second. δ is the slope of S against log2 t over t = 1..4. The
    saturation level is the mean over the later half of the lags, and depends on x's unit. The
    ripple is the strongest oscillation of S between 3 and 45 Hz, or NaN under 0.02 bits.

    All are NaN if x is flat, holds NaN or infinity, or is shorter than twice `max_lag`.
    """
    series, rate_hz = as_series(x), positive("rate_hz", rate_hz)
    lags = max(round(rate_hz), _EARLY_LAGS) if max_lag is None else max_lag
    curve = np.full(whole("max_lag", lags, _EARLY_LAGS), np.nan)
    if series.size >= _MIN_DISPLACEMENTS_PER_LAG * lags and np.isfinite(series).all():
        _entropies(series, curve)
    delta = float(slope(np.log2(np.arange(1.0, _EARLY_LAGS + 1)), curve[:_EARLY_LAGS]))
    saturation = float(curve[lags // 2 :].mean())
    return DiffusionEntropy(delta, saturation, _ripple_hz(curve, rate_hz), curve)
