"""Artefacts that look like seizures to a score, but have a signature of their own."""

import numpy as np
from numpy.typing import NDArray

from kernels.rows import count_over
from monitor.base.catalog import BANDS
from monitor.base.results import Flags, Floats, Quality
from monitor.engine.measures.descriptors import AT, SPAN_TICKS

_BETA, _FAST, _GAMMA = AT[BANDS[-1]], AT["fast_amplitude"], AT["gamma_amplitude"]
_PULSES = AT["pulse_regularity"]
# Each pair is the limit to begin, then the looser one to carry on.
_PULSE_REGULARITY = (0.8, 0.6)
_SPECTRAL_RANGE = (0.45, 0.8)
_AGREEMENT = (0.9, 0.8)
_MIN_REGULARITY_RISE, _MAX_PULSE_RANGE, _LARGE_PULSE_RISE = 0.25, 1.4, 2.0
_MIN_NOISE_RISE, _MIN_CONTACT_RISE = 0.6, 1.2
_MAX_NOISE_RHYTHM, _MAX_NOISE_REGULARITY = 0.5, 0.4
_MIN_CHANNELS_FOR_REFERENCE = 4
_ANNOUNCED_AFTER = 3


class ArtefactWatch:
    """Stimulation on any electrode; a loose contact or reference on intracranial ones.

    On the scalp, broad noise is usually muscle, which is part of many seizures.
    """

    def __init__(self, channels: int, intracranial: bool) -> None:
        self._intracranial = intracranial
        self._kind = np.zeros(channels, np.uint8)
        self._seen, self._hold = np.zeros((2, channels), np.int64)
        self.suspect: Flags = np.zeros(channels, bool)
        """The channels whose descriptors may still hold an artefact."""
        self.quality: NDArray[np.uint8] = np.zeros(channels, np.uint8)
        """The artefacts that have lasted long enough to announce."""

    def update(self, descriptors: Floats, rise: Floats, in_seizure: bool) -> None:
        """In a seizure no new artefact begins, lest its own discharges be explained away."""
        going = self.suspect
        if in_seizure and not np.count_nonzero(going):
            return
        pulsing = count_over(descriptors, _PULSES, _PULSE_REGULARITY[0])
        if not (pulsing or count_over(rise, _FAST, _MIN_NOISE_RISE) or np.count_nonzero(going)):
            return
        # Pulses that were always there are in the baseline, and must not hide a seizure.
        pulses = rise[:, _PULSES] > _MIN_REGULARITY_RISE
        pulses &= descriptors[:, _PULSES] > np.take(_PULSE_REGULARITY, going)
        noisy = rise[:, _FAST] > _MIN_NOISE_RISE
        # The brain's own spikes can repeat as exactly, but are neither as sharp nor as large.
        sharp = descriptors[:, AT["spectral_range"]] < _MAX_PULSE_RANGE
        pulses &= sharp | (np.maximum(rise[:, _BETA], rise[:, _GAMMA]) > _LARGE_PULSE_RISE)
        kind = pulses * Quality.STIMULATION.value
        if self._intracranial:
            noisy &= ~pulses & (descriptors[:, AT["autocorrelation"]] < _MAX_NOISE_RHYTHM)
            white = descriptors[:, AT["spectral_range"]] < np.take(_SPECTRAL_RANGE, going)
            white &= going | (descriptors[:, _PULSES] < _MAX_NOISE_REGULARITY)
            kind[noisy & white & (rise[:, _BETA] > _MIN_CONTACT_RISE)] = Quality.NOISE
            shared = descriptors[:, AT["agreement"]] > np.take(_AGREEMENT, going)
            usable = np.count_nonzero(np.isfinite(descriptors[:, _FAST]))
            if np.count_nonzero(shared) >= max(0.75 * usable, _MIN_CHANNELS_FOR_REFERENCE):
                kind[noisy & shared] = Quality.REFERENCE
        found = (kind > 0) & (going | (not in_seizure))
        self._hold = np.where(found, SPAN_TICKS, np.maximum(self._hold - 1, 0))
        self.suspect = self._hold > 0
        self._seen = (self._seen + found) * self.suspect
        self._kind = np.where(found, kind, self._kind).astype(np.uint8)
        self.quality = self._kind * (self._seen >= _ANNOUNCED_AFTER)
