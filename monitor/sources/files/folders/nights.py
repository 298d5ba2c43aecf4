"""Finds the files that continue one another, and joins them into one recording."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from monitor.base.chunk import Chunk
from monitor.base.errors import UserError
from monitor.sources.files import bids
from monitor.sources.files.companions import at_worst
from monitor.sources.files.formats import reader_for
from monitor.sources.files.formats.edf import edf_start, read_edf
from monitor.sources.files.opening import open_recording
from monitor.sources.files.sidecars import acquisition_time
from monitor.sources.recording import ReadOptions, Recording, Span

MAX_GAP_S = 3600.0
_HEADER_RESOLUTION_S = 1.0
# chb01_03, PN00-1, patient_7_night, and the TUH corpus's aaaaaaac_s001_t000.
_PERSON_IN_NAME = re.compile(
    r"(?<![a-z])(?:chb|pn|pt|pat|patient|subj|subject|id|p(?=\d+[_-]))[-_ ]?(\d+)|^(\w{8})_s\d{3}_t"
)


@dataclass(frozen=True)
class Night:
    """One file or several, as one recording."""

    whole: Recording
    files: tuple[Recording, ...]
    offsets_s: tuple[float, ...]
    """Where each file starts in the whole."""


@dataclass(frozen=True)
class _Facts:
    """What joining goes by. Unlike a `Recording`, it keeps no file open and no samples."""

    path: Path
    started: datetime | None
    duration_s: float
    person: tuple[str, ...]
    montage: tuple[object, ...]


def _facts(recording: Recording, remarks: list[str]) -> _Facts:
    path, layout, started = recording.path, recording.layout, recording.stated_start
    with at_worst("files are joined by their headers' times", "its table of scans", remarks):
        started = acquisition_time(path) or started
    named = _PERSON_IN_NAME.search(path.stem.lower())
    by_name = bids.subject_of(path) or (named[1] or named[2] if named else "")
    return _Facts(
        path,
        started,
        recording.duration_s,
        (recording.person, by_name),
        (layout.rate_hz, recording.montage),
    )


def instant_s(moment: datetime) -> float:
    """For putting starts in order. One without an offset is taken as it reads."""
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()


def start_for_joining(path: Path, started: datetime | None) -> datetime | None:
    """Without opening it again. An EDF file with no date still has its time of day."""
    started = acquisition_time(path) or started
    return edf_start(path) if not started and reader_for(path) is read_edf else started


def _gap_s(before: _Facts, after: _Facts) -> float:
    """Headers give whole seconds, so less than one between two files is no gap."""
    if not (before.started and after.started):
        raise UserError(f"{after.path}: it states no start time, so cannot be joined")
    starts = [before.started, after.started]
    if not all(start.tzinfo for start in starts):  # only the clocks on the wall can be compared
        starts = [start.replace(tzinfo=None) for start in starts]
    gap_s = (starts[1] - starts[0]).total_seconds() - before.duration_s
    return 0.0 if abs(gap_s) < _HEADER_RESOLUTION_S - 1e-6 else gap_s


def _obstacle(before: _Facts, after: _Facts) -> str:
    if before.person != after.person:
        return "their headers or names are not of the same person"
    if before.montage != after.montage:
        return "their channels or rates differ"
    gap_s = _gap_s(before, after)
    if gap_s < 0:
        return f"they overlap by {-gap_s:.10g} s"
    return f"they are {gap_s:.10g} s apart" if gap_s > MAX_GAP_S else ""


def plan_nights(paths: Iterable[Path], options: ReadOptions) -> tuple[list[list[Path]], list[str]]:
    """Every file, in runs that continue one another, and why the runs are not longer."""
    folders: dict[Path, list[Path]] = defaultdict(list)
    for path in paths:
        folders[path.parent].append(path)
    nights, remarks = [], list[str]()
    for inside in folders.values():
        dated = []
        for path in inside:
            try:
                facts = _facts(open_recording(path, options), remarks) if len(inside) > 1 else None
            except (UserError, OSError):
                facts = None  # reported when it is analysed
            if facts and facts.started:
                dated.append((instant_s(facts.started), facts))
                continue
            nights.append([path])
            remarks += [f"{path.name} is not joined: it states no start time"] * bool(facts)
        runs: list[list[_Facts]] = []
        for _, facts in sorted(dated, key=lambda pair: pair[0]):
            fitting = [run for run in runs if not _obstacle(run[-1], facts)]
            if len(fitting) == 1:
                fitting[0].append(facts)
                continue
            if runs:
                last = (fitting or runs)[-1][-1]
                why = _obstacle(last, facts) or "it could as well continue another file"
                remarks.append(f"{facts.path.name} is not joined to {last.path.name}: {why}")
            runs.append([facts])
        nights += [[facts.path for facts in run] for run in runs]
    return nights, list(dict.fromkeys(remarks))


def _with_the_same_channels(files: Sequence[Recording], options: ReadOptions) -> list[Recording]:
    """A channel that is left out of only some files, for being bad there, is used in all."""
    labels = tuple(dict.fromkeys(label for file in files for label in file.layout.labels))
    return [
        file
        if len(file.layout.labels) == len(labels)
        else open_recording(file.path, replace(options, channels=labels))
        for file in files
    ]


def open_night(paths: Sequence[Path], options: ReadOptions) -> Night:
    """`paths` is one of the runs from `plan_nights`."""
    files = [open_recording(path, options) for path in paths]
    if len(files) == 1:
        return Night(files[0], (files[0],), (0.0,))
    offsets_s, between_s = [0.0], [0.0]
    for before, after in pairwise(_facts(file, []) for file in files):
        if obstacle := _obstacle(before, after):
            raise UserError(f"{after.path}: it cannot be joined to {before.path.name}: {obstacle}")
        between_s.append(_gap_s(before, after))
        offsets_s.append(offsets_s[-1] + before.duration_s + between_s[-1])
    files = _with_the_same_channels(files, options)
    placed = list(zip(files, offsets_s, between_s, strict=True))

    def chunks() -> Iterator[Chunk]:
        for file, _, gap_s in placed:
            for i, chunk in enumerate(file.chunks()):
                yield chunk if i else replace(chunk, gap_s=chunk.gap_s + gap_s)

    gaps = []
    for file, offset_s, gap_s in placed:
        gaps += [Span(offset_s - gap_s, gap_s)] * bool(gap_s)
        gaps += [gap.shifted(offset_s) for gap in file.gaps]
    whole = replace(
        files[0],
        duration_s=offsets_s[-1] + files[-1].duration_s,
        chunks=chunks,
        stretch=None,
        annotations=lambda: [
            replace(note, span=note.span.shifted(offset_s))
            for file, offset_s, _ in placed
            for note in file.annotations()
        ],
        gaps=tuple(gaps),
        warnings=tuple(f"{file.path.name}: {text}" for file in files for text in file.warnings),
        damaged=any(file.damaged for file in files),
    )
    return Night(whole, tuple(files), tuple(offsets_s))
