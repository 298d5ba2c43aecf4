"""Finds raw samples that no amplifier measured: wild values, and a stretch played in a loop."""

import numpy as np
from numpy.typing import NDArray

from kernels._arrays import Floats, Integers
from kernels._jit import inner, jit, plain

REPEAT_STATE = 7
_PROBES = 15


@inner
def _middle(values: Floats, count: int) -> float:
    """The lower median of the first few values, which are sorted in place."""
    for i in range(1, count):
        value, hole = values[i], i
        while hole > 0 and values[hole - 1] > value:
            values[hole] = values[hole - 1]
            hole -= 1
        values[hole] = value
    return float(values[(count - 1) // 2])


@jit
def blank_wild(rows: Floats, limit: float) -> Floats:
    """Set to NaN what lies over `limit` typical steps from its row's middle; return those steps.

    Both come from a few probes. In a row that hardly moves, the step is infinite.
    """
    typical = np.full(len(rows), np.inf)
    levels, steps = np.empty(_PROBES), np.empty(_PROBES)
    for r in range(len(rows)):
        row, count = rows[r], plain(0)
        probes = min(_PROBES, row.size - 1)
        for probe in range(probes):
            at = probe * (row.size - 1) // probes
            levels[count], steps[count] = row[at], abs(row[at + 1] - row[at])
            count += 0 < steps[count] < np.inf
        if 4 * count <= probes:
            continue
        middle, typical[r] = _middle(levels, count), _middle(steps, count)
        for i in range(row.size):
            if abs(row[i] - middle) > limit * typical[r]:
                row[i] = np.nan
    return typical


@jit
def repeating_rows(rows: Floats, state: Integers, longest: int) -> Integers:
    """For how many samples each row has exactly repeated a stretch of up to `longest`.

    A hash of the last 32 samples is kept as a landmark. Each return to it closes a lap, and two
    laps of equal length and sum are a repeat. A constant row has no laps. `state` starts as zeros.
    """
    hashes = np.empty(rows.shape[1], np.int64)
    for r in range(len(rows)):
        recent, landmark, length, total, last_length, last_total, repeated = state[r]
        for i in range(hashes.size):  # by itself, so that it is compiled to vectors
            bits = np.float64(rows[r, i]).view(np.int64)
            mixed = (bits ^ (bits >> 32)) * 0x2545F4914F6CDD1D
            hashes[i] = mixed ^ (mixed >> 29)
        at = 0
        while at < hashes.size:
            most = min(longest, last_length) if repeated else longest
            coming, is_back = hashes[at : at + most + 1 - length], False
            for i in range(coming.size):
                before, recent = recent, (recent << 2) + coming[i]
                at, length, total = at + 1, length + 1, total + coming[i]
                if recent == landmark and recent != before:
                    is_back = True
                    break
            if is_back:
                again = length == last_length and total == last_total
                repeated = max(repeated, length) + length if again else 0
                last_length, last_total, length, total = length, total, 0, 0
            elif length > most:
                landmark, length, total, last_length, repeated = recent, 0, 0, 0, 0
        for i, value in enumerate((recent, landmark, length, total, last_length, last_total)):
            state[r, i] = value
        state[r, -1] = repeated
    return state[:, -1]


@inner
def worst_faults(
    lasted_s: Floats,
    limits_s: Floats,
    hop_s: float,
    window_s: float,
    clear_in_s: Floats,
    worst: NDArray[np.uint8],
) -> None:
    """For each row, the number from 1 of the last fault to reach its limit within the window."""
    for r in range(worst.size):
        worst[r] = 0
    for fault in range(len(lasted_s)):
        for r in range(worst.size):
            lasts = lasted_s[fault, r] >= limits_s[fault] - 1e-9
            clear_in_s[fault, r] = window_s if lasts else clear_in_s[fault, r] - hop_s
            if clear_in_s[fault, r] > 1e-9:
                worst[r] = fault + 1
