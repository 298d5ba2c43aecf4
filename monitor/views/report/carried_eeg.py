"""The EEG that a report carries: all of a short recording, and of a long one what matters most."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from monitor.base.results import Floats
from monitor.base.spectra import densities
from monitor.eeg.packing import pack
from monitor.eeg.recent import RecentEeg
from monitor.payloads.eeg import MAX_EEG_VALUES
from monitor.sources.recording import Recording, Span

MAX_VALUES = 20_000_000
MAX_TEXT_BYTES = 24_000_000
_PART_S = 10.0
_BEFORE_S, _AFTER_S = 120.0, 60.0
_LESSER_S = 30.0
_MARGIN = 100  # samples, as thinned
_STEPS_PER_RMS = 24  # of a channel's usual signal, which is finer than a screen shows it


def choose_parts(
    events: Sequence[Span], part_s: float, duration_s: float, most: int, lesser: Sequence[Span] = ()
) -> set[int]:
    """The numbers of the parts to keep. Those nearest to where an event begins come first.

    The `lesser` events take their turn in order, once the others have their first half minute.
    """
    count = math.ceil(duration_s / part_s)
    if count <= most:
        return set(range(count))
    distances_s = np.full(count, np.inf)
    middles_s = (np.arange(count) + 0.5) * part_s
    for event in events or [Span(0, 0)]:
        near = (middles_s > event.onset_s - _BEFORE_S) & (middles_s < event.end_s + _AFTER_S)
        distances_s[near] = np.fmin(distances_s[near], np.abs(middles_s[near] - event.onset_s))
    for place, event in enumerate(lesser):
        end_s = min(event.end_s, event.onset_s + _LESSER_S)
        near = (middles_s > event.onset_s - part_s) & (middles_s < end_s + part_s)
        distances_s[near] = np.fmin(distances_s[near], _LESSER_S + place)
    nearest = np.argsort(distances_s, kind="stable")[:most]
    return set(nearest[np.isfinite(distances_s[nearest])].tolist())


class CarriedEeg:
    """Reads the recording again."""

    def __init__(
        self, recording: Recording, events: Sequence[Span], lesser: Sequence[Span] = ()
    ) -> None:
        self._recording, self._events, self._lesser = recording, events, lesser
        self._recent = RecentEeg(recording.layout, keep_s=3 * _PART_S)
        self.layout = self._recent.layout
        channels = len(self.layout.labels)
        self._length = min(round(_PART_S * self.layout.rate_hz), MAX_EEG_VALUES // channels)
        self._most = MAX_VALUES // (self._length * channels)

    def parts(self) -> list[dict[str, Any]]:
        part_s, duration_s = self._length / self.layout.rate_hz, self._recording.duration_s
        wanted = choose_parts(self._events, part_s, duration_s, self._most, self._lesser)
        parts = dict(self._cut(sorted(wanted)))
        while sum(len(part["samples"]) for part in parts.values()) > MAX_TEXT_BYTES:
            wanted = choose_parts(
                self._events, part_s, duration_s, len(parts) * 9 // 10, self._lesser
            )
            parts = {number: part for number, part in parts.items() if number in wanted}
        return list(parts.values())

    def _cut(self, wanted: Sequence[int]) -> Iterator[tuple[int, dict[str, Any]]]:
        """The parts are in order. A file that cannot seek is read in one pass for them all."""
        recent, length = self._recent, self._length
        seeks = self._recording.seeks
        for _, run in groupby(enumerate(wanted), lambda pair: seeks and pair[1] - pair[0]):
            waiting = deque(number for _, number in run)
            for start_s, samples in self._short_pieces(waiting[0], waiting[-1] + 1):
                # A gap would push what is left of a part out of memory.
                while waiting and (waiting[0] + 1) * length <= recent.index(start_s - 1):
                    yield from self._packed(waiting.popleft())
                if waiting and recent.index(start_s + 2 * _PART_S) > waiting[0] * length:
                    recent.write(start_s, samples)
            for number in waiting:
                yield from self._packed(number)

    def _short_pieces(self, first: int, stop: int) -> Iterator[tuple[float, Floats]]:
        """Those parts' raw samples, with a margin for the filter that thins them."""
        recording, part_s = self._recording, self._length / self.layout.rate_hz
        assert recording.stretch
        rate_hz = recording.layout.rate_hz
        most, margin_s = round(_PART_S * rate_hz), _MARGIN / self.layout.rate_hz
        for start_s, samples in recording.stretch(
            max(first * part_s - margin_s, 0), stop * part_s + margin_s
        ):
            for at in range(0, samples.shape[1], most):
                yield start_s + at / rate_hz, samples[:, at : at + most]

    def _packed(self, number: int) -> Iterator[tuple[int, dict[str, Any]]]:
        rate_hz, first = self.layout.rate_hz, number * self._length
        stop = min(first + self._length, self._recent.index(self._recording.duration_s))
        if first < stop:
            samples = self._recent.read(first, stop)
            rms = np.sqrt(np.sum(densities(samples, rate_hz)[:, :, 2:] ** 2, axis=2))
            quietest = np.nan_to_num(np.fmin.reduce(rms, axis=1, initial=np.nan))
            times = {"start_s": first / rate_hz, "end_s": stop / rate_hz}
            yield number, {**times, **pack(samples, quietest / _STEPS_PER_RMS)}
