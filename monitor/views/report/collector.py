"""Gathers what the report shows, in memory that does not grow with the recording's length."""

import math
import warnings
from collections import deque
from dataclasses import dataclass
from itertools import islice

import numpy as np

from kernels import Dfa, dfa
from kernels.rows import ratio
from monitor.archive.jobs import Trends
from monitor.archive.shares import MAX_DETAILED
from monitor.base.catalog import SCORE
from monitor.base.results import AlarmChange, AlarmKind, Floats, MonitorState, Quality, Step
from monitor.base.spectra import FREQUENCIES_HZ, densities
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ
from monitor.engine.conditioning.groups import joined
from monitor.engine.engine import Engine
from monitor.engine.measures.descriptors import TICK

TRENDS = {
    "seizure_score": "Seizure score",
    "lyapunov_per_s": "λ, per second",
    "psic_beta": "PSIC β",
    "psic_q": "PSIC q",
    "dfa_alpha1": "DFA α1",
    "dfa_alpha2": "DFA α2",
    "crossing_rate_hz": "Crossings per second",
}
STAY_TRENDS = ("psic_beta", "lyapunov_per_s", "seizure_score")
_SCORE_ROW = list(TRENDS).index(SCORE)
_MAX_BINS = 900
_STAY_BIN_S, _FEWEST_STAY_BINS = 300.0, 24
_BEFORE_S, _DURING_S = 30.0, 8.0


@dataclass(frozen=True)
class Window:
    end_s: float
    divergence: Floats
    fluctuation: Dfa


@dataclass
class Closeup:
    """The leading channel of one seizure alarm."""

    raised_s: float
    channel: int
    before: Window
    during: Window


