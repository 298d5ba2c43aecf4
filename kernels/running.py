"""Per-row statistics for the monitor's quality checks, short sub-windows and baselines."""

import math

import numpy as np

from kernels._arrays import Floats, Integers, Singles
from kernels._jit import jit, jit_reordered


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


@jit
def stuck_rows(rows: Floats, before: Floats, unchanged: Integers) -> Integers:
    """Count each row's samples at its own extremes, which is where clipping puts them.

    Also carries forward `unchanged`, the length of each row's closing run of equal samples.
    `before` is the sample that preceded each row.
    """
    pinned = np.zeros(len(rows), np.int64)
    for r in range(len(rows)):
        row = rows[r]
        low = high = row[0]
        for i in range(row.size):
            low, high = min(low, row[i]), max(high, row[i])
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


@jit
def leaping_share(now: Floats, then: Floats, earlier: Floats, column: int, limit: float) -> float:
    """The share of the known rows in which this column has left the mean of two earlier values."""
    leaping = known = 0
    for r in range(len(now)):
        leap = abs(now[r, column] - (then[r, column] + earlier[r, column]) / 2)
        leaping, known = leaping + (leap > limit), known + (leap >= 0)
    return leaping / max(known, 1)


@jit
def push_quantiles(
    values: Floats, arrivals: Singles, ordered: Singles, seen: Integers, quantiles: Floats
) -> None:
    """Add one value to each row's running median and 85th percentile, which are (2, rows).

    `arrivals` is a ring of each row's latest values and `ordered` the same values, sorted. NaN is
    skipped, and ages nothing.
    """
    capacity = arrivals.shape[1]
    for r in range(values.size):
        value, row = np.float32(values[r]), ordered[r]
        if not np.isfinite(value):
            continue
        size = min(seen[r] + 1, capacity)
        hole = size - 1
        if seen[r] >= capacity:
            oldest, low = arrivals[r, seen[r] % capacity], 0
            while low < hole:
                middle = (low + hole) // 2
                low, hole = (middle + 1, hole) if row[middle] < oldest else (low, middle)
        while hole > 0 and row[np.uint64(hole - 1)] > value:
            row[np.uint64(hole)] = row[np.uint64(hole - 1)]
            hole -= 1
        while hole < size - 1 and row[np.uint64(hole + 1)] < value:
            row[np.uint64(hole)] = row[np.uint64(hole + 1)]
            hole += 1
        row[hole] = arrivals[r, seen[r] % capacity] = value
        seen[r] += 1
        quantiles[0, r] = (float(row[(size - 1) // 2]) + float(row[size // 2])) / 2
        quantiles[1, r] = row[round(0.85 * (size - 1))]
