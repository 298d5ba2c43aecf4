"""How many messages may come from one source, so that it holds up nothing else."""

import math

_BYTES_OF_A_MESSAGE = 4000


class RateLimit:
    def __init__(self, per_s: float = 200.0, at_once: float = 2000.0) -> None:
        self._per_s, self._at_once = per_s, at_once
        self._left, self._at = 0.0, -math.inf

    def admits(self, size_bytes: int, now: float) -> bool:
        """A large message counts as many."""
        self._left = min(self._left + (now - self._at) * self._per_s, self._at_once)
        self._at = now
        if self._left < 1:
            return False
        self._left -= 1 + size_bytes / _BYTES_OF_A_MESSAGE
        return True
