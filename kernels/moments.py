"""Hwa and Ferree's indices of how DFA exponents spread across channels."""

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


def moment_rows(alpha1: Floats, alpha2: Floats) -> tuple[Floats, Floats]:
    """For each row of channels: η, ν, μ1 and μ2, shaped (4, rows), and M_q as (3, rows, 10)."""
    values = np.array([alpha1, alpha2, ratio(alpha2, alpha1)])
    known = np.isfinite(values).all(axis=0)
    counts = known.sum(axis=1, keepdims=True)
    counts, values = np.where(counts < _MIN_CHANNELS, np.nan, counts), np.where(known, values, 0.0)
    relative = ratio(values, values.sum(axis=2, keepdims=True) / counts)
    powers = np.cumprod(np.repeat(relative[:, :, None], _ORDERS.size, axis=2), axis=2)
    moments = powers.sum(axis=3) / counts
    logarithms = np.log(np.where(moments > 0, moments, np.nan))
    mu1, mu2, nu = slope(_ORDERS[_FIRST_FITTED:], logarithms[..., _FIRST_FITTED:])
    return np.array([mu2 / np.where(mu1 > 1e-12, mu1, np.nan), nu, mu1, mu2]), moments


def dfa_moments(alpha1: ArrayLike, alpha2: ArrayLike) -> DfaMoments:
    """M_q = mean(α^q) / mean(α)^q over channels; μ is the slope of ln M_q over q = 5..10.

    η = μ2 / μ1 (Hwa and Ferree's equation 11), and ν is the same slope for α2 / α1 (equation 14).
    Channels with NaN are left out. All are NaN with fewer than three channels; η is NaN if α1 is
    the same everywhere, and a slope is NaN if negative exponents make a moment negative.
    """
    first, second = as_series(alpha1, "alpha1"), as_series(alpha2, "alpha2")
    if first.size != second.size:
        raise ValueError(f"alpha1 has {first.size} channels but alpha2 has {second.size}")
    indices, moments = moment_rows(first[None], second[None])
    eta, nu, mu1, mu2 = indices[:, 0].tolist()
    return DfaMoments(eta, nu, mu1, mu2, moments[:, 0])
