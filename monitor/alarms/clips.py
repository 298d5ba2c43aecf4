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

from monitor.alarms.messages import AlarmMessage
from monitor.alarms.settings import ClipSettings
from monitor.atomic import remove_drafts, replacing
from monitor.sources.chunk import Layout
from monitor.text import printable

Piece = tuple[float, NDArray[np.float32]]
"""The stream time of a chunk's first sample, and its samples."""

_EARLY = ".early"
_UNITS = {"microvolts": "uV", "µv": "uV", "μv": "uV", "millivolts": "mV", "volts": "V"}
_MAX_MISSING_NOTES = 50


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


def _signal(values: NDArray[np.float64], rate_hz: float, label: str, unit: str) -> edfio.EdfSignal:
    known = np.isfinite(values)
    values = np.where(known, values, np.median(values[known]) if known.any() else 0.0)
    unit, peak = _UNITS.get(unit.lower(), unit), np.abs(values).max()
    if peak and not 1e-3 <= peak < 1e7:
        # EDF spells a signal's range in eight characters.
        power = 3 * math.floor(math.log10(peak) / 3)
        values = values / 10.0**power
        unit = "uV" if (unit, power) == ("V", -6) else f"1e{power}{unit}"
    return edfio.EdfSignal(values, rate_hz, label=label, physical_dimension=_ascii(unit, 8))


def _as_edf(clip: Clip) -> edfio.Edf:
    layout, alarm, rate_hz = clip.layout, clip.alarm, clip.layout.rate_hz
    last_s, last = clip.pieces[-1]
    start_s = max(clip.start_s, clip.pieces[0][0])
    length = round((min(clip.end_s, last_s + last.shape[1] / rate_hz) - start_s) * rate_hz)
    per_record = round(rate_hz)
    record_s = round(per_record / rate_hz, 6)
    shape = (len(layout.labels), math.ceil(length / per_record) * per_record)
    samples = np.full(shape, np.nan, np.float32)
    for piece_s, piece in clip.pieces:
        at = round((piece_s - start_s) * rate_hz)
        first, stop = max(at, 0), min(at + piece.shape[1], length)
        if first < stop:
            samples[:, first:stop] = piece[:, first - at : stop - at]

    raised_s = alarm.stream_time_s - start_s
    notes = [
        edfio.EdfAnnotation(0, None, f"seizmon clip 1, from stream time {start_s:.3f} s"),
        edfio.EdfAnnotation(raised_s, None, printable(f"seizure alarm {alarm.alarm_id}")),
        edfio.EdfAnnotation(raised_s, None, printable(f"alarm detail: {alarm.message}")),
    ]
    edges = np.flatnonzero(np.diff(~np.isfinite(samples).all(axis=0), prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2)[:_MAX_MISSING_NOTES].tolist():
        notes.append(edfio.EdfAnnotation(first / rate_hz, (stop - first) / rate_hz, "missing data"))
    signals = [
        _signal(row.astype(float), per_record / record_s, _ascii(label, 16) or f"Ch{i + 1}", unit)
        for i, (row, label, unit) in enumerate(
            zip(samples, layout.labels, layout.units, strict=True)
        )
    ]
    began: datetime = alarm.time - timedelta(seconds=raised_s)
    return edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=began.date(), equipment_code="seizmon"),
        starttime=began.time().replace(microsecond=0),
        data_record_duration=record_s,
        annotations=notes,
    )


def save_clip(clip: Clip, folder: Path, quota_mb: float) -> list[Path]:
    """Write a clip, and return the old clips that were deleted to stay within the quota."""
    data = _as_edf(clip).to_bytes()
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
