"""Spike and wave: a spike and then a slow wave, again and again, and much alike each time.

Signals are at 250 Hz, and lengths are in samples. Results are free of unit and polarity.
"""

import math

import numpy as np

from kernels._arrays import Floats, Singles
from kernels._jit import inner, inner_reordered, jit, jit_merged

_HALF_SPIKE, _FLANK = 5, 9
_LONGEST_CYCLE, _ROOM_FOR_WAVE = 135, 70
_LEAD = 12  # a complex begins this long before its spike's peak
_BRIDGED = 125
_LIKE_HEIGHT, _IRREGULAR = 0.45, 0.25
_EDGE = _HALF_SPIKE + 2
_AHEAD = _LONGEST_CYCLE + _EDGE
HELD = 2 * _AHEAD + 3 * _LEAD
"""The samples that must be kept from one block to the next."""
START, END, CLEAR_SAMPLES, _SPIKES_END, _CYCLE, _SPREAD = RUN_COLUMNS = range(6)
# Each sign of a complex counts for nothing at its first value, and in full from its second.
_HEIGHT = (4.0, 8.0)  # the spike, over the channel's usual sharpness
_NARROW = (0.3, 1.0)  # its lesser flank, over the cycle's spread; a blink or slow wave has none
_ALONE = (2.0, 4.0)  # the spike, over the sharpness between spikes; a plain rhythm has 1.4
_WAVE = (0.15, 0.35)  # the spread between spikes, over the spike; a heartbeat has little
_LIKENESS = (0.45, 0.8)  # the correlation with the next cycle, of the signal and of its sharpness
# Towards the end of a run its spikes often fade, and its waves go on.
_FADED_LIKENESS, _FADED_SPREAD, _LONGEST_FADED = 0.6, 0.45, 750
# The usual sharpness falls quickly and rises slowly, so that a run barely moves it.
_FOLLOW, _MOST_FALL, _MOST_RISE = 0.1, 0.2, 0.02


@inner
def _ramp(value: float, ends: tuple[float, float]) -> float:
    return min((value - ends[0]) / (ends[1] - ends[0]), 1.0) if value > ends[0] else 0.0


@inner_reordered
def _sharpen(x: Singles, smooth: Floats, sharp: Floats) -> float:
    """How far each sample stands out from those 20 ms to either side. Returns the mean size."""
    middle = smooth[2:]
    for i in range(x.size - 4):
        middle[i] = (x[i] + 2.0 * x[i + 1] + 3.0 * x[i + 2] + 2.0 * x[i + 3] + x[i + 4]) / 9
    total, inner = 0.0, sharp[_EDGE:]
    for i in range(x.size - 2 * _EDGE):
        inner[i] = middle[i + _HALF_SPIKE] - 0.5 * (middle[i] + middle[i + 2 * _HALF_SPIKE])
        total += abs(inner[i])
    return total / (x.size - 2 * _EDGE)


@inner
def _is_peak(sharp: Floats, at: int, sign: float, reach: int) -> bool:
    height = sign * sharp[at]
    for step in range(1, reach + 1):
        if sign * sharp[at - step] >= height or sign * sharp[at + step] > height:
            return False
    return True


@inner_reordered
def _compare(x: Floats, first: int, cycle: int) -> tuple[float, float, float]:
    """A cycle's mean, and the spread and correlation of it and the next."""
    one = two = ones = twos = both = 0.0
    earlier, later = x[first - _LEAD :], x[first - _LEAD + cycle :]
    for i in range(cycle):
        a, b = earlier[i], later[i]
        one, two, ones, twos, both = one + a, two + b, ones + a * a, twos + b * b, both + a * b
    spreads = np.sqrt((ones - one * one / cycle) * (twos - two * two / cycle))
    return one / cycle, math.sqrt(spreads / cycle), (both - one * two / cycle) / spreads


@jit_merged
def _clearness(smooth: Floats, sharp: Floats, first: int, second: int, usual: float) -> float:
    """From 0 to 1, how clearly two spikes begin two complexes. The weakest sign decides."""
    cycle, sign = second - first, math.copysign(1.0, sharp[first])
    height = min(abs(sharp[first]), abs(sharp[second]))
    mean, spread, likeness = _compare(smooth, first, cycle)
    rise = fall = wave = rough = 0.0
    for step in range(1, _FLANK + 1):
        rise = max(rise, sign * (smooth[first] - smooth[first - step]))
        fall = max(fall, sign * (smooth[first] - smooth[first + step]))
    start, stop = first + cycle // 3, second - cycle // 4
    for i in range(start, stop):
        wave, rough = wave + (smooth[i] - mean) ** 2, rough + sharp[i] ** 2
    # A quick cycle leaves little time for its wave.
    wave = math.sqrt(wave / (stop - start)) * max(_ROOM_FOR_WAVE / cycle, 1.0)
    return min(
        _ramp(height / usual, _HEIGHT),
        _ramp(min(rise, fall) / spread, _NARROW),
        _ramp(height / math.sqrt(rough / (stop - start)), _ALONE),
        _ramp(wave / height, _WAVE),
        _ramp(likeness, _LIKENESS),
        _ramp(_compare(sharp, first, cycle)[2], _LIKENESS),
    )


