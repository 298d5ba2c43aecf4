"""Checks on arguments, and the small array steps that several measures share."""

import math
import operator

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Integers = NDArray[np.int64]


def as_floats(x: ArrayLike, name: str, dimensions: tuple[int, ...]) -> Floats:
    """`x` in the one form that kernels are compiled for. Masked values become NaN."""
    array = np.asanyarray(x)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    if array.ndim not in dimensions:
        allowed = " or ".join(f"{count}-D" for count in dimensions)
        raise ValueError(f"{name} must be {allowed}, but has shape {array.shape}")
    if isinstance(array, np.ma.MaskedArray):
        array = np.ma.filled(array.astype(np.float64), np.nan)
    floats = np.ascontiguousarray(array, np.float64)
    return floats if floats.flags.behaved else floats.copy()


def as_series(x: ArrayLike, name: str = "x") -> Floats:
    return as_floats(x, name, (1,))


def whole(name: str, value: int, least: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    return number


def positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    return float(value)


def slope(x: Floats, y: Floats) -> Floats:
    """The least-squares slope of `y` against `x`, along the last axis of `y`."""
    centred = x - x.mean()
    return np.asarray((y * centred).sum(axis=-1) / (centred * centred).sum())


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """The quotient, or NaN where it is not finite."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        quotient = np.divide(numerator, denominator)
    return np.where(np.isfinite(quotient), quotient, np.nan)
