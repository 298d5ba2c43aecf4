"""Opens a recording of any supported format, and finds the recordings in a folder."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.base.chunk import Chunk
from monitor.base.errors import UserError, about
from monitor.sources.channels import choose_channels
from monitor.sources.files.contents import Contents, chunks_with_gaps
from monitor.sources.files.edf import read_edf
from monitor.sources.files.matrices import read_mat, read_npy
from monitor.sources.files.mef import read_mef
from monitor.sources.files.sidecars import apply_channels_table
from monitor.sources.files.text import read_table
from monitor.sources.files.vendors import read_with_mne
from monitor.sources.files.xdf import read_xdf
from monitor.sources.recording import ReadOptions, Recording

Reader = Callable[[Path, ReadOptions], Contents]

_TEXT = (".csv", ".tsv", ".txt", ".asc")
_READERS: dict[str, Reader] = {
    **dict.fromkeys((".edf", ".bdf", ".rec"), read_edf),
    **dict.fromkeys((*_TEXT, *(f"{ending}.gz" for ending in _TEXT)), read_table),
    **dict.fromkeys((".vhdr", ".eeg", ".lay", ".data", ".set", ".fif", ".fif.gz"), read_with_mne),
    ".mat": read_mat,
    ".npy": read_npy,
    ".xdf": read_xdf,
    ".mefd": read_mef,
}
_NOT_A_RECORDING = re.compile(
    r".*_(events|channels|electrodes|scans|sessions|features|physio)\.[ct]sv(\.gz)?|.*-summary\.txt|"
    r"(readme|licen[cs]e|changes|participants|provenance|records|sha\d*sums|seizures-list).*|\..*",
    re.I,
)


def _reader_for(path: Path) -> Reader | None:
    name = path.name.lower()
    return next((reader for ending, reader in _READERS.items() if name.endswith(ending)), None)


def _header_of(path: Path) -> Path:
    """BrainVision shares the extension .eeg with Nihon Kohden, but is opened by its header."""
    header = path.with_suffix(".vhdr")
    return header if path.suffix.lower() == ".eeg" and header.exists() else path


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with about(path):
        try:
            yield
        except (UserError, OSError):
            raise
        except Exception as error:  # the readers raise all manner of things on a damaged file
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            raise UserError(f"it is damaged, or not what its name says ({cause:.200})") from error


def open_recording(path: Path, options: ReadOptions) -> Recording:
    with _reading(path):
        reader = _reader_for(path)
        if not path.exists():
            raise UserError("no such file")
        if reader is None or (reader is not read_mef and not path.is_file()):
            raise UserError(
                f"not a recording that can be read; the formats are {' '.join(_READERS)}"
            )
        contents = reader(_header_of(path), options)
        channels = apply_channels_table(path, contents.channels)
        positions, layout = choose_channels(channels, options.channels)
        if not contents.stored_s or not layout.rate_hz:
            raise UserError("it holds no samples")
    warnings = list(contents.warnings)
    if options.rate_hz not in (None, layout.rate_hz):
        warnings.append(f"--rate is ignored, because the file states {layout.rate_hz:g} Hz")

    def chunks() -> Iterator[Chunk]:
        with _reading(path):
            yield from chunks_with_gaps(contents.read(positions), contents.gaps, layout.rate_hz)

    return Recording(
        path=path,
        layout=layout,
        duration_s=contents.stored_s + sum(gap.duration_s for gap in contents.gaps),
        chunks=chunks,
        annotations=contents.annotations,
        gaps=tuple(contents.gaps),
        started=contents.started,
        warnings=tuple(warnings),
    )


def is_recording(path: Path) -> bool:
    """Whether the name is that of a recording, and not of a file that only accompanies one."""
    readable = _reader_for(path) is not None and _header_of(path) == path
    return readable and not _NOT_A_RECORDING.fullmatch(path.name)


def may_hold_annotations(path: Path) -> bool:
    return _reader_for(path) in (read_edf, read_with_mne, read_xdf)


def find_recordings(folder: Path) -> list[Path]:
    """Every recording at or below a folder."""

    def refuse(error: OSError) -> None:
        raise error

    found: list[Path] = []
    for parent, folders, files in os.walk(folder, onerror=refuse):
        sessions = [name for name in folders if name.lower().endswith(".mefd")]
        folders[:] = [name for name in folders if name not in sessions and name[0] != "."]
        found += filter(is_recording, (Path(parent, name) for name in files + sessions))
    return sorted(found)
