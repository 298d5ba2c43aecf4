"""What every file reader returns."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from monitor.base.chunk import Chunk, Layout
from monitor.base.results import Floats
from monitor.base.settings.marks import MarkWords

TYPE_COLUMNS = (
    *("eventtype", "trialtype", "type", "event", "label", "description", "value"),
    *("annotation", "tags"),
)
"""The columns of a table that say what a row is, in lower case and without underscores."""


@dataclass(frozen=True)
class Span:
    """A stretch of stream time: a seizure mark, an alarm or a gap."""

    onset_s: float
    duration_s: float

    @classmethod
    def stated(cls, onset_s: float, duration_s: float) -> "Span":
        """A length that is absent or impossible makes it a point."""
        return cls(onset_s, duration_s if 0 < duration_s < math.inf else 0.0)

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s

    def overlaps(self, other: "Span") -> bool:
        return self.onset_s <= other.end_s and other.onset_s <= self.end_s

    def shifted(self, by_s: float) -> "Span":
        return Span(self.onset_s + by_s, self.duration_s)


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """In order, with those that overlap or touch made one."""
    result: list[Span] = []
    for span in sorted(spans, key=lambda span: span.onset_s):
        if not result or span.onset_s > result[-1].end_s + 1e-6:
            result.append(span)
        elif span.end_s > result[-1].end_s:
            result[-1] = Span(result[-1].onset_s, span.end_s - result[-1].onset_s)
    return tuple(result)


def clipped(spans: Iterable[Span], start_s: float, duration_s: float) -> tuple[Span, ...]:
    """The parts that lie in a stretch, timed from its start."""
    moved = (span.shifted(-start_s) for span in spans)
    inside = (s for s in moved if s.onset_s < duration_s and (s.end_s > 0 or s.onset_s >= 0))
    edges = ((max(span.onset_s, 0.0), min(span.end_s, duration_s)) for span in inside)
    return tuple(Span(onset_s, end_s - onset_s) for onset_s, end_s in edges)


@dataclass(frozen=True)
class Annotation:
    span: Span
    """Its onset is NaN if that could not be read."""
    text: str
    remarks: tuple[str, ...] = ()
    """The other cells of its row, if it comes from a table."""
    table: str = ""
    """That table's name."""

    @classmethod
    def without_time(cls, text: str) -> "Annotation":
        return cls(Span(math.nan, 0.0), text)


@dataclass(frozen=True)
class ReadOptions:
    """What the user said about a file."""

    rate_hz: float | None = None
    channels: tuple[str, ...] | None = None
    variable: str | None = None
    decimal: str | None = None
    words: MarkWords = field(default_factory=MarkWords)
    share: tuple[int, int | None] = (0, None)
    """The rows that chunks are to hold, where other processes read the rest of the layout's."""


@dataclass(frozen=True)
class Recording:
    """An opened recording. The patient fields of its header are never kept in it."""

    path: Path
    layout: Layout
    duration_s: float
    """From the first sample to the end of the last, gaps included."""
    chunks: Callable[[], Iterator[Chunk]]
    """Starts a fresh pass over the samples, in pieces of bounded size."""
    annotations: Callable[[], Sequence[Annotation]] = tuple
    stretch: Callable[[float, float], Iterable[tuple[float, Floats]]] | None = None
    """Of one file: the samples between two times, in pieces that each come with their time."""
    seeks: bool = True
    """False if a stretch costs as much as all the signal up to it."""
    gaps: tuple[Span, ...] = ()
    started: datetime | None = None
    """Naive for the clock on the wall, aware if the file gives a zone, and None without a date."""
    stated_start: datetime | None = None
    """The same, but also where its date is a stand-in. It is reckoned with, and never shown."""
    warnings: tuple[str, ...] = ()
    lost_notes: tuple[str, ...] = ()
    """Those of the warnings that say that notes could not be read."""
    damaged: bool = False
    """Signal was lost to damage, as `warnings` explain, so a result covers only a part."""
    person: str = field(default="", repr=False)
    """A digest that tells people apart, or "". It is compared, and never shown or stored."""
    montage: tuple[tuple[str, str], ...] = ()
    """The label and unit of every channel in the file, whether in use or not."""
