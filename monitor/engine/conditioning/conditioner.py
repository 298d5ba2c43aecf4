"""Turns one hop of raw samples into clean ones, and judges each channel's quality."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from kernels.rows import (
    REPEAT_STATE,
    Filters,
    Limits,
    Memory,
    blank_wild,
    condition_rows,
    hold_missing,
)
from monitor.base.results import Floats, Quality
from monitor.engine.conditioning.filters import (
    ANALYSIS_RATE_HZ,
    HIGH_PASS_HZ,
    Plan,
    Resampler,
    butterworth,
    mains_notches,
)
from monitor.engine.conditioning.hops import Hop

_FAULTS = (Quality.SATURATED, Quality.MAINS, Quality.FLAT, Quality.MISSING, Quality.REPEATING)
_QUALITY_OF = np.array([Quality.GOOD, *_FAULTS], np.uint8)
# How long each fault must last to count. Stray NaNs are bridged.
_LIMITS_S = np.array([2.0, 2.0, 1.5, 0.1, 2.0])
_LONGEST_REPEAT_S = 4.2
# In typical steps from one sample to the next. No amplifier has such a range.
_WILD_STEPS = 1e6
_SATURATED_SHARE = 0.2
_MISSING_SHARE = 0.1
_MAINS_TO_SIGNAL = 5.0


class Conditioner:
    """Conditions some of the channels over one gapless stretch, starting from its first hop."""

    def __init__(
        self, first: Hop, part: slice, rate_hz: float, hop_samples: int, window_s: float
    ) -> None:
        self._part, self._hop_samples, self._resampler = part, hop_samples, Resampler(rate_hz)
        self._sections = (butterworth(HIGH_PASS_HZ), mains_notches())
        self._limits = Limits(
            rate_hz=float(rate_hz),
            hop_s=hop_samples / ANALYSIS_RATE_HZ,
            window_s=window_s,
            wild_steps=_WILD_STEPS,
            longest_repeat=round(_LONGEST_REPEAT_S * rate_hz),
            saturated_share=_SATURATED_SHARE,
            missing_share=_MISSING_SHARE,
            mains_to_signal=_MAINS_TO_SIGNAL,
        )
        # Taking off the first sample spares the high-pass the shock of a large offset.
        seed = first.raw[part, slice(*first.columns)].copy()
        channels = len(seed)
        blank_wild(seed, _WILD_STEPS)
        hold_missing(seed, np.full(channels, np.nan))
        self._memory = Memory(
            last=np.full(channels, np.nan),
            offset=seed[:, 0].copy(),
            history=np.zeros((channels, self._resampler.history)),
            high_pass=np.zeros((channels, len(self._sections[0]), 2)),
            notches=np.zeros((channels, len(self._sections[1]), 2)),
            unchanged=np.zeros(channels, np.int64),
            repeats=np.zeros((channels, REPEAT_STATE), np.int64),
            lasted_s=np.zeros((len(_LIMITS_S), channels)),
            clear_in_s=np.zeros((len(_LIMITS_S), channels)),
        )

    def __call__(self, hops: Sequence[Hop]) -> tuple[Floats, NDArray[np.uint8]]:
        """Its own channels' signal and quality, whose first axis is the hops."""
        clean = np.empty((len(hops), len(self._memory.last), self._hop_samples))
        quality, fixed = (
            np.empty(clean.shape[:2], np.uint8),
            (self._limits, _LIMITS_S, self._memory),
        )
        done = 0
        for first, count, plan in self._runs(hops):
            filters, own = Filters(*plan, *self._sections), slice(done, done + count)
            raw, done = first.raw[self._part], own.stop
            condition_rows(raw, first.columns, filters, *fixed, clean[own], quality[own])
        return clean, _QUALITY_OF[quality]

    def _runs(self, hops: Sequence[Hop]) -> Iterator[tuple[Hop, int, Plan]]:
        """The hops that one call can take: the first, their number, and the plan they share."""
        plans = (self._resampler.plan(hop.size, self._hop_samples) for hop in hops)
        first, count, shared = hops[0], 1, next(plans)
        for hop, plan in zip(hops[1:], plans, strict=True):
            if plan is shared and hop.raw is first.raw and hop.size == first.size:
                count += 1
            else:
                yield first, count, shared
                first, count, shared = hop, 1, plan
        yield first, count, shared
