"""Evidence: an EDF+ clip of the raw signal around each seizure alarm."""

import math
import unicodedata
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from pathlib import Path

import edfio
import numpy as np
from numpy.typing import NDArray

from monitor.alarms.clip_units import in_edf_unit, largest_real_value
from monitor.alarms.messages import AlarmMessage
from monitor.base.atomic import remove_drafts, replacing
from monitor.base.chunk import Layout
from monitor.base.settings.alarms import ClipSettings
from monitor.base.text import printable

Piece = tuple[float, NDArray[np.float32]]
"""The stream time of a chunk's first sample, and its samples."""

_EARLY = ".early"
_MAX_MISSING_NOTES = 50
_MAX_RECORD_VALUES = 4_000_000  # EDFlib refuses records above 10 MB
_HEADER_BYTES_PER_SIGNAL = 256
_LABEL_WIDTH = 16
_NOTES_LABEL = "EDF Annotations"
_TIE_BREAK = 0.0123  # a piece half a sample off the grid must round as its neighbours do


@dataclass(frozen=True)
class Clip:
    alarm: AlarmMessage
    layout: Layout
    start_s: float
    end_s: float
    pieces: Sequence[Piece] = ()
    final: bool = False
    """An early copy is saved at the alarm, in case the monitor dies before the rest arrives."""


class ClipRecorder:
    """Keeps just enough raw signal, and says when a clip is ready to save."""

    def __init__(self, layout: Layout, settings: ClipSettings) -> None:
        self._layout, self._settings = layout, settings
        self._pieces: deque[Piece] = deque()
        self._waiting: list[Clip] = []

    def _end_of(self, piece: Piece) -> float:
        return piece[0] + int(piece[1].shape[1]) / self._layout.rate_hz

    def add(self, start_s: float, samples: NDArray[np.float64]) -> list[Clip]:
        with np.errstate(over="ignore"):
            self._pieces.append((start_s, samples.astype(np.float32)))
        now_s = self._end_of(self._pieces[-1])
        finished = self.finish(until_s=now_s)
        oldest_s = min([start_s - self._settings.before_s, *(c.start_s for c in self._waiting)])
        while self._end_of(self._pieces[0]) < oldest_s:
            self._pieces.popleft()
        return finished

    def begin(self, alarm: AlarmMessage) -> Clip:
        at_s, settings = alarm.stream_time_s, self._settings
        clip = Clip(alarm, self._layout, at_s - settings.before_s, at_s + settings.after_s)
        self._waiting.append(clip)
        return replace(clip, pieces=tuple(self._pieces))

    def finish(self, until_s: float = math.inf) -> list[Clip]:
        """The clips that end by `until_s`; by default all, cut short."""
        due = [clip for clip in self._waiting if clip.end_s <= until_s]
        self._waiting = [clip for clip in self._waiting if clip.end_s > until_s]
        return [replace(clip, pieces=tuple(self._pieces), final=True) for clip in due]


def _ascii(text: str, width: int) -> str:
    plain = unicodedata.normalize("NFKD", printable(text)).encode("ascii", "ignore").decode()
    return plain[:width].strip()


def _labels(names: Sequence[str]) -> list[str]:
    """Cut to what EDF holds. Readers rename repeats, so any that then clash get their position."""
    labels: list[str] = []
    for number, name in enumerate(names, 1):
        label = _ascii(name, _LABEL_WIDTH) or f"Ch{number}"
        if label in (*labels, _NOTES_LABEL):
            label = f"{label[: _LABEL_WIDTH - 5]}#{number}"
        labels.append(label)
    return labels


def _range_of(values: NDArray[np.float64]) -> tuple[float, float]:
    """Rounded outwards to eight characters, with no exponent."""
    low, high = float(values.min()), float(values.max())
    digits = len(str(int(max(-low, high))))
    steps = 10 ** min(max(6 - digits, 0), 4)
    bottom = math.floor(low * steps)
    return bottom / steps, max(math.ceil(high * steps), bottom + 1) / steps


def _signal(values: NDArray[np.float64], rate_hz: float, label: str, unit: str) -> edfio.EdfSignal:
    known = np.isfinite(values)
    values = np.where(known, values, np.median(values[known]) if known.any() else 0.0)
    values, unit = in_edf_unit(values, unit)
    low, high = _range_of(values)
    return edfio.EdfSignal(
        values.clip(low, high),
        rate_hz,
        label=label,
        physical_dimension=_ascii(unit, 8),
        physical_range=(low, high),
    )


