"""Seizure burden: the share of recently watched time that was spent in a seizure alarm."""

from collections import deque


class Burden:
    def __init__(self, span_s: float) -> None:
        self._span_s = span_s
        self._hops: deque[tuple[float, bool]] = deque()
        self._in_seizure = 0

    def update(self, time_s: float, watched: bool, in_seizure: bool) -> float:
        if watched:
            self._hops.append((time_s, in_seizure))
            self._in_seizure += in_seizure
        while self._hops and self._hops[0][0] <= time_s - self._span_s:
            self._in_seizure -= self._hops.popleft()[1]
        return self._in_seizure / max(len(self._hops), 1)
