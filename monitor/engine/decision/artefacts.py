"""Artefacts that look like seizures to a score, but have a signature of their own."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from monitor.base.catalog import BANDS
from monitor.base.results import Flags, Floats, Quality
from monitor.engine.measures.descriptors import AT, SPAN_TICKS

_FAST, _TOTAL = AT["fast_amplitude"], AT["band_amplitude"]
# Each pair is the limit to begin, then the looser one to carry on.
_PULSE_REGULARITY = (0.8, 0.6)
_SPECTRAL_RANGE = (0.45, 0.8)
_AGREEMENT = (0.9, 0.8)
_MIN_NOISE_RISE = 0.3
_MAX_NOISE_RHYTHM = 0.5
_MIN_CHANNELS_FOR_REFERENCE = 4
_ANNOUNCED_AFTER = 3

_GAIN_AT = [AT[name] for name in (*BANDS[1:], "fast_amplitude")]
_GAIN_TICKS = 8
_MIN_GAIN_STEP = np.log(1.5)
_GAIN_TOLERANCE = 0.2


class ArtefactWatch:
    """Stimulation on any electrode; a loose contact or reference on intracranial ones.

    On the scalp, broad noise is usually muscle, which is part of many seizures.
    """

    def __init__(self, channels: int, intracranial: bool) -> None:
        self._intracranial = intracranial
        self._kind = np.zeros(channels, np.uint8)
        self._seen, self._hold = np.zeros((2, channels), np.int64)

    @property
    def suspect(self) -> Flags:
        """The channels whose descriptors may still hold an artefact."""
        return self._hold > 0

    @property
    def quality(self) -> NDArray[np.uint8]:
        """The artefacts that have lasted long enough to announce."""
        return self._kind * (self._seen >= _ANNOUNCED_AFTER)

    def update(self, descriptors: Floats, rise: Floats) -> None:
        going = self.suspect
        pulses = descriptors[:, AT["pulse_regularity"]] > np.take(_PULSE_REGULARITY, going)
        pulses &= np.maximum(rise[:, _FAST], rise[:, AT[BANDS[-1]]]) > _MIN_NOISE_RISE
        kind = pulses * Quality.STIMULATION.value
        if self._intracranial:
            noisy = (rise[:, _FAST] > 2 * _MIN_NOISE_RISE) & ~pulses
            noisy &= descriptors[:, AT["autocorrelation"]] < _MAX_NOISE_RHYTHM
            if noisy.any():
                white = descriptors[:, AT["spectral_range"]] < np.take(_SPECTRAL_RANGE, going)
                kind[noisy & white & (rise[:, _TOTAL] > _MIN_NOISE_RISE)] = Quality.NOISE
                shared = descriptors[:, AT["agreement"]] > np.take(_AGREEMENT, going)
                usable = np.count_nonzero(np.isfinite(descriptors[:, _FAST]))
                if np.count_nonzero(shared) >= max(0.75 * usable, _MIN_CHANNELS_FOR_REFERENCE):
                    kind[noisy & shared] = Quality.REFERENCE
        found = kind > 0
        if found.any() or going.any():
            self._hold = np.where(found, SPAN_TICKS, np.maximum(self._hold - 1, 0))
            self._seen = (self._seen + found) * self.suspect
            self._kind = np.where(found, kind, self._kind).astype(np.uint8)

    def clear(self) -> None:
        self._seen[:] = self._hold[:] = 0


class GainWatch:
    """Finds a sudden step in amplitude that is the same in every band, on most channels."""

    def __init__(self) -> None:
        self._rises: deque[Floats] = deque(maxlen=2 * _GAIN_TICKS + 2)
        self._levels: deque[float] = deque(maxlen=self._rises.maxlen)

    def update(self, rise: Floats, ready: Flags) -> Floats | None:
        """The log of each channel's change of gain, once there has been one."""
        known = ready & np.isfinite(rise[:, _TOTAL])
        if not known.any():
            return None
        self._rises.append(rise[:, _GAIN_AT])
        self._levels.append(float(self._rises[-1][known].mean()))
        if len(self._levels) < _GAIN_TICKS + 3 or abs(self._levels[-1]) < _MIN_GAIN_STEP:
            return None
        levels = np.array(self._levels)
        before, after = levels[: -_GAIN_TICKS - 2], levels[-_GAIN_TICKS:]
        step = after.mean()
        sudden = abs(before[-1]) < abs(step) / 2 and abs(np.median(before)) < abs(step) / 3
        if not sudden or abs(step) < _MIN_GAIN_STEP or np.ptp(after) > 2 * _GAIN_TOLERANCE:
            return None
        bands = np.median(np.array(self._rises)[-_GAIN_TICKS:], axis=0)
        alike = known & (np.abs(bands.mean(axis=1) - step) < _GAIN_TOLERANCE)
        if (
            alike.sum() < 0.75 * known.sum()
            or bands[alike].mean(axis=0).std() > _GAIN_TOLERANCE / 2
        ):
            return None
        self._rises.clear()
        self._levels.clear()
        return np.where(ready & (np.abs(bands.mean(axis=1) - step) < abs(step) / 2), step, 0.0)
