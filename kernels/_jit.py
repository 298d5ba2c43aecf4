"""How every kernel is compiled: on first call, without the GIL, and cached where possible.

numba's cache does not notice a change in another file, so a jitted function calls only jitted
functions of its own module.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Enough freedom to vectorise sums, without fastmath's assumption that NaN never occurs.
_REORDERING = {"reassoc", "contract", "nsz"}


def _compile(function: Function, **options: object) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder for the cache is writable
        return cast(Function, numba.njit(**options)(function))


def jit(function: Function) -> Function:
    """Compile with arithmetic in the order written."""
    return _compile(function)


def jit_reordered(function: Function) -> Function:
    """Compile with leave to reorder sums, which changes only their rounding."""
    return _compile(function, fastmath=_REORDERING)
