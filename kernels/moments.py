"""Hwa and Ferree's indices of how DFA exponents spread across channels."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kernels._arrays import Floats, as_series, ratio, slope

_ORDERS = np.arange(1.0, 11.0)
_FIRST_FITTED = 4  # q = 5
_MIN_CHANNELS = 3


@dataclass(frozen=True)
class DfaMoments:
    eta: float
    nu: float
    mu1: float
    mu2: float
    moments: Floats
    """M_q for q = 1..10, a row each for α1, α2 and α2/α1."""


def dfa_moments(alpha1: ArrayLike, alpha2: ArrayLike) -> DfaMoments:
    """M_q = mean(α^q) / mean(α)^q over channels; μ is the slope of ln M_q over q = 5..10.

    η = μ2 / μ1 (Hwa and Ferree's equation 11), and ν is the same slope for α2 / α1 (equation 14).
    Channels with NaN are left out. All are NaN with fewer than three channels; η is NaN if α1 is
    the same everywhere, and a slope is NaN if negative exponents make a moment negative.
    """
    first, second = as_series(alpha1, "alpha1"), as_series(alpha2, "alpha2")
    if first.size != second.size:
        raise ValueError(f"alpha1 has {first.size} channels but alpha2 has {second.size}")
    values = np.array([first, second, ratio(second, first)])
    values = values[:, np.isfinite(values).all(axis=0)]
    if values.shape[1] < _MIN_CHANNELS:
        return DfaMoments(math.nan, math.nan, math.nan, math.nan, np.full((3, 10), np.nan))
    relative = ratio(values, values.mean(axis=1, keepdims=True))
    moments = np.cumprod(np.repeat(relative[:, None], _ORDERS.size, axis=1), axis=1).mean(axis=2)
    logarithms = np.log(np.where(moments > 0, moments, np.nan))
    mu1, mu2, nu = slope(_ORDERS[_FIRST_FITTED:], logarithms[:, _FIRST_FITTED:]).tolist()
    return DfaMoments(mu2 / mu1 if mu1 > 1e-12 else math.nan, nu, mu1, mu2, moments)