class Collector:
    def __init__(self, engine: Engine, duration_s: float) -> None:
        self._labels = engine.layout.labels
        channels = len(self._labels)
        self.bin_s = engine.hop_s * math.ceil(duration_s / engine.hop_s / _MAX_BINS)
        bins = math.ceil(duration_s / self.bin_s)
        # Each bin lies in one piece, since every step adds to one.
        self._sums, self._counts = np.zeros((2, bins, len(TRENDS), channels)).transpose(0, 2, 3, 1)
        self._amplitudes, self._spectra = np.zeros((bins, len(FREQUENCIES_HZ))), np.zeros((bins, 1))
        self.concern = np.full((channels, bins), np.nan)
        self.worst_quality = np.full((channels, bins), np.nan)
        self.quality_hops = np.zeros((channels, len(Quality)))
        self.closeups: list[Closeup] = []
        self._waiting: list[AlarmChange] = []
        self.peak_burden = (0.0, 0.0)
        self._window = round(engine.window_s * ANALYSIS_RATE_HZ)
        self._values = np.full((len(TRENDS), channels), np.nan)
        self._curves: deque[tuple[float, Floats]] = deque()
        kept = math.ceil((2 * _BEFORE_S + engine.window_s) / engine.hop_s)
        self._hops: deque[Floats] = deque(maxlen=kept)

    @property
    def spectrogram(self) -> Floats:
        """The mean amplitude of the channels in use, per time bin and frequency."""
        return np.asarray(self._amplitudes / np.maximum(self._spectra, 1))

    def trend(self, measure: str) -> Floats:
        """The mean per channel and time bin."""
        row = list(TRENDS).index(measure)
        return ratio(self._sums[row], self._counts[row])

    def overall(self, measure: str) -> Floats:
        """The mean per channel."""
        row = list(TRENDS).index(measure)
        return ratio(self._sums[row].sum(axis=1), self._counts[row].sum(axis=1))

    def for_the_stay(self) -> Trends:
        """The median channel's β and λ, and the highest score, in bins of about five minutes."""
        bins = self.concern.shape[1]
        merged = max(min(round(_STAY_BIN_S / self.bin_s), bins // _FEWEST_STAY_BINS), 1)
        starts = np.arange(0, bins, merged)
        sums, counts = (np.add.reduceat(a, starts, axis=2) for a in (self._sums, self._counts))
        values = {}
        for measure in STAY_TRENDS:
            row = list(TRENDS).index(measure)
            if measure == SCORE:
                found = np.fmax.reduceat(np.fmax.reduce(self.concern) / 2, starts)
            else:
                with warnings.catch_warnings(action="ignore"):  # a bin may have no value
                    found = np.nanmedian(ratio(sums[row], counts[row]), axis=0)
            values[measure] = [round(x, 3) if math.isfinite(x) else None for x in found.tolist()]
        return Trends(bin_s=merged * self.bin_s, values=values)

    def add(self, step: Step) -> None:
        place = min(math.ceil(step.time_s / self.bin_s - 1e-9), self.concern.shape[1]) - 1
        self.worst_quality[:, place] = np.fmax(self.worst_quality[:, place], step.quality)
        self.quality_hops[np.arange(len(self._labels)), step.quality] += 1
        self._hops.append(step.signal)
        usable, hop = step.quality < Quality.FLAT.value, step.signal.shape[1]
        latest = self._latest(max(hop, TICK))[usable]
        if latest.shape[1] % TICK == 0:  # end to end, the channels take one product and not many
            latest = latest.reshape(1, -1)
        spectra = densities(latest, ANALYSIS_RATE_HZ)
        self._amplitudes[place] += spectra.sum(axis=(0, 1))
        self._spectra[place] += spectra.shape[0] * spectra.shape[1]
        # An alarm can come before a whole window has, so its close-up may have to wait.
        self._waiting += [c for c in step.changes if c.kind is AlarmKind.SEIZURE and c.active]
        if not step.has_window:
            self._curves.clear()
            self._values.fill(np.nan)
            return
        if step.measures:  # or else the last ones stand, since their window is much the same
            self._values = np.array([step.measures.values[name] for name in TRENDS])
        watched = usable & (step.state is MonitorState.MONITORING)
        concern = np.where(watched, step.concern, np.nan)
        self._values[_SCORE_ROW] = concern / 2
        known = np.isfinite(self._values) & usable
        self._sums[:, :, place] += np.where(known, self._values, 0.0)
        self._counts[:, :, place] += known
        self.concern[:, place] = np.fmax(self.concern[:, place], concern)
        short, long = self.peak_burden
        self.peak_burden = (max(short, step.burden_5_min), max(long, step.burden_60_min))
        # A joined file has measures from its first hop, before it has a window of its own.
        if not step.measures or len(self._hops) * hop < self._window:
            return
        self._curves.append((step.time_s, step.measures.divergence))
        while self._curves[0][0] < step.time_s - _BEFORE_S:
            self._curves.popleft()

        for change in self._waiting[: MAX_DETAILED - len(self.closeups)]:
            channel = self._labels.index(change.channels[0])
            before = self._window_at(channel, 0)
            self.closeups.append(Closeup(change.stream_time_s, channel, before, before))
        self._waiting = []
        if self.closeups and step.time_s - self.closeups[-1].raised_s <= _DURING_S:
            self.closeups[-1].during = self._window_at(self.closeups[-1].channel, -1)

    def _latest(self, count: int, channels: slice = slice(None)) -> Floats:
        """Up to so many of the newest samples."""
        hops = islice(reversed(self._hops), math.ceil(count / self._hops[0].shape[1]))
        return joined([hop[channels] for hop in hops][::-1], axis=1)[:, -count:]

    def _window_at(self, channel: int, place: int) -> Window:
        end_s, curves = self._curves[place]
        since = round((self._curves[-1][0] - end_s) * ANALYSIS_RATE_HZ)
        signal = self._latest(self._window + since, slice(channel, channel + 1))[0, : self._window]
        return Window(end_s, curves[channel], dfa(signal, ANALYSIS_RATE_HZ))
