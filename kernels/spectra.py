"""Summaries of short power spectra, and of how they differ from a channel's usual one."""

import math

import numpy as np

from kernels._arrays import Floats, Integers
from kernels._jit import jit

# A band that the source lacks reads as this share of the power, not as its rounding noise.
_FLOOR = 1e-9


@jit
def band_rows(power: Floats, bands: Integers) -> Floats:
    """The log amplitude in each band, shaped (rows, bands). A band is a (first, stop) of bins."""
    results = np.empty((len(power), len(bands)))
    for r in range(len(power)):
        floor = _FLOOR * power[r].sum()
        for b in range(len(bands)):
            results[r, b] = 0.5 * math.log(power[r, bands[b, 0] : bands[b, 1]].sum() + floor)
    return results


@jit
def peak_rows(power: Floats, first: int, stop: int) -> Floats:
    """The entropy, log centre, log peak and peak's log-odds of some bins, shaped (4, rows).

    Each bin's power is weighted by its frequency, which levels EEG's 1/f background. Frequencies
    are in bins, and the peak's is interpolated between them.
    """
    results = np.empty((4, len(power)))
    bins = np.arange(first, stop)
    ln_bins = np.log(bins)
    for r in range(len(power)):
        shares = power[r, first:stop] * bins
        shares = shares / shares.sum() + _FLOOR
        top = shares[1:-1].argmax() + 1
        before, at, after = np.log(power[r, first + top - 1 : first + top + 2])
        shift = min(max(0.5 * (before - after) / (before - 2 * at + after - 1e-9), -0.5), 0.5)
        held = min(shares[top - 1 : top + 2].sum(), 0.999)
        results[0, r], results[1, r] = -(shares * np.log(shares)).sum(), (shares * ln_bins).sum()
        results[2, r], results[3, r] = math.log(first + top + shift), math.log(held / (1 - held))
    return results


@jit
def _rise_peak(rise: Floats, earlier: Floats, ln_hz: Floats, out: Floats) -> None:
    top = rise.argmax()
    out[0], out[1] = rise[top], ln_hz[top]
    out[2], out[3] = rise[top] - np.median(rise), rise.std()
    out[4] = min(abs(ln_hz[top] - ln_hz[earlier.argmax()]), 1.0)


@jit
def novelty_rows(rises: Floats, earlier: Floats, ln_hz: Floats) -> Floats:
    """What is new in a spectrum, and how steady it is, shaped (rows, 13).

    `rises` is (2, rows, bands): the log amplitude over the usual one, as it is and smoothed.
    `earlier` is the same from a span that does not overlap. For each of the two come the highest
    rise, its log frequency, its prominence, the spread of the rises, and how far the peak has
    moved. Last come the likeness of the two spans' outlines, that of their combs, and their
    mean difference.
    """
    results = np.empty((rises.shape[1], 13))
    for r in range(len(results)):
        now, then, out = rises[0, r], earlier[0, r], results[r]
        _rise_peak(now, then, ln_hz, out[:5])
        _rise_peak(rises[1, r], earlier[1, r], ln_hz, out[5:10])
        now_mean, then_mean = now.mean(), then.mean()
        outline = comb = change = 0.0
        for b in range(now.size):
            outline += (now[b] - now_mean) * (then[b] - then_mean)
            change += abs(now[b] - then[b])
            if b:
                comb += (now[b] - now[b - 1]) * (then[b] - then[b - 1])
        out[10] = outline / (now.size * out[3] * then.std() + 1e-9)
        out[11], out[12] = comb / (now.size - 1), change / now.size
    return results