def _record_shape(layout: Layout) -> tuple[int, float]:
    """The samples and seconds of a data record. EDF gives a rate only as their ratio.

    It is the one of half a second to a second whose length six decimals spell best.
    """
    most = min(math.floor(layout.rate_hz), _MAX_RECORD_VALUES // len(layout.labels))
    counts = np.arange(most, most // 2, -1)
    lengths_s = counts / layout.rate_hz
    best = np.abs(lengths_s.round(6) / lengths_s - 1).round(12).argmin()
    return int(counts[best]), round(float(lengths_s[best]), 6)


def _as_edf(clip: Clip) -> edfio.Edf:
    layout, alarm, rate_hz = clip.layout, clip.alarm, clip.layout.rate_hz
    last_s, last = clip.pieces[-1]
    start_s = max(clip.start_s, clip.pieces[0][0])
    length = round((min(clip.end_s, last_s + last.shape[1] / rate_hz) - start_s) * rate_hz)
    per_record, record_s = _record_shape(layout)
    shape = (len(layout.labels), math.ceil(length / per_record) * per_record)
    samples = np.full(shape, np.nan, np.float32)
    for piece_s, piece in clip.pieces:
        at = round((piece_s - start_s) * rate_hz + _TIE_BREAK)
        first, stop = max(at, 0), min(at + piece.shape[1], length)
        if first < stop:
            samples[:, first:stop] = piece[:, first - at : stop - at]
    for row, unit in zip(samples, layout.units, strict=True):
        row[np.abs(row) > largest_real_value(unit)] = np.nan

    # MNE warns of an annotation that ends after the file, even by a rounding error.
    file_end_s = shape[1] / per_record * record_s - 1e-5
    raised_s = min(alarm.stream_time_s - start_s, file_end_s)
    notes = [
        edfio.EdfAnnotation(0, None, f"seizmon clip 1, from stream time {start_s:.3f} s"),
        edfio.EdfAnnotation(raised_s, None, printable(f"seizure alarm {alarm.alarm_id}")),
        edfio.EdfAnnotation(raised_s, None, printable(f"alarm detail: {alarm.message}")),
    ]
    edges = np.flatnonzero(np.diff(~np.isfinite(samples).all(axis=0), prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2)[:_MAX_MISSING_NOTES].tolist():
        onset_s, end_s = np.minimum([first / rate_hz, stop / rate_hz], file_end_s).tolist()
        lasting_s = round(end_s - onset_s, 6)
        notes.append(edfio.EdfAnnotation(round(onset_s, 6), lasting_s, "missing data"))
    signals = [
        _signal(row.astype(float), per_record / record_s, label, unit)
        for row, label, unit in zip(samples, _labels(layout.labels), layout.units, strict=True)
    ]
    began: datetime = alarm.time - timedelta(seconds=raised_s)
    return edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=began.date(), equipment_code="seizmon"),
        starttime=began.time().replace(microsecond=0),
        data_record_duration=record_s,
        annotations=notes,
    )


def _with_exact_onsets(edf: edfio.Edf) -> bytearray:
    """edfio writes a record's onset with its rounding noise, which EDFlib takes for a gap."""
    data = bytearray(edf.to_bytes())
    header = _HEADER_BYTES_PER_SIGNAL * (edf.num_signals + 2)
    record = (len(data) - header) // edf.num_data_records
    notes_at = 2 * sum(signal.samples_per_data_record for signal in edf.signals)
    for index in range(edf.num_data_records):
        notes = slice(header + index * record + notes_at, header + (index + 1) * record)
        _, mark, rest = data[notes].partition(b"\x14")
        onset = (b"%+.6f" % (index * edf.data_record_duration)).rstrip(b"0").rstrip(b".")
        data[notes] = (onset + mark + rest).ljust(record - notes_at, b"\0")
    return data


def save_clip(clip: Clip, folder: Path, quota_mb: float) -> list[Path]:
    """Write a clip, and return the old clips that were deleted to stay within the quota."""
    data = _with_exact_onsets(_as_edf(clip))
    room = quota_mb * 1e6 - len(data)
    if room < 0:
        raise OSError(f"one clip of {len(data) / 1e6:.2f} MB exceeds clips.quota_mb")
    final = folder / f"{clip.alarm.time:%Y%m%dT%H%M%S%fZ}_{clip.alarm.alarm_id}.edf"
    early = final.with_suffix(_EARLY)
    with replacing(final if clip.final else early) as draft:
        draft.write_bytes(data)
    if clip.final:
        early.unlink(missing_ok=True)
    deleted = []
    for older in sorted(set(folder.glob("*Z_*.edf")) - {final}, reverse=True):
        room -= older.stat().st_size
        if room < 0:
            older.unlink()
            deleted.append(older)
    return deleted


def adopt_early_copies(folder: Path) -> None:
    """Keep the early copies that a killed monitor left, as the best clips there will be."""
    remove_drafts(folder)
    for early in folder.glob(f"*{_EARLY}"):
        if early.with_suffix(".edf").exists():
            early.unlink()
        else:
            early.rename(early.with_suffix(".edf"))
