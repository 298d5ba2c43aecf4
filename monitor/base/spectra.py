"""Spectra for people to look at. The detector has its own."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from monitor.base.results import Floats

FREQUENCIES_HZ = np.arange(1.0, 46.0)
_SHORTEST_S = 0.2

Column = tuple[float, float, list[int]]
"""Of a spectrogram: from when, until when, and the decibels at each frequency."""


@lru_cache(maxsize=32)
def _waves(length: int, rate_hz: float) -> Floats:
    """Tapered cosines and then sines, blind to an offset and to what the rate cannot carry."""
    angles = 2 * np.pi * np.arange(length)[:, None] / rate_hz * FREQUENCIES_HZ
    taper = np.hanning(length)[:, None]
    waves = np.hstack([np.cos(angles), np.sin(angles)]) * taper
    waves -= taper * waves.sum(axis=0) / taper.sum()
    carried = np.tile(rate_hz / 2 > FREQUENCIES_HZ, 2)
    return np.asarray(waves * carried * np.sqrt(2 / rate_hz / np.sum(taper**2)))


def densities(samples: NDArray[np.floating], rate_hz: float) -> Floats:
    """Amplitude per √Hz, shaped (channels, stretches of about a second, frequencies)."""
    count = max(round(samples.shape[1] / rate_hz), 1)
    length = samples.shape[1] // count
    if length < _SHORTEST_S * rate_hz:
        return np.empty((len(samples), 0, len(FREQUENCIES_HZ)))
    stretches = samples[:, : count * length].reshape(len(samples), count, length)
    return np.asarray(np.hypot(*np.split(stretches @ _waves(length, rate_hz), 2, axis=2)))


def columns(amplitudes: Floats, start_s: float, each_s: float) -> list[Column]:
    """From amplitudes shaped (stretches, frequencies). A stretch with no signal has none."""
    return [
        (
            round(start_s + i * each_s, 3),
            round(start_s + (i + 1) * each_s, 3),
            np.rint(20 * np.log10(np.fmax(row, 1e-4 * row.max()))).astype(int).tolist(),
        )
        for i, row in enumerate(amplitudes)
        if 0 < row.max() < np.inf
    ]
