"""Pydantic's complaints in plain words."""

from pydantic_core import ErrorDetails


def reason_of(problem: ErrorDetails) -> str:
    return problem["msg"].removeprefix("Value error, ")


def complaint_about(key: str, problem: ErrorDetails) -> str:
    """Tables and URLs are shown without their values, which may hold a password."""
    is_secret = isinstance(problem["input"], dict) or ":/" in str(problem["input"])
    shown = "" if is_secret else f" = {problem['input']!r:.60}"
    return f"{key}{shown}: {reason_of(problem)}" if key else reason_of(problem)
