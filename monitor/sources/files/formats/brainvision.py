"""BrainVision sets: a .vhdr header, the data file that it describes, and a .vmrk of markers."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from monitor.base.errors import UserError
from monitor.base.results import Floats
from monitor.sources.channels import Channel
from monitor.sources.files.alignment import MAY_BE_SHIFTED
from monitor.sources.files.companions import at_worst, data_file, named_by
from monitor.sources.files.contents import (
    Contents,
    Samples,
    pauses_between,
    piece_bounds,
    rate_in_use,
    with_pauses,
)
from monitor.sources.files.formats import brainvision_text
from monitor.sources.files.frames import Frames
from monitor.sources.files.headers import count_in, entries_in, moment_in, number_in, read_sections
from monitor.sources.recording import Annotation, ReadOptions, Span

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_MICROVOLTS = {"V": 1e6, "mV": 1e3, "nV": 1e-3}
_MARKER = re.compile(r"Mk\d+\s*=([^,]*),([^,]*),\s*(\d+)\s*,?\s*(\d*)(?:,[^,]*,\s*(\d{20}))?", re.I)
_CLOCK_SLACK_S = 0.05


@dataclass(frozen=True)
class _Marker:
    kind: str
    text: str
    index: float
    """NaN if the line could not be read."""
    samples: int = 0
    date: datetime | None = None

    def note(self, rate_hz: float) -> Annotation:
        span = Span(self.index / rate_hz, self.samples / rate_hz if self.samples > 1 else 0.0)
        return Annotation(span, self.text if self.kind == "Comment" else f"{self.kind}/{self.text}")


def _marker(line: str) -> _Marker:
    if not (found := _MARKER.match(line)):
        return _Marker("Comment", line, math.nan)
    kind, text, place, size, date = found.groups("")
    moment = moment_in(date, "%Y%m%d%H%M%S%f")
    return _Marker(kind.strip(), text.replace(r"\1", ","), int(place) - 1, int(size or 0), moment)


def _markers(path: Path) -> list[_Marker]:
    sections = read_sections(path)
    if "markerinfos" not in sections:
        raise UserError("it has no [Marker Infos] section")
    return [_marker(line) for line in sections["markerinfos"]]


def _channel(entry: str, rate_hz: float) -> tuple[Channel, float]:
    """With its gain. Every voltage is scaled to microvolts."""
    label, _, resolution, unit, *_ = (cell.strip() for cell in [*entry.split(","), "", "", ""])
    gain, label = number_in(resolution or "1"), label.replace(r"\1", ",")
    if not abs(gain) > 0:
        return Channel(label, rate_hz), 1.0
    if unit and unit[-1] not in "Vv":
        return Channel(label, rate_hz, unit), gain
    return Channel(label, rate_hz, "uV"), gain * _MICROVOLTS.get(unit, 1.0)


def _by_channel(frames: Frames, gains: Floats, promised: float, warnings: list[str]) -> Samples:
    """Each channel is stored whole, so a wrong length would shift every one but the first."""
    size = np.dtype(frames.dtype).itemsize
    held, spare = divmod(frames.path.stat().st_size, frames.frame_bytes)
    if spare and not promised > 0:
        raise UserError("its data file is cut off, and no DataPoints says where channels begin")
    samples = int(promised) if promised > 0 else held
    if samples < held or samples > held * frames.width:
        raise UserError(f"its header counts {samples} samples, but its data file holds {held}")
    if samples > held:
        warnings.append(
            "the file is cut off: its last channels count as missing where they end; "
            + MAY_BE_SHIFTED
        )
    elif spare:
        warnings.append(f"{spare} bytes are left over after its last channel; {MAY_BE_SHIFTED}")

    def read(positions: Sequence[int], first: int) -> Iterator[Floats]:
        for start, stop in piece_bounds(samples, frames.width, first):
            piece = np.full((len(positions), stop - start), np.nan)
            for row, i in zip(piece, positions, strict=True):
                offset = (i * samples + start) * size
                stored = np.fromfile(frames.path, frames.dtype, stop - start, offset=offset)
                row[: stored.size] = stored * gains[i]
            yield piece

    return samples, read


def _samples(
    frames: Frames, stated: Mapping[str, str], gains: Floats, warnings: list[str]
) -> Samples:
    by_channel = stated["dataorientation"].upper() == "VECTORIZED"
    offset = count_in(stated["dataoffset"] or "0", "DataOffset")
    if stated["dataformat"].upper() == "ASCII":
        read_text = brainvision_text.by_channel if by_channel else brainvision_text.by_sample
        return read_text(frames.path, stated, gains, warnings)
    if stated["binaryformat"].upper() not in _TYPES:
        raise UserError(f"its BinaryFormat of {stated['binaryformat']!r:.40} cannot be read")
    if (by_channel and offset) or number_in(stated["segmentheadersize"]) > 0:
        raise UserError("its data file has headers of its own; export it again as multiplexed")
    if by_channel:
        return _by_channel(frames, gains, number_in(stated["datapoints"]), warnings)
    block = frames.to_the_end(offset, number_in(stated["datapoints"]), warnings)
    return block.samples, frames.reader([block], gains)


def read_brainvision(path: Path, options: ReadOptions) -> Contents:
    sections, warnings, lost = read_sections(path), list[str](), list[str]()
    stated = entries_in(sections["commoninfos"] + sections["binaryinfos"] + sections["asciiinfos"])
    if not stated:
        raise UserError("not a BrainVision header: it has no [Common Infos] section")
    if not stated["datatype"].upper().startswith("TIMEDOMAIN") and stated["datatype"]:
        raise UserError(f"it holds {stated['datatype']!r:.40}, not signals over time")
    order = ">" if stated["usebigendianorder"].upper() == "YES" else "<"
    frames = Frames(
        data_file(path, stated["datafile"], (".eeg", ".dat"), warnings),
        order + _TYPES.get(stated["binaryformat"].upper(), "f4"),
        count_in(stated["numberofchannels"], "NumberOfChannels"),
    )
    interval_us = number_in(stated["samplinginterval"])
    rate_hz = rate_in_use(interval_us and 1e6 / interval_us, options, warnings)
    listed = entries_in(sections["channelinfos"])
    if set(listed) != {f"ch{i + 1}" for i in range(frames.width)}:
        warnings.append(f"its header counts {frames.width} channels, but describes {len(listed)}")
        warnings[-1] += f"; {MAY_BE_SHIFTED}" * bool(listed)
    described = [_channel(listed[f"ch{i + 1}"], rate_hz) for i in range(frames.width)]
    samples, read = _samples(frames, stated, np.array([gain for _, gain in described]), warnings)

    markers: list[_Marker] = []
    if marker_file := named_by(path, stated["markerfile"], (".vmrk",), warnings):
        with at_worst("its marks and pauses are not known", marker_file.name, lost):
            markers = _markers(marker_file)
    elif stated["markerfile"]:
        lost.append("its marker file is missing, so its marks and pauses are not known")
    if any(marker.index > samples for marker in markers):
        warnings.append("the file is cut off: it has markers after its last sample")
    segments = [(int(m.index), m.date) for m in markers if m.kind == "New Segment"]
    contents = Contents(
        [channel for channel, _ in described],
        samples / rate_hz,
        read,
        started=segments[0][1] if segments and segments[0][0] <= 0 else None,
        warnings=warnings,
        lost_notes=lost,
        seeks=stated["dataformat"].upper() != "ASCII",
    )
    notes = [marker.note(rate_hz) for marker in markers if marker.kind != "New Segment"]
    pauses = pauses_between([(0, None), *segments], rate_hz, _CLOCK_SLACK_S)
    return with_pauses(contents, pauses, notes)
