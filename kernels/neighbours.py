"""Finds the pairs of embedded points in a shell, and follows how they diverge.

Points are sorted along the embedding's main diagonal, where EEG spreads most. A point's neighbours
then lie within a short reach in the sorted order, and a block of points is compared with the block
at some offset in one run of float32 vector instructions. That test has slack; float64 decides.

Each pair belongs to exactly one (block, offset). A sweep gives every block one offset, and each
block steps through all offsets from its own scrambled start. Stopping after any sweep therefore
leaves every pair the same chance of having been seen, and the same input gives the same sample.
"""

import math

import numpy as np
from numpy.typing import NDArray

from kernels._arrays import Floats, Integers
from kernels._jit import inner, inner_inlined, inner_reordered, jit, jit_merged, plain
from kernels._vector import LANES, STEPS, lowest_bit, multiply_ratios, shell_mask

Singles = NDArray[np.float32]
Indices = NDArray[np.int32]

UNLIMITED = 2**62
_BUCKETS = 2048
_LAST_BUCKET = np.float32(_BUCKETS - 1)
_BUCKETS_PER_RADIUS = 8
_FAR_AWAY = 1e18
_GOLDEN = (math.sqrt(5) - 1) / 2
_PAIRS_PER_DOUBLING = 16  # the volume of a four-dimensional shell grows by this
_PAIRS_PER_PRODUCT = 8  # this many ratios of squared distances multiply within float64's range


@inner_reordered
def _centre(x: Floats) -> tuple[float, float]:
    """The mean and the root of the summed squared deviations, which bounds every deviation."""
    total = 0.0
    for i in range(x.size):
        total += x[i]
    mean = total / x.size
    squares = 0.0
    for i in range(x.size):
        squares += (x[i] - mean) ** 2
    return mean, math.sqrt(squares)


