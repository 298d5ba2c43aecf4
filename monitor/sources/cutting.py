"""Cutting a stream of chunks by stream time."""

import math
from collections.abc import Iterable, Iterator

from monitor.base.chunk import Chunk


def between(
    chunks: Iterable[Chunk], rate_hz: float, start_s: float, end_s: float = math.inf
) -> Iterator[Chunk]:
    """The samples from `start_s` up to `end_s`. A `start_s` inside a gap keeps the rest of it."""
    sent, gaps_s = 0, 0.0
    for chunk in chunks:
        gaps_s += chunk.gap_s
        size, first_s = chunk.samples.shape[1], gaps_s + sent / rate_hz
        sent += size
        first = max(0, round((start_s - first_s) * rate_hz))
        stop = round(min(size, (end_s - first_s) * rate_hz))
        if first < stop:
            gap_s = max(0.0, min(chunk.gap_s, first_s - start_s))
            yield Chunk(chunk.samples[:, first:stop], gap_s)
        if stop < size:
            return
