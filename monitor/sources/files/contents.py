"""What a format's reader hands back, before channels are chosen."""

import importlib
import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

from monitor.base.chunk import Chunk, Placement
from monitor.base.errors import UserError
from monitor.base.results import Floats
from monitor.sources.channels import Channel
from monitor.sources.lsl.gaps import Jump, gap_of, split_at
from monitor.sources.recording import Annotation, ReadOptions, Span

PIECE_VALUES = 1_200_000
MAX_WHOLE_FILE_BYTES = 4 * 2**30
NO_RATE = "it does not state its sampling rate; give it with --rate HZ"
_SAME_PACE, _ROUND_RATE = 0.01, 5e-4

Read = Callable[[Sequence[int], int], Iterator[Floats]]
"""The channels at these positions, which share a rate, in consecutive pieces from this sample."""
Samples = tuple[int, Read]
"""How many there are, and their reader."""


@dataclass(frozen=True)
class Contents:
    channels: Sequence[Channel]
    stored_s: float
    """The length of the signal that is there, without its gaps."""
    read: Read
    gaps: Sequence[Span] = ()
    annotations: Callable[[], Sequence[Annotation]] = tuple
    started: datetime | None = None
    """Of the first sample. It has a zone only if the format does. Its date may be a stand-in."""
    is_dated: bool = True
    """False if the file says that its date is a stand-in."""
    warnings: Sequence[str] = ()
    lost_notes: Sequence[str] = ()
    """Further warnings, of notes that exist or should, but could not be read."""
    damaged: bool = False
    placement: Placement | None = None
    """What the file as a whole says about its electrodes."""
    patient: str = field(default="", repr=False)
    """The header's patient fields, of which only a digest goes any further."""
    surveyed: bool = False
    """The reader has already judged the channels by their values."""
    seeks: bool = True
    """False if `read` has to go through all that comes before its first sample."""


def optional_reader(module: str, extra: str = "formats") -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise UserError(
            f"this format needs the {module.partition('.')[0]} package; "
            f'in the seizmon folder, run: pip install ".[{extra}]"'
        ) from None


def check_fits_memory(path: Path) -> None:
    if (size := path.stat().st_size) > MAX_WHOLE_FILE_BYTES:
        raise UserError(
            f"this format is read whole, and {size / 2**30:.1f} GiB exceeds the limit of "
            f"{MAX_WHOLE_FILE_BYTES // 2**30} GiB; convert it to EDF"
        )


def rate_in_use(stated_hz: float, options: ReadOptions, warnings: list[str]) -> float:
    """The user's word outranks the file's, which is 0 or NaN where it gives none."""
    is_stated = 0 < stated_hz < math.inf
    if options.rate_hz is None:
        if not is_stated:
            raise UserError(NO_RATE)
        return float(stated_hz)
    if is_stated and not math.isclose(options.rate_hz, stated_hz):
        warnings.append(
            f"it states {stated_hz:g} Hz, but is read at {options.rate_hz:g} Hz because of --rate"
        )
    return float(options.rate_hz)


def rate_by_times(firsts: ArrayLike, times_s: ArrayLike, warnings: list[str]) -> float:
    """For a header that gives no rate: from the times of some samples, or NaN if they disagree."""
    with np.errstate(all="ignore"):
        paces = np.diff(firsts) / np.diff(times_s)
        usual = float(np.quantile(paces, 0.5, method="higher")) if paces.size else math.nan
        agreeing = np.abs(paces / usual - 1) < _SAME_PACE  # the others span a pause
    if not (usual > 0 and 2 * agreeing.sum() > paces.size):
        return math.nan
    rate_hz = float(np.diff(firsts)[agreeing].sum() / np.diff(times_s)[agreeing].sum())
    rate_hz = round(rate_hz) if abs(rate_hz - round(rate_hz)) < _ROUND_RATE * rate_hz else rate_hz
    warnings.append(
        f"its header states no rate, so the {rate_hz:.6g} Hz of its records' times is used; "
        "if that is wrong, give the true one with --rate"
    )
    return float(rate_hz)


