"""What every file reader returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from monitor.base.chunk import Chunk, Layout


@dataclass(frozen=True)
class Span:
    """A stretch of stream time: a seizure mark, an alarm or a gap."""

    onset_s: float
    duration_s: float

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True)
class Annotation:
    span: Span
    text: str


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about a file, where the file itself does not say."""

    rate_hz: float | None = None
    channels: tuple[str, ...] | None = None
    variable: str | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Recording:
    """An opened recording. The patient fields of its header are never read into it."""

    path: Path
    layout: Layout
    duration_s: float
    """From the first sample to the end of the last, gaps included."""
    chunks: Callable[[], Iterator[Chunk]]
    """Starts a fresh pass over the samples, in pieces of bounded size."""
    annotations: Callable[[], Sequence[Annotation]] = tuple
    gaps: tuple[Span, ...] = ()
    started: datetime | None = None
    warnings: tuple[str, ...] = ()
