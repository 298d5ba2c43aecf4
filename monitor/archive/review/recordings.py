"""Reads any moment of the recordings that results came from. Every method blocks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path, PureWindowsPath

from monitor.archive.review.index import Listed, identity_of, read_index, write_index
from monitor.archive.review.results import File
from monitor.base.chunk import Layout
from monitor.base.errors import UserError, about
from monitor.eeg.packing import Packed, pack
from monitor.eeg.recent import RecentEeg
from monitor.payloads.eeg import MAX_EEG_VALUES
from monitor.sources.files.opening import open_recording
from monitor.sources.recording import ReadOptions, Recording

_KEPT_OPEN = 3
_LONGEST_BLOCK_S = 10
_MARGIN_S = 0.1  # more than the reach of the low-pass that thins it


class Misplaced(UserError):
    """The recording is not where it was, or not what it was."""


@lru_cache(_KEPT_OPEN)
def _opened(path: Path, reading: ReadOptions, identity: str, _stamp: object) -> Recording:
    with about(path):
        is_same = identity_of(path) == identity
    if not is_same:
        raise Misplaced(f"{path} has changed since it was analysed; run `seizmon analyze` again")
    return open_recording(path, reading)


def _recording_of(file: File) -> Recording:
    path = Path(file.listed.path)
    try:
        status = path.stat()
    except OSError as error:
        raise Misplaced(f"{path} is not there any more ({error.strerror})") from None
    stamp = status.st_size, status.st_mtime_ns
    recording = _opened(path, file.listed.reading, file.listed.identity, stamp)
    if abs(recording.duration_s - file.summary.duration_s) > 0.01:
        raise Misplaced(f"{path} has another length than when it was analysed; analyse it again")
    return recording


def shown_layout(file: File) -> Layout:
    """At the rate at which its blocks come."""
    return RecentEeg(_recording_of(file).layout, 1).layout


def block_s_of(layout: Layout) -> int:
    fitting_s = int(MAX_EEG_VALUES / (layout.rate_hz * len(layout.labels)))
    return min(max(fitting_s, 1), _LONGEST_BLOCK_S)


def block_of(night: Sequence[File], from_s: float, to_s: float) -> Packed:
    """Whatever was not recorded is missing in it."""
    first_s, last_s = from_s - _MARGIN_S, to_s + _MARGIN_S
    files = [f for f in night if f.span.onset_s < last_s and f.span.end_s > first_s] or night[:1]
    signal = RecentEeg(_recording_of(files[0]).layout, last_s - first_s + 1)
    for file in files:
        recording, offset_s = _recording_of(file), file.span.onset_s
        assert recording.stretch, "every file has it"
        for at_s, samples in recording.stretch(first_s - offset_s, last_s - offset_s):
            signal.write(offset_s + at_s, samples)
    return pack(signal.read(signal.index(from_s), signal.index(to_s)))


def _moved(listed: Listed, archive: Path) -> Listed | None:
    """Below `archive`, by as much of its old path as it still has. It may be another system's."""
    parts = PureWindowsPath(listed.path).parts[1:]
    for path in (archive.joinpath(*parts[first:]) for first in range(len(parts))):
        if path.exists() and identity_of(path) == listed.identity:
            return replace(listed, path=str(path))
    return None


def find_archive(results: Path, archive: Path) -> int:
    """Notes where the recordings now are, and says how many were found there."""
    listed = read_index(results)
    with about(archive):
        if not archive.is_dir():
            raise UserError("there is no such folder")
        moved = [_moved(each, archive.absolute()) for each in listed]
    if not any(moved):
        raise UserError(f"{archive} has none of the recordings as they were analysed")
    write_index(results, (new or old for new, old in zip(moved, listed, strict=True)))
    return sum(map(bool, moved))
