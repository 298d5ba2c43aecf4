"""The one policy on collecting garbage, which only a command may set."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


def settle() -> None:
    """Exempt all that is loaded. Each full collection would walk all of numba, for 0.1 s."""
    gc.freeze()


@contextmanager
def loading() -> Iterator[None]:
    """For importing the engine, a quarter of which would go to collecting."""
    gc.disable()
    try:
        yield
        settle()
    finally:
        gc.enable()
