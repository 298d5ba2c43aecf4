"""The error that users are meant to see."""

from collections.abc import Iterator
from contextlib import contextmanager


class UserError(Exception):
    """Something the user can put right. The message is one line: the cause, then the remedy."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Name the file or stream in any error about it."""
    try:
        yield
    except UserError as error:
        raise UserError(f"{subject}: {error}") from None
    except OSError as error:
        raise UserError(f"{subject}: {error.strerror or error}") from None
