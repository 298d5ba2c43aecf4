"""The largest Lyapunov exponent by Wolf, Swift, Swinney and Vastano's method (1985)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from kernels._arrays import Floats, as_series, positive, whole
from kernels._jit import jit_reordered

EVOLVE_STEPS = 3
SCALES = (1e-3, 0.1)
_ALIGNED = math.cos(0.3)


@jit_reordered
def _replacement(
    points: Floats, squared: Floats, i: int, old: int, exclude: int, scales: tuple[float, float]
) -> int:
    """The neighbour of point i to follow next, or -1.

    It is the nearest point in the old neighbour's direction; failing that, the best aligned one
    within the larger scale; failing that, the nearest of all.
    """
    squared[:] = 0.0
    for axis in range(len(points)):
        row = points[axis]
        for j in range(squared.size):
            squared[j] += (row[j] - row[i]) ** 2
    best, best_merit = -1, -np.inf
    for j in range(squared.size):
        if squared[j] <= scales[0] ** 2 or abs(i - j) < exclude:
            continue
        merit = -squared[j]
        if old >= 0 and squared[j] <= scales[1] ** 2:
            along = length = 0.0
            for axis in range(len(points)):
                direction = points[axis, old] - points[axis, i]
                along += direction * (points[axis, j] - points[axis, i])
                length += direction**2
            cosine = abs(along) / math.sqrt(length * squared[j]) if length > 0 else 0.0
            merit = 2 - squared[j] / scales[1] ** 2 if cosine >= _ALIGNED else cosine
        if merit > best_merit:
            best, best_merit = j, merit
    return best


@jit_reordered
def _mean_growth(points: Floats, evolve: int, exclude: int, scales: tuple[float, float]) -> float:
    squared = np.empty(points.shape[1] - evolve)
    growth, steps, old = 0.0, 0, -1
    for i in range(0, squared.size, evolve):
        j = _replacement(points, squared, i, old, exclude, scales)
        if j < 0:
            continue
        old = j + evolve
        after = 0.0
        for axis in range(len(points)):
            after += (points[axis, i + evolve] - points[axis, old]) ** 2
        if after > 0:
            growth += math.log(after / squared[j]) / 2
            steps += evolve
    return growth / steps if steps else np.nan


def wolf_lyapunov(
    x: ArrayLike,
    rate_hz: float = 1.0,
    *,
    dimension: int = 4,
    delay: int = 1,
    exclude: int = 25,
    evolve: int = EVOLVE_STEPS,
    scales: tuple[float, float] = SCALES,
) -> float:
    """λ = Σ ln(L′ / L) / elapsed time, in nats per second (per step at rate 1).

    One neighbour at distance L is followed for `evolve` steps to distance L′, then replaced by a
    close one in the same direction. `scales` bounds a replacement's distance, in standard
    deviations of x. NaN if x is flat, holds NaN or infinity, or is too short for a neighbour.
    """
    series, rate_hz = as_series(x), positive("rate_hz", rate_hz)
    dimension, delay = whole("dimension", dimension, 1), whole("delay", delay, 1)
    exclude, evolve = max(whole("exclude", exclude, 0), 1), whole("evolve", evolve, 1)
    if not 0 <= scales[0] < scales[1]:
        raise ValueError(f"scales must be (least, most) with 0 <= least < most, not {scales!r}")
    count = series.size - (dimension - 1) * delay
    if count <= evolve + exclude or not np.isfinite(series).all() or np.ptp(series) == 0:
        return math.nan
    standard = (series - series.mean()) / series.std()
    points = np.array([standard[axis * delay :][:count] for axis in range(dimension)])
    return _mean_growth(points, evolve, exclude, (float(scales[0]), float(scales[1]))) * rate_hz