@inner
def _spike_before(sharp: Floats, second: int, reach: int) -> int:
    """Where the last spike of a like sign and height lies, or 0."""
    sign, least = math.copysign(1.0, sharp[second]), _LIKE_HEIGHT * abs(sharp[second])
    for first in range(second - reach, second - _LONGEST_CYCLE - 1, -1):
        if sign * sharp[first] > least and _is_peak(sharp, first, sign, reach):
            return first
    return 0


@jit_merged
def _extend(
    smooth: Floats, sharp: Floats, usual: float, shortest: int, origin: float, run: Floats
) -> None:
    """Add the complexes to `run`. `origin` is the time of the first sample."""
    reach, least = shortest // 2, _HEIGHT[0] * usual
    unseen = sharp[HELD - _AHEAD : sharp.size - _AHEAD]
    for i in range(unseen.size):
        if abs(unseen[i]) <= least:
            continue
        second = HELD - _AHEAD + i
        if not _is_peak(sharp, second, math.copysign(1.0, sharp[second]), reach):
            continue
        first = _spike_before(sharp, second, reach)
        cycle = second - first
        if not first or cycle < shortest:
            continue
        clearness = _clearness(smooth, sharp, first, second, usual)
        if clearness > 0:
            start, end = origin + first - _LEAD, origin + second + cycle - _LEAD
            spread = _compare(smooth, first, cycle)[1]
            if start > run[END] + _BRIDGED:
                run[START], run[CLEAR_SAMPLES], run[_CYCLE], run[_SPREAD] = start, 0, cycle, spread
            if abs(cycle - run[_CYCLE]) < _IRREGULAR * cycle:
                # A spike's flanks are peaks of the other sign, and must not count twice.
                run[CLEAR_SAMPLES] += clearness * min(max(end - run[_SPIKES_END], 0), cycle)
            run[END], run[_SPIKES_END] = max(run[END], end), max(run[_SPIKES_END], end)
            run[_CYCLE], run[_SPREAD] = cycle, max(spread, 0.9 * run[_SPREAD])


@jit_merged
def _follow_waves(smooth: Floats, origin: float, run: Floats) -> None:
    """Carry a run on for as long as its waves repeat, at much the same size and pace."""
    shortest = int(run[_CYCLE] * (1 - _IRREGULAR / 2))
    longest = min(int(run[_CYCLE] * (1 + _IRREGULAR)), _AHEAD)
    while run[END] < run[_SPIKES_END] + min(_LONGEST_FADED, 3 * run[CLEAR_SAMPLES]):
        end, best, found = round(run[END] - origin), _FADED_LIKENESS, 0
        if end < longest or end + longest > smooth.size - _EDGE:
            return
        for cycle in range(shortest, longest + 1, 2):
            _, spread, likeness = _compare(smooth, end - cycle + _LEAD, cycle)
            if likeness > best and spread > _FADED_SPREAD * run[_SPREAD]:
                best, found = likeness, cycle
        if not found:
            return
        run[END] += found


@jit
def spike_wave_rows(
    block: Singles, end: float, shortest: int, held: Singles, usual: Floats, runs: Floats
) -> float:
    """Follow each row's latest run through a block of a second, whose last sample is `end` - 1.

    `shortest` is the shortest cycle, of at most 40 samples. `held`, shaped (rows, HELD + block),
    and `usual` start as zeros, and `runs`, shaped (rows, RUN_COLUMNS), as -inf. A run's clear
    samples are its length, weighed by how clearly it is spike and wave. Returns the most that any
    run has which grew.
    """
    most, size = 0.0, held.shape[1]
    smooth, sharp = np.zeros(size), np.zeros(size)
    for r in range(len(block)):
        x, new = held[r], block[r]
        kept, fresh = x[new.size :], x[HELD:]  # views, since an index with a sum is slow
        for i in range(HELD):
            x[i] = kept[i]
        for i in range(new.size):
            fresh[i] = new[i]
        sharpness = _sharpen(x, smooth, sharp)
        if not (x[0] and x[-1] and sharpness > 0):  # not all of it is signal
            continue
        usual[r] = usual[r] or sharpness
        before = runs[r, END]
        _extend(smooth, sharp, usual[r], shortest, end - size, runs[r])
        if runs[r, END] > end - size and runs[r, CLEAR_SAMPLES] > runs[r, _CYCLE]:
            _follow_waves(smooth, end - size, runs[r])
        if runs[r, END] > before:
            most = max(most, runs[r, CLEAR_SAMPLES])
        change = _FOLLOW * math.log(sharpness / usual[r])
        usual[r] *= math.exp(min(max(change, -_MOST_FALL), _MOST_RISE))
    return most
