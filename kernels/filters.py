"""The inner loops of signal conditioning and quality checks."""

import numpy as np

from kernels._arrays import Floats, Integers
from kernels._jit import inner, inner_inlined, jit
from kernels._lanes import DOUBLES, Vector, fused, load, load_column, splat, store_column, totals

# Drivers use the largest single-precision number, 3.4e38, for a sample that they lack.
_LARGEST = 1e30
TAPS_AT_ONCE = DOUBLES
Weights = tuple[Vector, Vector, Vector, Vector, Vector]


@inner
def weighted_sums(rows: Floats, starts: Integers, weights: Floats, out: Floats) -> None:
    """A polyphase filter: output k of a row is weights[k] · row[starts[k // 2]:].

    The taps must be a multiple of `TAPS_AT_ONCE`. Reading costs more than multiplying, so two
    outputs share each reading of a row, and four rows each reading of the weights.
    """
    taps, length = weights.shape[1], rows.shape[1]
    last_row, last_output = len(rows) - 1, len(weights) - 1
    for pair in range(starts.size):
        k, m = 2 * pair, min(2 * pair + 1, last_output)
        for a in range(0, len(rows), 4):
            b, c, d = min(a + 1, last_row), min(a + 2, last_row), min(a + 3, last_row)
            ak = am = bk = bm = ck = cm = dk = dm = splat(0.0)
            for tap in range(0, taps, DOUBLES):
                one, other = load(weights, k * taps + tap), load(weights, m * taps + tap)
                at = starts[pair] + tap
                x, y = load(rows, a * length + at), load(rows, b * length + at)
                ak, am = fused(one, x, ak), fused(other, x, am)
                bk, bm = fused(one, y, bk), fused(other, y, bm)
                x, y = load(rows, c * length + at), load(rows, d * length + at)
                ck, cm = fused(one, x, ck), fused(other, x, cm)
                dk, dm = fused(one, y, dk), fused(other, y, dm)
            store_column(out, a, k, totals(ak, bk, ck, dk))
            store_column(out, a, m, totals(am, bm, cm, dm))


@inner_inlined
def _section(x: Vector, weights: Weights, near: Vector, far: Vector) -> tuple[Vector, ...]:
    b0, b1, b2, minus_a1, minus_a2 = weights
    y = fused(b0, x, near)
    return y, fused(minus_a1, y, fused(b1, x, far)), fused(minus_a2, y, b2 * x)


@inner_inlined
def _weights(sections: Floats, s: int) -> Weights:
    """Beyond the last section, those that change nothing."""
    if s >= len(sections):
        return splat(1.0), splat(0.0), splat(0.0), splat(0.0), splat(0.0)
    b0, b1, b2 = splat(sections[s, 0]), splat(sections[s, 1]), splat(sections[s, 2])
    return b0, b1, b2, splat(-sections[s, 4]), splat(-sections[s, 5])


@jit
def cascade_rows(rows: Floats, sections: Floats, state: Floats) -> Floats:
    """At least one second-order section, in transposed form. `state` is (rows, sections, 2)."""
    out, held = np.empty(rows.shape), np.empty((len(rows), 6))
    # Each section waits for its own last sample. Three at a time, on four rows, overlap their
    # waits, and their state still fits in registers.
    for s in range(0, len(sections), 3):
        first, second = _weights(sections, s), _weights(sections, s + 1)
        third, count = _weights(sections, s + 2), min(2 * (len(sections) - s), 6)
        source = out if s else rows
        for r in range(len(rows)):
            for k in range(6):
                held[r, k] = state[r, s + k // 2, k % 2] if k < count else 0.0
        for r in range(0, len(rows), DOUBLES):
            a, b, c = load_column(held, r, 0), load_column(held, r, 1), load_column(held, r, 2)
            d, e, f = load_column(held, r, 3), load_column(held, r, 4), load_column(held, r, 5)
            for i in range(rows.shape[1]):
                x, a, b = _section(load_column(source, r, i), first, a, b)
                x, c, d = _section(x, second, c, d)
                x, e, f = _section(x, third, e, f)
                store_column(out, r, i, x)
            for k in range(6):
                store_column(held, r, k, (a, b, c, d, e, f)[k])
        for r in range(len(rows)):
            for k in range(count):
                state[r, s + k // 2, k % 2] = held[r, k]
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
