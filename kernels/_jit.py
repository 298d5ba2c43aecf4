"""How every kernel is compiled: on first call, without the GIL, and cached where possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

from kernels._cache import CheckedCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, without fastmath's assumption that NaN never occurs.
_REORDERING = {"reassoc", "contract", "nsz"}
_ALWAYS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER = _ALWAYS | {"no_cpython_wrapper": True, "_nrt": False}

plain = cast(Callable[[int], int], np.int64)
"""Wraps a constant argument, or numba would compile the callee again for that very value."""


def _compile(function: Function, **options: object) -> Function:
    kernel = numba.njit(**_ALWAYS, **options)(function)
    with suppress(RuntimeError, OSError):  # no folder for the cache is writable
        kernel._cache = CheckedCache(function)  # what cache=True does, with numba's own class
    return cast(Function, kernel)


def jit(function: Function) -> Function:
    """Compile with arithmetic in the order written."""
    return _compile(function)


def jit_merged(function: Function) -> Function:
    """Paste into each caller. A large kernel would otherwise be compiled alone and again there."""
    return _compile(function, inline="always")


def jit_reordered(function: Function) -> Function:
    """Compile with leave to reorder sums, which changes only their rounding.

    Each caller gets its own copy. Otherwise it would link to whichever was loaded first, and a
    process that had compiled would round differently from one that had read the cache.
    """
    return _compile(function, fastmath=_REORDERING, forceinline=True)


def inner(function: Function) -> Function:
    """As `jit`, for a part of a kernel, which makes no array.

    It compiles sooner, and counts no references as it runs. A call from Python crashes.
    """
    return cast(Function, numba.njit(**_INNER)(function))


def inner_inlined(function: Function) -> Function:
    """Compile into each caller, whose constant arguments then unroll its loops."""
    return cast(Function, numba.njit(**_INNER, forceinline=True)(function))


def inner_reordered(function: Function) -> Function:
    """As `jit_reordered`, for a part of a kernel."""
    return cast(Function, numba.njit(**_INNER, forceinline=True, fastmath=_REORDERING)(function))
