"""What a format's reader hands back, before channels are chosen."""

import importlib
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from types import ModuleType

from monitor.base.chunk import Chunk, Placement
from monitor.base.errors import UserError
from monitor.base.results import Floats
from monitor.sources.channels import Channel
from monitor.sources.lsl.gaps import Jump, gap_of, split_at
from monitor.sources.recording import Annotation, Span

PIECE_VALUES = 1_200_000
MAX_WHOLE_FILE_BYTES = 4 * 2**30
NO_RATE = "it does not state its sampling rate; give it with --rate HZ"


@dataclass(frozen=True)
class Contents:
    channels: Sequence[Channel]
    stored_s: float
    """The length of the signal that is there, without its gaps."""
    read: Callable[[Sequence[int]], Iterator[Floats]]
    """The channels at these positions, which share a rate, in consecutive pieces."""
    gaps: Sequence[Span] = ()
    annotations: Callable[[], Sequence[Annotation]] = tuple
    started: datetime | None = None
    warnings: Sequence[str] = ()
    damaged: bool = False
    placement: Placement | None = None
    """What the file as a whole says about its electrodes."""
    patient: str = field(default="", repr=False)
    """The header's patient fields, of which only a digest goes any further."""
    surveyed: bool = False
    """The reader has already judged the channels by their values."""


def optional_reader(module: str, extra: str = "formats") -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UserError(
            f"this format needs the {module.partition('.')[0]} package; "
            f"in the seizmon folder, run: pip install '.[{extra}]'"
        ) from None


def check_fits_memory(path: Path) -> None:
    if (size := path.stat().st_size) > MAX_WHOLE_FILE_BYTES:
        raise UserError(
            f"this format is read whole, and {size / 2**30:.1f} GiB exceeds the limit of "
            f"{MAX_WHOLE_FILE_BYTES // 2**30} GiB; convert it to EDF"
        )


def piece_bounds(samples: int, channels: int) -> Iterator[tuple[int, int]]:
    length = max(1, PIECE_VALUES // max(channels, 1))
    for start in range(0, samples, length):
        yield start, min(start + length, samples)


def spans_of(jumps: Iterable[Jump], rate_hz: float) -> list[Span]:
    """Jumps between samples, as gaps in stream time."""
    spans, missing_s = [], 0.0
    for jump in jumps:
        spans.append(Span(jump.index / rate_hz + missing_s, gap_of(jump, rate_hz)))
        missing_s += spans[-1].duration_s
    return spans


def in_stream_time(notes: Iterable[Annotation], gaps: Sequence[Span]) -> list[Annotation]:
    """Notes that are timed by the stored samples, moved past the gaps before them."""

    def moved(time_s: float) -> float:
        for gap in gaps:
            time_s += gap.duration_s if time_s >= gap.onset_s - 1e-9 else 0.0
        return time_s

    result = []
    for note in notes:
        onset_s = moved(note.span.onset_s)
        last_s = moved(note.span.end_s - 1e-6) + 1e-6  # one that ends at a gap does not span it
        length_s = round(max(last_s - onset_s, 0.0), 6)
        result.append(Annotation(Span(onset_s, length_s), note.text))
    return result


def chunks_with_gaps(
    pieces: Iterable[Floats], gaps: Sequence[Span], rate_hz: float
) -> Iterator[Chunk]:
    indices, missing_s = [], 0.0
    for gap in gaps:
        indices.append(round((gap.onset_s - missing_s) * rate_hz))
        missing_s += gap.duration_s
    start = 0
    for piece in pieces:
        stop = start + piece.shape[1]
        inside = range(bisect_left(indices, start), bisect_left(indices, stop))
        jumps = [Jump(indices[i] - start, gaps[i].duration_s) for i in inside]
        yield from split_at(piece, jumps, rate_hz)
        start = stop
