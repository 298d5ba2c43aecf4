"""The inner loops of signal conditioning and quality checks."""

import numpy as np

from kernels._arrays import Floats, Integers
from kernels._jit import jit, jit_reordered

# Drivers use the largest single-precision number, 3.4e38, for a sample that they lack.
_LARGEST = 1e30


@jit_reordered
def weighted_sums(rows: Floats, starts: Integers, weights: Floats) -> Floats:
    """A polyphase filter: output k of a row is weights[k] · row[starts[k]:]."""
    out = np.empty((len(rows), starts.size))
    for r in range(len(rows)):
        for k in range(starts.size):
            total = 0.0
            for tap in range(weights.shape[1]):
                total += weights[k, tap] * rows[r, np.uint64(starts[k] + tap)]
            out[r, k] = total
    return out


@jit
def cascade_rows(rows: Floats, sections: Floats, state: Floats) -> Floats:
    """Second-order sections in transposed direct form. `state` is (rows, sections, 2)."""
    out = np.empty(rows.shape)
    for r in range(len(rows)):
        held = state[r]
        # Each section waits for its own last sample, so taking them in turn overlaps the waits.
        for i in range(rows.shape[1]):
            x = rows[r, i]
            for s in range(len(sections)):
                y = sections[s, 0] * x + held[s, 0]
                held[s, 0] = sections[s, 1] * x + held[s, 1] - sections[s, 4] * y
                held[s, 1] = sections[s, 2] * x - sections[s, 5] * y
                x = y
            out[r, i] = x
    return out


@jit
def hold_missing(rows: Floats, last: Floats) -> Integers:
    """Replace each value that is not finite by the last one that was; count them per row.

    `last` carries that value from call to call. Where it starts as NaN, the row's first finite
    value stands in, or zero.
    """
    missing = np.zeros(len(rows), np.int64)
    for r in range(len(rows)):
        row, held = rows[r], last[r]
        for i in range(row.size):
            if np.isnan(held) and abs(row[i]) < _LARGEST:
                held = row[i]
        for i in range(row.size):
            if abs(row[i]) < _LARGEST:
                held = row[i]
            else:
                row[i] = 0.0 if np.isnan(held) else held
                missing[r] += 1
        last[r] = held
    return missing
