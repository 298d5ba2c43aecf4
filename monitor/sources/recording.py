"""What every file reader returns."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from monitor.sources.chunk import Chunk, Layout


@dataclass(frozen=True)
class Span:
    """A stretch of stream time: a seizure mark, an alarm or a gap."""

    onset_s: float
    duration_s: float

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Recording:
    """An opened recording. It holds nothing that names a patient."""

    path: Path
    layout: Layout
    duration_s: float
    """From the first sample to the end of the last, gaps included."""
    chunks: Callable[[], Iterator[Chunk]]
    """Starts a fresh pass over the samples, in pieces of bounded size."""
    gaps: tuple[Span, ...] = ()
    started: datetime | None = None
    warnings: tuple[str, ...] = ()
