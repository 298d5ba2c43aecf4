"""Adds up the time in which something was not watched, and says when that must be told."""

import math
from collections import deque


class Lapses:
    """A lapse uses up patience, the faster the less its cause is allowed. A spell is one cause.

    No spell is told twice. Short ones that use it up together are told at most once in a window,
    so that a fault which comes and goes all night does not cry wolf.
    """

    def __init__(self, window_s: float, used: float, now: float) -> None:
        """`used` is the share of patience that had gone before a restart."""
        self._window_s = window_s
        self._lapses = deque([(now, used)])
        self._used = used
        self._allowed_s: float | None = None
        self._spell_s, self._is_spell_told = 0.0, False
        self._told_at = -math.inf

    @property
    def used(self) -> float:
        return round(self._used, 6)

    @property
    def is_one_spell(self) -> bool:
        return self._allowed_s is not None and self._spell_s >= self._allowed_s

    def add(self, now: float, passed_s: float, allowed_s: float | None) -> None:
        """`allowed_s` is for how long the present state may last, or None if all is well."""
        if allowed_s != self._allowed_s:
            self._allowed_s, self._spell_s, self._is_spell_told = allowed_s, 0.0, False
        if allowed_s and not self._is_spell_told:
            self._spell_s += passed_s
            self._lapses.append((now, passed_s / allowed_s))
            self._used += passed_s / allowed_s
        while self._lapses and now - self._lapses[0][0] > self._window_s:
            self._used -= self._lapses.popleft()[1]

    def take_due(self, now: float) -> bool:
        if self._is_spell_told or not self._allowed_s:
            return False
        adds_up = self.used >= 1 and now - self._told_at >= self._window_s
        if not (adds_up or self.is_one_spell):
            return False
        self._is_spell_told, self._told_at = True, now
        self.forgive()
        return True

    def forgive(self) -> None:
        self._lapses.clear()
        self._used = 0.0
