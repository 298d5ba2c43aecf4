"""The fit of Gao's equation 2: Λ(t) = β ln(1 + λq t / β), with β = 1 / (1 − q).

With c = λq / β the model is λq ln(1 + c t) / c. That is linear in λq, and smooth through c = 0,
where q = 1 and Λ is a straight line; c < 0 gives q > 1. So only c is searched, as
u = ln(1 + c T) for the last step T, which keeps every logarithm defined.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernels._arrays import Floats, as_series, positive, ratio
from kernels._jit import jit_reordered

_GRID = np.linspace(-6.0, 18.0, 49)
_REFINEMENTS = 4


@dataclass(frozen=True)
class PsicFit:
    beta: float
    q: float
    lambda_q: float


@jit_reordered
def _fill_shape(u: float, shape: Floats) -> float:
    """Fill `shape` with ln(1 + c t) / c for t = 1..T, and return c."""
    c = math.expm1(u) / shape.size
    for i in range(shape.size):
        shape[i] = math.log1p(c * (i + 1)) / c if abs(c) > 1e-12 else i + 1.0
    return c


@jit_reordered
def _project(values: Floats, shape: Floats) -> tuple[float, float]:
    """The best multiple of `shape`, and the squared error that it leaves."""
    along = norm = error = 0.0
    for i in range(shape.size):
        along += values[i] * shape[i]
        norm += shape[i] ** 2
    for i in range(shape.size):
        error += (values[i] - along / norm * shape[i]) ** 2
    return along / norm, error


@jit_reordered
def _fit_rows(curves: Floats, grid: Floats, refinements: int) -> Floats:
    """c and λq for each row: the best point of the grid, refined by ever narrower parabolas."""
    fits = np.empty((2, len(curves)))
    shape = np.empty(curves.shape[1] - 1)
    shapes = np.empty((grid.size, shape.size))
    for g in range(grid.size):
        _fill_shape(grid[g], shapes[g])
    for row in range(len(curves)):
        values = curves[row, 1:]
        u, least = np.nan, np.inf
        for g in range(grid.size):
            error = _project(values, shapes[g])[1]
            if error < least:
                u, least = grid[g], error
        width = (grid[1] - grid[0]) / 2
        for _ in range(refinements):
            _fill_shape(u - width, shape)
            below = _project(values, shape)[1]
            _fill_shape(u + width, shape)
            above = _project(values, shape)[1]
            curvature = below - 2 * least + above
            if curvature > 0:
                u += width * min(max((below - above) / (2 * curvature), -2.0), 2.0)
            fits[0, row] = _fill_shape(u, shape)
            fits[1, row], least = _project(values, shape)
            width /= 8
    return fits


def fit_rows(curves: Floats) -> tuple[Floats, Floats, Floats]:
    """β, q and λq per step, for each row."""
    c, lambda_q = _fit_rows(curves, _GRID, _REFINEMENTS)
    return ratio(lambda_q, c), 1 - ratio(c, lambda_q), lambda_q


def psic_fit(curve: ArrayLike, rate_hz: float = 1.0) -> PsicFit:
    """Least-squares fit of Gao's equation 2 to the whole of Λ(0..T). λq is per second.

    The fit is ill-conditioned on EEG, where `psic_slope` is the steadier estimate. All three are
    NaN if the curve holds NaN. β grows without bound near q = 1, and is NaN exactly there.
    """
    values = as_series(curve, "curve")
    if values.size < 4:
        raise ValueError(f"curve must hold Λ(0..3) or more, but has {values.size} values")
    beta, q, lambda_q = (float(column[0]) for column in fit_rows(values[None]))
    return PsicFit(beta, q, lambda_q * positive("rate_hz", rate_hz))