@jit
def _sort_points(
    scaled: Singles, count: int, axes: int, delay: int, slack: float
) -> tuple[Singles, Indices, Indices]:
    """The sorted points' first four coordinates, their times, and each block's reach."""
    sums = np.zeros(count, np.float32)
    for axis in range(axes):
        coordinate = scaled[axis * delay :]
        for i in range(count):
            sums[i] += coordinate[i]
    per_bucket = np.float32(_BUCKETS_PER_RADIUS / (math.sqrt(axes) * (1 + 2 * slack)))
    bucket = np.empty(count, np.uint32)
    for i in range(count):
        # Clamping only brings points closer, so it loses no pair.
        place = sums[i] * per_bucket + np.float32(_BUCKETS // 2)
        place = place if place > 0 else np.float32(0)
        bucket[i] = np.int32(place if place < _LAST_BUCKET else _LAST_BUCKET)

    ends = np.zeros(_BUCKETS, np.uint32)
    for i in range(count):
        ends[bucket[i]] += 1
    lowest, highest = bucket[0], bucket[0]
    for i in range(count):
        lowest, highest = min(lowest, bucket[i]), max(highest, bucket[i])
    filled = 0
    for b in range(lowest, highest + 1):
        filled, ends[np.uint32(b)] = filled + ends[np.uint32(b)], filled

    times = np.zeros(count + 2 * LANES, np.int32)
    for i in range(count):
        times[ends[bucket[i]]] = i
        ends[bucket[i]] += 1

    points = np.zeros((4, count + 2 * LANES), np.float32)
    for axis in range(axes):
        coordinate, row = scaled[axis * delay :], points[axis]
        for i in range(count):
            row[i] = coordinate[np.uint32(times[i])]
    for i in range(count, count + 2 * LANES):
        points[0, i] = _FAR_AWAY * (i - count + 1) / LANES

    # Of a block's points, those that reach farthest are its first and the first of each bucket.
    reach = np.empty((count + LANES - 1) // LANES, np.int32)
    for block in range(reach.size):
        farthest = min(bucket[times[block * LANES]] + _BUCKETS_PER_RADIUS + 1, highest)
        reach[block] = ends[np.uint32(farthest)] - 1 - block * LANES
    for b in range(lowest, highest):
        first = ends[np.uint32(b)]
        farthest, own = min(b + _BUCKETS_PER_RADIUS + 2, highest), first // np.uint32(LANES)
        reach[own] = max(reach[own], ends[np.uint32(farthest)] - 1 - first)
    return points, times, reach


@inner
def _coprime_stride(period: int) -> int:
    """A step that visits all of 0..period-1 and spreads any first few visits evenly."""
    stride = max(1, int(period * _GOLDEN))
    while math.gcd(stride, period) != 1:
        stride += 1
    return stride


@inner
def _sweep(
    points: Singles,
    times: Indices,
    reach: Indices,
    offsets: Indices,
    bounds: tuple[float, float],
    exclude: int,
    candidates: Indices,
) -> tuple[int, int]:
    """Compare each block with the one at its offset. Returns candidates found and blocks tried."""
    found = tried = 0
    for block in range(reach.size):
        offset = offsets[block] + 1
        if offset > reach[block]:
            continue
        tried += 1
        start = block * LANES
        mask = shell_mask(points, start, start + offset, bounds[0], bounds[1])
        while mask:
            place = np.uint64(start + lowest_bit(mask))
            mask &= mask - 1
            i, j = times[place], times[place + np.uint64(offset)]
            candidates[np.uint64(found), 0], candidates[np.uint64(found), 1] = i, j
            found += abs(i - j) >= exclude
    return found, tried


@inner_inlined
def _squared_distance(x: Floats, i: int, j: int, dimension: int, delay: int) -> float:
    total = 0.0
    for axis in range(dimension):
        total += (x[np.uint64(i + axis * delay)] - x[np.uint64(j + axis * delay)]) ** 2
    return total


@inner
def _carry_exponents(products: Floats, exponents: Integers) -> None:
    """Move each product's power of two into `exponents`, so that no logarithm is needed yet."""
    for t in range(products.size):
        bits = np.float64(products[t]).view(np.int64)
        exponents[t] += (bits >> 52) - 1023
        products[t] = np.int64((bits & ((1 << 52) - 1)) | (1023 << 52)).view(np.float64)


@inner_inlined
def _follow_pairs(
    x: Floats,
    candidates: Indices,
    shell: tuple[float, float],
    dimension: int,
    delay: int,
    pairs: int,
    max_pairs: int,
    sums: tuple[Floats, Floats, Integers],
) -> int:
    """Add the candidates that are truly in the shell to `sums`, and return the pairs so far."""
    (inner, outer), (products, zeros, exponents), kept = shell, sums, 0
    for k in range(len(candidates)):
        i, j = candidates[k, 0], candidates[k, 1]
        start = _squared_distance(x, i, j, dimension, delay)
        candidates[kept, 0], candidates[kept, 1] = i, j
        kept += start > 0 and inner * inner <= start <= outer * outer
    # The sweep that passes the cap is thinned evenly, not cut short.
    taken = min(kept, max_pairs - pairs)
    spacing = kept / max(taken, 1)
    for k in range(taken):
        pick = int((k + 0.5) * spacing)
        i, j = candidates[pick, 0], candidates[pick, 1]
        weight = 1 / _squared_distance(x, i, j, dimension, delay)
        multiply_ratios(x, i, j, dimension, delay, weight, products, zeros)
        pairs += 1
        if pairs % _PAIRS_PER_PRODUCT == 0:
            _carry_exponents(products, exponents)
    return pairs


@jit_merged
def follow_shell(
    x: Floats,
    shell: tuple[float, float],
    embedding: tuple[int, int, int],
    limits: tuple[int, int],
    curve: Floats,
) -> int:
    """Fill `curve` with Λ(t) and return the number of pairs behind it.

    `embedding` is (dimension, delay, exclude). `limits` is (pairs, block comparisons).
    """
    inner, outer = shell
    dimension, delay, exclude = embedding
    max_pairs, max_work = limits
    count = x.size - (dimension - 1) * delay - (curve.size - 1)
    for t in range(curve.size):
        curve[t] = np.nan
    if count <= exclude or not outer > 0:
        return 0
    mean, extent = _centre(x)
    if not (inner <= 2 * extent * math.sqrt(dimension) and 0 < extent < np.inf):
        return 0

    # The vector code reads whole registers, so it may run a little past the last sample.
    padded = np.empty(x.size + LANES)
    scaled = np.empty(x.size, np.float32)
    unit = 1 / max(outer, extent * 1e-12)
    for i in range(x.size):
        padded[i] = x[i]
        scaled[i] = (x[i] - mean) * unit
    for i in range(x.size, padded.size):
        padded[i] = 0.0
    slack = 1e-6 * (1 + extent * unit)
    least = max(0.0, inner * unit - slack) if dimension <= 4 else 0.0
    bounds = (least**2, (outer * unit + slack) ** 2)
    points, times, reach = _sort_points(scaled, count, min(dimension, 4), delay, slack)

    period = plain(1)
    for block in range(reach.size):
        period = max(period, reach[block])
    stride = _coprime_stride(period)
    offsets = np.empty(reach.size, np.int32)
    for block in range(reach.size):
        turns = block * math.sqrt(2) + 0.5
        offsets[block] = int((turns - int(turns)) * period)

    steps = (curve.size + STEPS - 1) // STEPS * STEPS
    products, zeros, exponents = np.empty(steps), np.empty(steps), np.empty(steps, np.int64)
    for t in range(steps):
        products[t], zeros[t], exponents[t] = 1.0, 0.0, 0
    sums = (products, zeros, exponents)
    candidates = np.empty((count + LANES, 2), np.int32)
    pairs, work = plain(0), 0
    for _ in range(period):
        found, tried = _sweep(points, times, reach, offsets, bounds, exclude, candidates)
        near = candidates[:found]
        if dimension == 4 and delay == 1:  # the monitor's, which as constants save a fifth
            pairs = _follow_pairs(padded, near, shell, plain(4), plain(1), pairs, max_pairs, sums)
        else:
            pairs = _follow_pairs(padded, near, shell, dimension, delay, pairs, max_pairs, sums)
        work += tried
        if pairs >= max_pairs or work >= max_work:
            break
        for block in range(reach.size):
            stepped = offsets[block] + stride
            offsets[block] = stepped - period if stepped >= period else stepped

    if pairs:
        for t in range(1, curve.size):
            if zeros[t] < pairs:
                logarithm = math.log(products[t]) + exponents[t] * math.log(2)
                curve[t] = logarithm / (2 * (pairs - zeros[t]))
        curve[0] = 0.0
    return pairs


@jit
def follow_rows(
    windows: Floats,
    radii: Floats,
    exclude: int,
    limits: tuple[int, int],
    min_pairs: int,
    curves: Floats,
    growth: Floats,
    pairs: Integers,
) -> None:
    """`follow_shell` on four consecutive samples, in the shell [r / √2, r], r = radius × growth.

    A seizure empties a shell that was fixed on quiet signal. `growth` is then doubled until the
    shell holds `min_pairs`, but not beyond the row's own standard deviation. `growth` and `pairs`
    come in as the last window left them, which spares repeating that search for every window.
    """
    embedding = (plain(4), plain(1), exclude)  # as constants, so that no other case is compiled
    for row in range(len(windows)):
        x, radius = windows[row], radii[row]
        deviation = _centre(x)[1] / math.sqrt(x.size)
        if growth[row] > 1 and pairs[row] >= min(_PAIRS_PER_DOUBLING * min_pairs, limits[0]):
            growth[row] /= 2
        while growth[row] > 1 and not radius * growth[row] <= deviation:
            growth[row] /= 2
        while True:
            outer = radius * growth[row]
            shell = (outer / math.sqrt(2), outer)
            pairs[row] = follow_shell(x, shell, embedding, limits, curves[row])
            if pairs[row] >= min_pairs or not 0 < 2 * outer <= deviation:
                break
            growth[row] *= 2
        if pairs[row] < min_pairs:
            for t in range(curves.shape[1]):
                curves[row, t] = np.nan
