"""Per-row statistics for the monitor's quality checks, short sub-windows and baselines."""

import math

import numpy as np

from kernels._arrays import Floats, Integers, Singles
from kernels._jit import inner, jit, jit_reordered


@jit_reordered
def spread_rows(rows: Floats) -> Floats:
    """The standard deviation and the mean absolute step, shaped (2, rows)."""
    results = np.empty((2, len(rows)))
    for r in range(len(rows)):
        row, later = rows[r], rows[r, 1:]
        total = squares = path = 0.0
        for i in range(row.size):
            total += row[i]
        for i in range(row.size):
            squares += (row[i] - total / row.size) ** 2
        for i in range(later.size):
            path += abs(later[i] - row[i])
        results[0, r], results[1, r] = math.sqrt(squares / row.size), path / later.size
    return results


@jit_reordered
def deviation_rows(rows: Floats, first: int, stop: int) -> Floats:
    """The standard deviation of these columns, which need not be copied for it."""
    results = np.empty(len(rows))
    for r in range(len(rows)):
        row = rows[r, first:stop]
        total = squares = 0.0
        for i in range(row.size):
            total += row[i]
        for i in range(row.size):
            squares += (row[i] - total / row.size) ** 2
        results[r] = math.sqrt(squares / row.size)
    return results


@inner
def _in_order(bits: np.int64) -> np.int64:
    """A float's bits as an integer that sorts as the float does. It is its own inverse."""
    return bits ^ ((bits >> 63) & (2**63 - 1))


@inner
def _extremes(row: Floats) -> tuple[float, float]:
    """Of a row without NaN. Integers are compared, since only that is compiled to vectors."""
    low = high = _in_order(np.float64(row[0]).view(np.int64))
    for i in range(row.size):
        ranked = _in_order(np.float64(row[i]).view(np.int64))
        low, high = min(low, ranked), max(high, ranked)
    return np.int64(_in_order(low)).view(np.float64), np.int64(_in_order(high)).view(np.float64)


@jit
def stuck_rows(rows: Floats, before: Floats, unchanged: Integers) -> Integers:
    """Count each row's samples at its own extremes, which is where clipping puts them.

    Also carries forward `unchanged`, the length of each row's closing run of equal samples.
    `before` is the sample that preceded each row.
    """
    pinned = np.zeros(len(rows), np.int64)
    for r in range(len(rows)):
        row = rows[r]
        low, high = _extremes(row)
        count = 0
        for i in range(row.size):
            count += (row[i] == low) | (row[i] == high)
        pinned[r] = max(count - 2, 0)
        run = 1
        while run < row.size and row[-1 - run] == row[-1]:
            run += 1
        unchanged[r] = run + (unchanged[r] if low == high == before[r] else 0)
    return pinned


@jit
def count_over(rows: Floats, column: int, limit: float) -> int:
    """In how many rows this column is over the limit."""
    count = 0
    for r in range(len(rows)):
        count += rows[r, column] > limit
    return count


@inner
def _replace_sorted(row: Singles, old: np.float32, new: np.float32, spare: Singles) -> None:
    """Every place is chosen without a branch, which in vectors beats searching and shifting."""
    rest, later = spare[1:], row[1:]
    spare[0], spare[row.size] = -np.inf, np.inf
    for i in range(later.size):
        kept, moved = row[i], later[i]
        rest[i] = kept if kept < old else moved
    for i in range(row.size):
        row[i] = max(spare[i], min(rest[i], new))


@jit
def push_quantiles(
    values: Floats, arrivals: Singles, ordered: Singles, seen: Integers, quantiles: Floats
) -> None:
    """Add one value to each row's running median and 85th percentile, which are (2, rows).

    `arrivals` is a ring of each row's latest values and `ordered` the same values, sorted. NaN is
    skipped, and ages nothing.
    """
    capacity = arrivals.shape[1]
    spare = np.empty(capacity + 1, np.float32)
    for r in range(values.size):
        value, row = np.float32(values[r]), ordered[r]
        if not np.isfinite(value):
            continue
        size = min(seen[r] + 1, capacity)
        oldest = arrivals[r, seen[r] % capacity] if seen[r] >= capacity else np.float32(np.inf)
        _replace_sorted(row[:size], oldest, value, spare)
        arrivals[r, seen[r] % capacity] = value
        seen[r] += 1
        quantiles[0, r] = (float(row[(size - 1) // 2]) + float(row[size // 2])) / 2
        quantiles[1, r] = row[round(0.85 * (size - 1))]
