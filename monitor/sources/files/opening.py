"""Opens a recording of any supported format."""

import hashlib
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from monitor.base.chunk import Chunk
from monitor.base.errors import UserError, about
from monitor.sources.channels import choose_channels
from monitor.sources.files.bids import placement_by_name
from monitor.sources.files.brainvision import read_brainvision
from monitor.sources.files.contents import Contents, chunks_with_gaps
from monitor.sources.files.edf import read_edf
from monitor.sources.files.matrices import read_mat, read_npy
from monitor.sources.files.mef import read_mef
from monitor.sources.files.neo_formats import read_blackrock, read_micromed, read_neuralynx
from monitor.sources.files.nwb import read_nwb
from monitor.sources.files.persyst import read_persyst
from monitor.sources.files.sampling import with_values_judged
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
    **dict.fromkeys((".eeg", ".data", ".set", ".fif", ".fif.gz"), read_with_mne),
    ".vhdr": read_brainvision,
    ".lay": read_persyst,
    ".mat": read_mat,
    ".npy": read_npy,
    ".xdf": read_xdf,
    ".mefd": read_mef,
    ".nwb": read_nwb,
    ".trc": read_micromed,
    ".ncs": read_neuralynx,
    **dict.fromkeys((f".ns{n}" for n in range(1, 7)), read_blackrock),
}


def reader_for(path: Path) -> Reader | None:
    name = path.name.lower()
    return next((reader for ending, reader in _READERS.items() if name.endswith(ending)), None)


def header_of(path: Path) -> Path:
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


def _digest_of(patient: str) -> str:
    """EDF+ writes X for a field that is not known."""
    known = [word for word in re.findall(r"[^\W_]+", patient.casefold()) if word != "x"]
    return hashlib.sha256(" ".join(known).encode()).hexdigest() if known else ""


def open_recording(path: Path, options: ReadOptions) -> Recording:
    with _reading(path):
        reader = reader_for(header_of(path))
        if not path.exists():
            raise UserError("no such file")
        if reader is None or (reader is not read_mef and not path.is_file()):
            raise UserError(
                f"not a recording that can be read; the formats are {' '.join(_READERS)}"
            )
        contents = reader(header_of(path), options)
        channels, doubts = apply_channels_table(path, contents.channels)
        contents = replace(
            contents,
            channels=channels,
            warnings=[*contents.warnings, *doubts],
            placement=placement_by_name(path) or contents.placement,
        )
    return recording_of(contents, path, options)


def recording_of(contents: Contents, path: Path, options: ReadOptions) -> Recording:
    channels, stated = contents.channels, contents.placement
    with _reading(path):
        positions, layout = choose_channels(channels, options.channels, stated)
        if not contents.stored_s or not layout.rate_hz:
            raise UserError("it holds no samples")
        if options.channels is None:
            channels = with_values_judged(contents, channels, positions)
            positions, layout = choose_channels(channels, None, stated)
    warnings = list(contents.warnings)
    if options.rate_hz not in (None, layout.rate_hz):
        warnings.append(f"--rate is ignored, because the file states {layout.rate_hz:g} Hz")

    def chunks() -> Iterator[Chunk]:
        with _reading(path):
            pieces = contents.read(positions[slice(*options.share)])
            yield from chunks_with_gaps(pieces, contents.gaps, layout.rate_hz)

    return Recording(
        path=path,
        layout=layout,
        duration_s=contents.stored_s + sum(gap.duration_s for gap in contents.gaps),
        chunks=chunks,
        annotations=contents.annotations,
        gaps=tuple(contents.gaps),
        started=contents.started,
        warnings=tuple(warnings),
        damaged=contents.damaged,
        person=_digest_of(contents.patient),
        montage=tuple((channel.label, channel.unit) for channel in channels),
    )


def may_hold_annotations(path: Path) -> bool:
    return reader_for(path) not in (None, read_table, read_mat, read_npy, read_mef)
