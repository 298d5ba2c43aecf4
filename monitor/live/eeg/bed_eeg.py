"""Holds a bed's recent EEG once, for its clips and for all that goes to the broker."""

from collections.abc import Sequence

from monitor.base.chunk import Layout
from monitor.base.results import Floats, Step
from monitor.base.settings.file import Settings
from monitor.eeg.clips import held_for_clips_s
from monitor.eeg.parts import held_for_parts_s
from monitor.eeg.recent import RecentEeg, thinning_of
from monitor.live.eeg.clip_saver import ClipSaver
from monitor.live.eeg.sharing import EegSharing


class BedEeg:
    def __init__(self, settings: Settings, clips: ClipSaver, sharing: EegSharing) -> None:
        self._settings, self.clips, self.sharing = settings, clips, sharing
        self._signals: set[RecentEeg] = set()
        self._rate_hz = 1.0

    def use(self, layout: Layout, profile: str, run_id: str) -> None:
        """Clips have the amplifier's own rate, so from 500 Hz on they need their own copy."""
        settings, self._rate_hz = self._settings, layout.rate_hz
        clips_s, shared = held_for_clips_s(settings.clips), None
        if self.sharing.is_on:
            shared = RecentEeg(layout, max(held_for_parts_s(layout, settings.eeg), clips_s))
            self.sharing.use(shared, profile, run_id)
            self._signals.add(shared)
        if settings.clips.quota_mb:
            is_raw = thinning_of(layout.rate_hz) == 1
            raw = shared if shared and is_raw else RecentEeg(layout, clips_s, thinned=False)
            self.clips.use(raw)
            self._signals.add(raw)

    def add(self, start_s: float, samples: Floats, steps: Sequence[Step], at: float) -> None:
        """The samples arrived `at` a monotonic time."""
        end_s = start_s + samples.shape[1] / self._rate_hz
        self.clips.save_until(start_s)  # first, since a long gap empties the memory
        self.sharing.add((start_s, end_s), steps, at)
        for signal in self._signals:
            signal.write(start_s, samples)
        self.clips.save_until(end_s)

    def expect_nothing_before(self, time_s: float) -> None:
        self.clips.save_until()
        self.sharing.expect_nothing_before(time_s)

    def finish(self) -> None:
        """What comes next shares no clip, part or block with what came so far."""
        self.clips.use(None)
        self.sharing.finish()
        self._signals.clear()