def piece_bounds(samples: int, channels: int, first: int = 0) -> Iterator[tuple[int, int]]:
    length = max(1, PIECE_VALUES // max(channels, 1))
    for start in range(first, samples, length):
        yield start, min(start + length, samples)


def pieces_across(
    lengths: Iterable[int], channels: int, first: int
) -> Iterator[tuple[int, int, int]]:
    """For samples that lie in several stretches: each piece's stretch, and its bounds in that."""
    for number, samples in enumerate(lengths):
        for start, stop in piece_bounds(samples, channels, max(first, 0)):
            yield number, start, stop
        first -= samples


def skipping(pieces: Iterable[Floats], first: int) -> Iterator[Floats]:
    """For a format that cannot seek."""
    for piece in pieces:
        if first < piece.shape[1]:
            yield piece[:, max(first, 0) :]
        first -= piece.shape[1]


def spans_of(jumps: Iterable[Jump], rate_hz: float) -> list[Span]:
    """Jumps between samples, as gaps in stream time."""
    spans, missing_s = [], 0.0
    for jump in jumps:
        spans.append(Span(jump.index / rate_hz + missing_s, gap_of(jump, rate_hz)))
        missing_s += spans[-1].duration_s
    return spans


def _in_stream_time(notes: Iterable[Annotation], gaps: Sequence[Span]) -> list[Annotation]:
    """Notes that are timed by the stored samples, moved past the gaps before them."""

    def moved(time_s: float) -> float:
        for gap in gaps:
            time_s += gap.duration_s if time_s >= gap.onset_s - 1e-9 else 0.0
        return time_s

    result = []
    for note in notes:
        onset_s = moved(note.span.onset_s)
        last_s = moved(note.span.end_s - 1e-6) + 1e-6  # one that ends at a gap does not span it
        length_s = round(last_s - onset_s, 6)
        result.append(replace(note, span=Span.stated(onset_s, length_s)))
    return result


def with_gaps(contents: Contents, gaps: Sequence[Span], notes: Sequence[Annotation]) -> Contents:
    """`notes` are timed by the stored samples."""
    return replace(contents, gaps=gaps, annotations=lambda: _in_stream_time(notes, gaps))


def pauses_between(
    starts: Iterable[tuple[int, datetime | None]], rate_hz: float, slack_s: float
) -> list[Jump]:
    """From the first sample of each part of a recording, and its time if that is known."""
    pauses = []
    for (first, before), (index, after) in pairwise(starts):
        if not (before and after):
            pauses.append(Jump(index, 0.0))
        elif abs(size_s := (after - before).total_seconds() - (index - first) / rate_hz) > slack_s:
            pauses.append(Jump(index, size_s))
    return pauses


def with_pauses(
    contents: Contents, pauses: Iterable[Jump], notes: Sequence[Annotation]
) -> Contents:
    """As `with_gaps`. A pause whose length is not known has size 0."""
    rate_hz = contents.channels[0].rate_hz if contents.channels else math.nan
    by_index = {p.index: p for p in pauses if 0 < p.index < contents.stored_s * rate_hz - 0.5}
    inside = [by_index[index] for index in sorted(by_index)]
    gaps = spans_of(inside, rate_hz)
    unknown = [gap for gap, pause in zip(gaps, inside, strict=True) if pause.size_s <= 0]
    doubts = [
        f"it was paused or cut for an unknown time at {gap.onset_s:.10g} s ({len(unknown)} in "
        "all); each counts as a short gap, so later times are not those of the clock"
        for gap in unknown[:1]
    ]
    return with_gaps(replace(contents, warnings=[*doubts, *contents.warnings]), gaps, notes)


def slowed(contents: Contents, factor: float) -> Contents:
    """As if each sample took `factor` times as long. Notes and gaps stay with their samples."""

    def stretched(span: Span) -> Span:
        return Span(span.onset_s * factor, span.duration_s * factor)

    return replace(
        contents,
        stored_s=contents.stored_s * factor,
        gaps=[stretched(gap) for gap in contents.gaps],
        annotations=lambda: [replace(n, span=stretched(n.span)) for n in contents.annotations()],
    )


def gap_places(gaps: Sequence[Span], rate_hz: float) -> list[int]:
    """How many samples come before each."""
    indices, missing_s = [], 0.0
    for gap in gaps:
        indices.append(round((gap.onset_s - missing_s) * rate_hz))
        missing_s += gap.duration_s
    return indices


def stretch_of(
    read: Callable[[int], Iterable[Floats]],
    gaps: Sequence[Span],
    rate_hz: float,
    from_s: float,
    to_s: float,
) -> Iterator[tuple[float, Floats]]:
    """The samples between two stream times, in pieces that each come with their time."""
    missing_s = sum(min(max(from_s - gap.onset_s, 0), gap.duration_s) for gap in gaps)
    first = max(round((from_s - missing_s) * rate_hz), 0)
    passed = gaps[: bisect_left(gap_places(gaps, rate_hz), first)]
    at_s = first / rate_hz + sum(gap.duration_s for gap in passed)
    for chunk in chunks_with_gaps(read(first), gaps, rate_hz, first):
        at_s += chunk.gap_s
        if (wanted := math.ceil((to_s - at_s) * rate_hz)) > 0:
            yield at_s, chunk.samples[:, :wanted]
        if wanted <= chunk.samples.shape[1]:
            return
        at_s += chunk.samples.shape[1] / rate_hz


def chunks_with_gaps(
    pieces: Iterable[Floats], gaps: Sequence[Span], rate_hz: float, start: int = 0
) -> Iterator[Chunk]:
    """`start` is the number of the first sample."""
    indices = gap_places(gaps, rate_hz)
    for piece in pieces:
        stop = start + piece.shape[1]
        inside = range(bisect_left(indices, start), bisect_left(indices, stop))
        jumps = [Jump(indices[i] - start, gaps[i].duration_s) for i in inside]
        yield from split_at(piece, jumps, rate_hz)
        start = stop
