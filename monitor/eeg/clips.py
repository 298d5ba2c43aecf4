"""Evidence: an EDF+ clip of the raw signal around each seizure alarm or marked event."""

import logging
import math
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

from monitor.base.atomic import remove_drafts, replacing
from monitor.base.settings.alarms import ClipSettings
from monitor.eeg.edf_writer import edf_bytes
from monitor.eeg.recent import RecentEeg
from monitor.payloads.alarms import AlarmMessage

_EARLY = ".early"
_SHORTEST_S = 0.5
_FAT_TICK_S = 2.0  # the coarsest step of any file system's times
_TYPING_S = 30.0  # an event dates from before its note was typed
_CHUNK_S = 10.0  # a clip is cut only once the chunk with its end has come
log = logging.getLogger("seizmon")


@dataclass(frozen=True)
class Clip:
    alarm: AlarmMessage
    signal: RecentEeg
    start_s: float
    end_s: float
    final: bool = False
    """An early copy is saved at the alarm, in case the monitor dies before the rest arrives."""

    @property
    def stretch(self) -> range:
        """The numbers of the samples that it has."""
        signal, rate_hz = self.signal, self.signal.layout.rate_hz
        first = round(self.start_s * rate_hz)
        stop = first + round((self.end_s - self.start_s) * rate_hz)
        return range(max(first, signal.first), min(stop, signal.stop))


def held_for_clips_s(settings: ClipSettings) -> float:
    return settings.before_s + max(settings.after_s, _TYPING_S) + _CHUNK_S


class ClipCutter:
    """Says when a clip is ready to save."""

    def __init__(self, signal: RecentEeg, settings: ClipSettings) -> None:
        self._signal, self._settings = signal, settings
        self._waiting: list[Clip] = []

    def begin(self, alarm: AlarmMessage) -> list[Clip]:
        """Its early copy. An event long after the last sample, or before the first, has none."""
        at_s, settings = alarm.stream_time_s, self._settings
        clip = Clip(alarm, self._signal, at_s - settings.before_s, at_s + settings.after_s)
        if len(clip.stretch) <= _SHORTEST_S * self._signal.layout.rate_hz:
            return []
        self._waiting.append(clip)
        return [replace(clip, signal=self._signal.snapshot())]

    def finish(self, until_s: float = math.inf) -> list[Clip]:
        """The clips that end by `until_s`; by default all, cut short."""
        due = [clip for clip in self._waiting if clip.end_s <= until_s]
        self._waiting = [clip for clip in self._waiting if clip.end_s > until_s]
        return [replace(clip, signal=self._signal.snapshot(), final=True) for clip in due]


def _as_edf(clip: Clip) -> bytearray:
    layout, alarm, stretch = clip.signal.layout, clip.alarm, clip.stretch
    samples = clip.signal.read(stretch.start, stretch.stop)
    start_s = max(clip.start_s, clip.signal.first / layout.rate_hz)
    raised_s = alarm.stream_time_s - start_s
    notes = [
        (0.0, f"seizmon clip 1, from stream time {start_s:.3f} s"),
        (raised_s, f"{alarm.shown_kind} alarm {alarm.alarm_id}"),
        (raised_s, f"alarm detail: {alarm.message}"),
    ]
    return edf_bytes(samples, layout, alarm.time - timedelta(seconds=raised_s), notes)


def save_clip(clip: Clip, folder: Path, quota_mb: float) -> list[Path]:
    """Write a clip, and return the old clips that were deleted to stay within the quota."""
    data = _as_edf(clip)
    room = quota_mb * 1e6 - len(data)
    if room < 0:
        raise OSError(f"one clip of {len(data) / 1e6:.2f} MB exceeds clips.quota_mb")
    final = folder / f"{clip.alarm.time:%Y%m%dT%H%M%S%fZ}_{clip.alarm.alarm_id}.edf"
    early = final.with_suffix(_EARLY)
    # Their order is kept in their modification times, which rise even if the clock is set back.
    others = {}
    for path in set(folder.glob("*Z_*.edf")) - {final}:
        with suppress(FileNotFoundError):  # somebody has just moved it
            others[path] = path.stat()
    with replacing(final if clip.final else early) as draft:
        draft.write_bytes(data)
        newest = max(
            [draft.stat().st_mtime, *(other.st_mtime + _FAT_TICK_S for other in others.values())]
        )
        os.utime(draft, (newest, newest))
    if clip.final:
        _delete(early)
    deleted = []
    for older in sorted(others, key=lambda path: (others[path].st_mtime, path), reverse=True):
        room -= others[older].st_size
        if room < 0 and _delete(older):
            deleted.append(older)
    return deleted


def _delete(path: Path) -> bool:
    """Windows keeps a file that is open in a viewer. It goes at a later try."""
    try:
        path.unlink(missing_ok=True)
    except PermissionError:
        log.warning("%s is in use or protected, so it is not deleted yet", path)
        return False
    return True


def adopt_early_copies(folder: Path) -> None:
    """Keep the early copies that a killed monitor left, as the best clips there will be."""
    remove_drafts(folder)
    for early in folder.glob(f"*{_EARLY}"):
        with suppress(PermissionError):  # one in use must not cost the others
            if early.with_suffix(".edf").exists():
                early.unlink()
            else:
                early.rename(early.with_suffix(".edf"))
