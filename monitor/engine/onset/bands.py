"""The power in six bands, in frames of 1 s that begin every half second."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from monitor.base.results import Floats
from monitor.engine.conditioning.designs import designed
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ

FRAME = round(ANALYSIS_RATE_HZ)
STEP = FRAME // 2
STEP_S = STEP / ANALYSIS_RATE_HZ
EDGES_HZ = (1, 4, 8, 13, 25, 45, 98)
BANDS = len(EDGES_HZ) - 1
THETA, BETA = 1, 3
"""Positions among the bands."""
_TAPER = designed("get_window", "hann", FRAME).astype(np.float32)
_BATCH_ROWS = 512  # few enough to stay in the processor's cache
# A row for each real or imaginary part of a spectrum, with a 1 for the band that it is in.
_IN_BAND = np.eye(BANDS + 1, BANDS, -1, np.float32).repeat(2 * np.diff([0, *EDGES_HZ]), axis=0)


@np.errstate(over="ignore", invalid="ignore")
def band_power(
    samples: NDArray[np.float32], pairs: Sequence[tuple[int, int]], pair_bands: int = BANDS
) -> Floats:
    """Of each channel and then each pair's difference, shaped (rows, frames, bands).

    It is NaN where a sample is or nothing varies, and beyond a pair's first `pair_bands`.
    """
    frames = sliding_window_view(samples, FRAME, axis=1)[:, ::STEP]
    first, second = np.array(pairs, int).reshape(-1, 2).T
    channels, parts = len(samples), 2 * EDGES_HZ[pair_bands]
    batch = max(_BATCH_ROWS // channels, 1)
    power = np.zeros((channels + len(pairs), frames.shape[1], BANDS), np.float32)
    for at in range(0, frames.shape[1], batch):
        spectra = fft.rfft(frames[:, at : at + batch] * _TAPER).view(np.float32)
        differences = spectra[first, :, :parts]
        differences -= spectra[second, :, :parts]
        own = spectra[..., : len(_IN_BAND)]
        for rows, values in ((slice(channels), own), (slice(channels, None), differences)):
            power[rows, at : at + batch] = (
                np.square(values, out=values) @ _IN_BAND[: values.shape[2]]
            )
    return np.where((power > 0) & (power < np.inf), power, np.nan).astype(np.float64)


def median_of(values: Floats) -> Floats:
    """The lower median over the frames, passing over NaN. NumPy's is slower, and warns."""
    known = np.count_nonzero(np.isfinite(values), axis=1, keepdims=True)
    return np.take_along_axis(np.sort(values, axis=1), np.maximum(known - 1, 0) // 2, axis=1)
