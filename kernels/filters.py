"""The inner loops of signal conditioning and quality checks."""

import numpy as np

from kernels._arrays import Floats, Integers
from kernels._jit import jit, jit_reordered

# Drivers use the largest single-precision number, 3.4e38, for a sample that they lack.
_LARGEST = 1e30
Weights = tuple[float, float, float, float, float]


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
def _section(x: float, weights: Weights, near: float, far: float) -> tuple[float, float, float]:
    b0, b1, b2, a1, a2 = weights
    y = b0 * x + near
    return y, b1 * x + far - a1 * y, b2 * x - a2 * y


@jit
def _weights(sections: Floats, s: int) -> Weights:
    """Beyond the last section, those that change nothing."""
    if s >= len(sections):
        return 1.0, 0.0, 0.0, 0.0, 0.0
    return sections[s, 0], sections[s, 1], sections[s, 2], sections[s, 4], sections[s, 5]


@jit
def cascade_rows(rows: Floats, sections: Floats, state: Floats) -> Floats:
    """Second-order sections in transposed direct form. `state` is (rows, sections, 2)."""
    out, held = rows.copy(), np.zeros(6)
    for r in range(len(rows)):
        row, own = out[r], state[r].reshape(-1)
        # Each section waits for its own last sample. Three at a time overlap their waits, and
        # their state still fits in registers.
        for s in range(0, len(sections), 3):
            first, second = _weights(sections, s), _weights(sections, s + 1)
            third, count = _weights(sections, s + 2), min(own.size - 2 * s, 6)
            for k in range(6):
                held[k] = own[2 * s + k] if k < count else 0.0
            a, b, c, d, e, f = held[0], held[1], held[2], held[3], held[4], held[5]
            for i in range(row.size):
                x, a, b = _section(row[i], first, a, b)
                x, c, d = _section(x, second, c, d)
                row[i], e, f = _section(x, third, e, f)
            for k in range(count):
                own[2 * s + k] = (a, b, c, d, e, f)[k]
    return out


@jit
def slide_rows(
    held: Floats, block: Floats, first_end: int, every: int, stride: int, spans: Floats
) -> None:
    """Fill `spans`, shaped (spans, rows, samples), and keep the newest samples in `held`.

    The first span ends `first_end` samples into `block`, and each takes every `stride`-th sample.
    """
    kept, size = held.shape[1], block.shape[1]
    joined = np.empty(kept + size)
    newer = joined[kept:]
    for r in range(len(block)):
        for i in range(kept):
            joined[i] = held[r, i]
        for i in range(size):
            newer[i] = block[r, i]
        for k in range(len(spans)):
            span = spans[k, r]
            source = joined[kept + first_end + k * every - 1 - (span.size - 1) * stride :]
            if stride == 1:  # so that it is compiled as a plain copy
                for i in range(span.size):
                    span[i] = source[i]
            else:
                for i in range(span.size):
                    span[i] = source[np.uint64(i * stride)]
        newest = joined[size:]
        for i in range(kept):
            held[r, i] = newest[i]


@jit
def hold_missing(rows: Floats, last: Floats) -> Integers:
    """Replace each value that is not finite by the last one that was; count them per row.

    `last` carries that value from call to call. Where it starts as NaN, the row's first finite
    value stands in, or zero.
    """
    missing = np.zeros(len(rows), np.int64)
    for r in range(len(rows)):
        row, held, present = rows[r], last[r], 0
        for i in range(row.size):
            present += abs(row[i]) < _LARGEST
        missing[r] = row.size - present
        if present and not missing[r]:
            last[r] = row[-1]
            continue
        for i in range(row.size):
            if np.isnan(held) and abs(row[i]) < _LARGEST:
                held = row[i]
        for i in range(row.size):
            if abs(row[i]) < _LARGEST:
                held = row[i]
            else:
                row[i] = 0.0 if np.isnan(held) else held
        last[r] = held
    return missing
