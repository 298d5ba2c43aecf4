"""Opens a recording of any supported format."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from monitor.base.chunk import Chunk
from monitor.base.code_pages import looks_garbled
from monitor.base.errors import UserError, about
from monitor.base.montage import scalp_position
from monitor.base.results import Floats
from monitor.base.text import brief_list
from monitor.sources.channels import choose_channels
from monitor.sources.files.bids import placement_by_name
from monitor.sources.files.channel_values import with_values_judged
from monitor.sources.files.companions import cause_of
from monitor.sources.files.contents import (
    Contents,
    chunks_with_gaps,
    rate_in_use,
    slowed,
    stretch_of,
)
from monitor.sources.files.formats import READERS, header_of, is_folder, reader_for
from monitor.sources.files.formats.closed import why_closed
from monitor.sources.files.library_warnings import passed_on
from monitor.sources.files.sidecars import apply_channels_table
from monitor.sources.files.starts import if_dated
from monitor.sources.recording import Annotation, ReadOptions, Recording
from monitor.sources.survey import STATUS


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    with about(path):
        try:
            yield
        except UserError:
            raise
        except Exception as error:
            raise UserError(cause_of(error)) from error


def _digest_of(patient: str) -> str:
    """EDF+ writes X for a field that is not known."""
    known = [word for word in re.findall(r"[^\W_]+", patient.casefold()) if word != "x"]
    return hashlib.sha256(" ".join(known).encode()).hexdigest() if known else ""


def open_recording(path: Path, options: ReadOptions) -> Recording:
    with _reading(path):
        reader = reader_for(header_of(path))
        if not path.exists():
            raise UserError("no such file")
        if closed := why_closed(path):
            raise UserError(closed)
        if reader is None or is_folder(path) or not (path.is_file() or path.is_dir()):
            raise UserError(
                f"not a recording that can be read; the formats are {' '.join(READERS)}"
            )
        said: list[str] = []
        with passed_on(said):
            contents = reader(header_of(path), options)
        channels, doubts = apply_channels_table(path, contents.channels)
        contents = replace(
            contents,
            channels=channels,
            warnings=[*contents.warnings, *said, *doubts],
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
    sites = [c.name for c in layout.left_out if STATUS in c.reason and scalp_position(c.name)]
    if sites:
        warnings.append(
            f"left out for holding only a few levels: {brief_list(sites)}; if they are electrodes, "
            "they gave no signal"
        )
    if garbled := [label for label in layout.labels if looks_garbled(label)]:
        warnings.append(
            f"its labels are not Unicode, and may be garbled, as {garbled[0]!r}; name channels by "
            "their positions"
        )
    # Readers that find gaps by a clock have taken the user's rate already.
    if (rate_hz := rate_in_use(layout.rate_hz, options, warnings)) != layout.rate_hz:
        contents = slowed(contents, layout.rate_hz / rate_hz)
        layout = replace(layout, rate_hz=rate_hz)

    def annotations() -> Sequence[Annotation]:
        with _reading(path):
            return contents.annotations()

    def chunks() -> Iterator[Chunk]:
        with _reading(path):
            pieces = contents.read(positions[slice(*options.share)], 0)
            yield from chunks_with_gaps(pieces, contents.gaps, layout.rate_hz)

    def stretch(from_s: float, to_s: float) -> Iterator[tuple[float, Floats]]:
        with _reading(path):
            read = partial(contents.read, positions)
            yield from stretch_of(read, contents.gaps, layout.rate_hz, from_s, to_s)

    return Recording(
        path=path,
        layout=layout,
        duration_s=contents.stored_s + sum(gap.duration_s for gap in contents.gaps),
        chunks=chunks,
        stretch=stretch,
        seeks=contents.seeks,
        annotations=annotations,
        gaps=tuple(contents.gaps),
        started=if_dated(contents.started) if contents.is_dated else None,
        stated_start=contents.started,
        warnings=tuple(dict.fromkeys([*warnings, *contents.lost_notes])),
        lost_notes=tuple(contents.lost_notes),
        damaged=contents.damaged,
        person=_digest_of(contents.patient),
        montage=tuple((channel.label, channel.unit) for channel in channels),
    )
