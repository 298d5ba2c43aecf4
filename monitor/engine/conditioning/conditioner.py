"""Turns one hop of raw samples into clean ones, and judges each channel's quality."""

import numpy as np
from numpy.typing import NDArray

from kernels.rows import (
    REPEAT_STATE,
    blank_wild,
    hold_missing,
    repeating_rows,
    spread_rows,
    stuck_rows,
    worst_faults,
)
from monitor.base.results import Floats
from monitor.engine.conditioning.filters import (
    ANALYSIS_RATE_HZ,
    HIGH_PASS_HZ,
    Cascade,
    Resampler,
    butterworth,
    mains_notches,
)

# How long each fault must last to count, in the order of Quality. Stray NaNs are bridged.
_LIMITS_S = np.array([2.0, 2.0, 1.5, 0.1, 2.0])
_LONGEST_REPEAT_S = 4.2
# In typical steps from one sample to the next. No amplifier has such a range.
_WILD_STEPS = 1e6
_SATURATED_SHARE = 0.2
_MISSING_SHARE = 0.1
_MAINS_TO_SIGNAL = 5.0


class Conditioner:
    """Conditions one gapless stretch of a stream, starting from its first hop."""

    def __init__(self, first: Floats, rate_hz: float, hop_samples: int, window_s: float) -> None:
        channels = len(first)
        self._rate_hz, self._hop_samples = rate_hz, hop_samples
        self._hop_s, self._window_s = hop_samples / ANALYSIS_RATE_HZ, window_s
        self._last = np.full(channels, np.nan)
        # Taking off the first sample spares the high-pass the shock of a large offset.
        seed = first.copy()
        blank_wild(seed, _WILD_STEPS)
        hold_missing(seed, self._last.copy())
        self._offset = seed[:, :1].copy()
        self._resample = Resampler(rate_hz, channels)
        self._high_pass = Cascade(butterworth(HIGH_PASS_HZ), channels)
        self._notch = Cascade(mains_notches(), channels)
        self._unchanged = np.zeros(channels, np.int64)
        self._repeats = np.zeros((channels, REPEAT_STATE), np.int64)
        self._lasted_s, self._clear_in_s = np.zeros((2, len(_LIMITS_S), channels))

    def __call__(self, raw: Floats) -> tuple[Floats, NDArray[np.uint8]]:
        """The clean samples and each channel's quality. `raw` is overwritten."""
        before = self._last.copy()
        step = blank_wild(raw, _WILD_STEPS)
        missing = hold_missing(raw, self._last)
        repeated = repeating_rows(raw, self._repeats, round(_LONGEST_REPEAT_S * self._rate_hz))
        newest = raw[:, -1:].copy()
        pinned = stuck_rows(raw, before, self._unchanged)
        raw -= self._offset
        with_mains = self._high_pass(self._resample(raw, self._hop_samples))
        clean = self._notch(with_mains)
        if np.count_nonzero(wrecked := np.abs(clean[:, -1]) > _WILD_STEPS * step):
            # The filters would ring for minutes, or the offset would round the signal away.
            self._offset[wrecked], clean[wrecked], missing[wrecked] = (
                newest[wrecked],
                0,
                raw.shape[1],
            )
            for stage in (self._resample, self._high_pass, self._notch):
                stage.forget(wrecked)

        saturated = pinned > _SATURATED_SHARE * raw.shape[1]
        swamped = spread_rows(with_mains)[0] > _MAINS_TO_SIGNAL * spread_rows(clean)[0]
        lasted = self._lasted_s
        lasted[0] = (lasted[0] + self._hop_s) * saturated
        lasted[1] = (lasted[1] + self._hop_s) * swamped
        lasted[2] = self._unchanged / self._rate_hz
        lasted[3] = (lasted[3] + missing / self._rate_hz) * (
            missing > _MISSING_SHARE * raw.shape[1]
        )
        lasted[4] = repeated / self._rate_hz
        return clean, worst_faults(lasted, _LIMITS_S, self._hop_s, self._window_s, self._clear_in_s)
