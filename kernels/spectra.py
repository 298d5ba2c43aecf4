"""Summaries of short power spectra, and of how they differ from a channel's usual one."""

import math

import numpy as np

from kernels._arrays import Floats, Integers
from kernels._jit import inner, jit

# A band that the source lacks reads as this share of the power, not as its rounding noise.
_FLOOR = 1e-9


@inner
def _sum(x: Floats) -> float:
    total = 0.0
    for value in x:
        total += value
    return total


@inner
def _highest(x: Floats) -> int:
    top = 0
    for i in range(x.size):
        if x[i] > x[top]:
            top = i
    return top


@inner
def _covariance(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total / a.size - _sum(a) * _sum(b) / a.size**2


@jit
def band_rows(power: Floats, bands: Integers) -> Floats:
    """The log amplitude in each band, shaped (bands, rows). A band is a (first, stop) of bins."""
    results = np.empty((len(bands), len(power)))
    for r in range(len(power)):
        row = power[r]
        floor = _FLOOR * _sum(row)
        for b in range(len(bands)):
            results[b, r] = 0.5 * math.log(_sum(row[bands[b, 0] : bands[b, 1]]) + floor)
    return results


@jit
def peak_rows(power: Floats, first: int, stop: int) -> Floats:
    """The entropy, log centre, log peak and peak's log-odds of some bins, shaped (4, rows).

    Each bin's power is weighted by its frequency, which levels EEG's 1/f background. Frequencies
    are in bins, and the peak's is interpolated between them.
    """
    results, weighted = np.zeros((4, len(power))), np.zeros(stop)
    ln_bins = np.empty(stop)
    for k in range(first, stop):
        ln_bins[k] = math.log(k)
    for r in range(len(power)):
        for k in range(first, stop):
            weighted[k] = power[r, k] * k
        total = _sum(weighted)
        for k in range(first, stop):
            share = weighted[k] / total + _FLOOR
            results[0, r] -= share * math.log(share)
            results[1, r] += share * ln_bins[k]
        top = first + 1 + _highest(weighted[first + 1 : -1])
        rise = math.log(power[r, top] / power[r, top - 1])
        fall = math.log(power[r, top] / power[r, top + 1])
        shift = min(max(0.5 * (rise - fall) / (rise + fall + 1e-9), -0.5), 0.5)
        held = min(_sum(weighted[top - 1 : top + 2]) / total, 0.999)
        results[2, r], results[3, r] = math.log(top + shift), math.log(held / (1 - held))
    return results


@inner
def _rise_peak(rise: Floats, earlier: Floats, ln_hz: Floats, out: Floats) -> None:
    top = _highest(rise)
    out[0], out[1], out[2] = rise[top], ln_hz[top], rise[top] - _sum(rise) / rise.size
    out[3] = math.sqrt(max(_covariance(rise, rise), 0.0))
    out[4] = min(abs(ln_hz[top] - ln_hz[_highest(earlier)]), 1.0)


@inner
def _novelty(spectra: Floats, ln_hz: Floats, out: Floats) -> None:
    """Thirteen measures of what is new in a spectrum, and of how steady it is.

    `spectra` is (3 ticks, 2, bands), newest first: the rise as it is, and smoothed. For each of
    the two come the highest rise, its log frequency, its prominence, the spread of the rises, and
    how far the peak has moved. Last come the likeness of the outline to that of a span that does
    not overlap, the likeness of their combs, and their mean difference.
    """
    now, then = spectra[0, 0], spectra[2, 0]
    _rise_peak(now, then, ln_hz, out[:5])
    _rise_peak(spectra[0, 1], spectra[2, 1], ln_hz, out[5:10])
    spreads = out[3] * math.sqrt(max(_covariance(then, then), 0.0))
    out[10], out[11], out[12] = _covariance(now, then) / (spreads + 1e-6), 0.0, 0.0
    for b in range(now.size):
        out[12] += abs(now[b] - then[b]) / now.size
        if b:
            out[11] += (now[b] - now[b - 1]) * (then[b] - then[b - 1]) / (now.size - 1)


@jit
def change_rows(
    descriptors: Floats,
    usual: Floats,
    plan: Integers,
    peak_column: int,
    ln_hz: Floats,
    rates: Floats,
    spectra: Floats,
    peaks: Floats,
    smoothed: Floats,
) -> None:
    """Take one tick of descriptors into `smoothed`, which is (rows, memories, len(plan) + 16).

    A row of `plan` is (form, column, column to subtract or -1). Form 0 is the descriptor, 1 its
    rise over `usual[0]` and 2 its rise over `usual[1]`; an unknown rise is 0. Then come the peak
    frequency's drift and wander, the novelty of the spectrum in the last columns, and its highest
    rise over `usual[1]`. `rates` are the spectrum's, then each memory's. `spectra` and `peaks`
    hold the last few ticks. NaN in `smoothed` starts it afresh.
    """
    forms, now = np.empty((3, descriptors.shape[1])), np.empty(smoothed.shape[2])
    first, extra = descriptors.shape[1] - ln_hz.size, now[len(plan) :]
    for r in range(len(descriptors)):
        for column in range(descriptors.shape[1]):
            forms[0, column] = descriptors[r, column]
            for form in range(2):
                rise = descriptors[r, column] - usual[form, r, column]
                forms[form + 1, column] = 0.0 if np.isnan(rise) else rise
        for i in range(len(plan)):
            form, less = forms[plan[i, 0]], plan[i, 2]
            now[i] = form[plan[i, 1]] - (form[less] if less >= 0 else 0.0)

        drift = forms[0, peak_column] - peaks[r, 2]
        drift = 0.0 if np.isnan(drift) else drift
        peaks[r, 2], peaks[r, 1], peaks[r, 0] = peaks[r, 1], peaks[r, 0], forms[0, peak_column]
        extra[0] = math.tanh(drift / 0.015) if abs(drift) < 0.15 else 0.0  # else another rhythm
        extra[1] = math.log(abs(drift) + 0.002)

        past = spectra[r]
        for b in range(ln_hz.size):
            for kind in range(2):
                past[2, kind, b], past[1, kind, b] = past[1, kind, b], past[0, kind, b]
            past[0, 0, b] = forms[1, first + b]
            past[0, 1, b] += rates[0] * (past[0, 0, b] - past[0, 1, b])
        _novelty(past, ln_hz, extra[2:15])
        extra[15] = forms[2, first + _highest(forms[2, first:])]

        for memory in range(smoothed.shape[1]):
            held = smoothed[r, memory]
            for i in range(now.size):
                if np.isnan(held[i]):
                    held[i] = now[i]
                elif not np.isnan(now[i]):
                    held[i] += rates[memory + 1] * (now[i] - held[i])
