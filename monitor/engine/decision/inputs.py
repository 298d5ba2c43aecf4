"""The networks' inputs: descriptors against the channel's baseline, remembered over two spans."""

from collections import deque

import numpy as np

from kernels.rows import novelty_rows
from monitor.base.catalog import BANDS, DESCRIPTORS
from monitor.base.results import Flags, Floats
from monitor.engine.decision.baseline import Baseline
from monitor.engine.measures.descriptors import AT, NARROW, NARROW_HZ, SIZE, SPAN_TICKS

ARMED_AFTER_S = 40.0
_LEARN_EVERY = 2  # ticks, so that spectra do not overlap
_MEMORIES_S = {"quick": 1.0, "slow": 6.0}
_SPECTRUM_MEMORY_S = 2.0

_LN_NARROW_HZ = np.log(NARROW_HZ)
FAST = ("fast_amplitude", "gamma_amplitude")
_UNUSED = ("spectral_range", "pulse_regularity", "agreement")
_RISES = [name for name in AT if name not in (*_UNUSED, "peak_hz")]
_PURE = [d.name for d in DESCRIPTORS if not d.is_amplitude and d.name not in _UNUSED]
_EXCESSES = [*BANDS[1:], "band_amplitude", "band_line_length", "slow_amplitude", "autocorrelation"]
_PEAK = ("height", "hz", "prominence", "spread", "movement")
_NOVELTY = (*_PEAK, *(f"smooth_{name}" for name in _PEAK), "outline", "comb", "change", "excess")
_WITHOUT_BASELINE = (
    *(f"value:{name}" for name in _PURE),
    *(f"share:{name}" for name in BANDS),
    "drift:peak_hz",
    "wander:peak_hz",
)
_UNSMOOTHED = (
    *_WITHOUT_BASELINE,
    *(f"rise:{name}" for name in _RISES),
    *(f"excess:{name}" for name in _EXCESSES),
    *(f"tilt:{name}" for name in BANDS),
    *(f"novelty:{name}" for name in _NOVELTY),
)
NAMES = tuple(f"{memory}:{name}" for memory in _MEMORIES_S for name in _UNSMOOTHED)
"""Each is MEMORY:FORM:SUBJECT."""
NEEDS_BASELINE = np.array([name not in _WITHOUT_BASELINE for name in _UNSMOOTHED] * 2)

_RISE_AT, _PURE_AT, _EXCESS_AT, _BAND_AT = (
    np.array([AT[name] for name in names]) for names in (_RISES, _PURE, _EXCESSES, BANDS)
)
_TOTAL_AT = [AT["band_amplitude"]]
_RATES = -np.expm1(-1 / np.array(list(_MEMORIES_S.values())))[:, None]
_SPECTRUM_RATE = -np.expm1(-1 / _SPECTRUM_MEMORY_S)


class Inputs:
    """Holds the baseline of the descriptors, and the recent past of each channel."""

    def __init__(self, channels: int, baseline_s: float) -> None:
        warm_up_s = ARMED_AFTER_S - SPAN_TICKS
        self.baseline = Baseline((channels, SIZE), baseline_s, warm_up_s, _LEARN_EVERY)
        self._smoothed = np.full((channels, len(_MEMORIES_S), len(_UNSMOOTHED)), np.nan)
        self._spectra: deque[Floats] = deque(maxlen=3)
        self._peaks: deque[Floats] = deque(maxlen=4)
        self._ticks = 0

    def update(self, descriptors: Floats) -> Floats:
        """This tick's inputs, shaped (channels, NAMES). What is unknown counts as usual."""
        rise = _known(descriptors - self.baseline.median)
        excess = _known(descriptors - self.baseline.upper)
        spectrum = rise[:, NARROW]
        smooth = self._spectra[-1][1] if self._spectra else spectrum
        self._spectra.append(np.array([spectrum, smooth + _SPECTRUM_RATE * (spectrum - smooth)]))
        self._peaks.append(descriptors[:, [AT["peak_hz"]]])
        drift = _known(self._peaks[-1] - self._peaks[0])
        now = np.concatenate(
            [
                descriptors[:, _PURE_AT],
                descriptors[:, _BAND_AT] - descriptors[:, _TOTAL_AT],
                np.minimum(np.maximum(drift, -0.15), 0.15),
                np.log(np.abs(drift) + 0.002),
                rise[:, _RISE_AT],
                excess[:, _EXCESS_AT],
                rise[:, _BAND_AT] - rise[:, _TOTAL_AT],
                novelty_rows(self._spectra[-1], self._spectra[0], _LN_NARROW_HZ),
                excess[:, NARROW].max(axis=1, keepdims=True),
            ],
            axis=1,
        )[:, None]
        before = self._smoothed
        self._smoothed = np.where(np.isnan(before), now, before + _RATES * _known(now - before))
        return self._smoothed.reshape(len(descriptors), -1)

    def learn(self, descriptors: Floats, channels: Flags) -> None:
        self._ticks += 1
        if self._ticks % _LEARN_EVERY == 0:
            self.baseline.learn(descriptors, channels)

    def forget(self, channels: Flags) -> None:
        """Drop the recent past, but not the baseline."""
        self._smoothed[channels] = np.nan
        for spectra in self._spectra:
            spectra[:, channels] = 0.0


def _known(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, values)
