"""Simulated EEG: Ignaccolo's Langevin background, with seizures that evolve and spread."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.signal import lfilter

from monitor.base.chunk import Chunk, Layout
from monitor.base.results import Floats

_SITES = "T3 F7 T5 C3 F3 P3 Fp1 O1 Cz Fz Pz C4 F4 P4 Fp2 O2 T4 F8 T6"
_DAMPING_PER_S = 11.0  # 0.044 per sample at 250 Hz
_REDRAW_S = 0.5
_ALPHA_HZ = (7.0, 12.0)
_BACKGROUND_UV, _SEIZURE_UV = 15.0, 90.0
_SLOWING_HZ = (7.0, 3.0)
_SPREAD_S_PER_CHANNEL, _FALL_OFF_CHANNELS = 1.5, 5.0
_RAMP_S = 3.0
SEIZURE_S = 35.0


def simulated_layout(channels: int = 19, rate_hz: float = 250.0) -> Layout:
    """Channels are in order of distance from the seizure's focus."""
    sites = _SITES.split()
    labels = sites[:channels] if channels <= len(sites) else [f"E{i + 1}" for i in range(channels)]
    return Layout(tuple(labels), rate_hz, ("uV",) * channels)


def background(
    channels: int, rate_hz: float, rng: np.random.Generator, drive: float = 0.6
) -> Iterator[Floats]:
    """dx = (−λx + A sin 2πft) dt + noise, in half-second blocks, each with its own A and f.

    Without the drive, its standard deviation is 1.
    """
    keep = math.exp(-_DAMPING_PER_S / rate_hz)
    steps = np.arange(1, round(_REDRAW_S * rate_hz) + 1)
    state, phase = rng.normal(size=(channels, 1)), np.zeros((channels, 1))
    while True:
        hz = rng.uniform(*_ALPHA_HZ, size=(channels, 1))
        phases = phase + 2 * np.pi * hz * steps / rate_hz
        force = rng.rayleigh(drive, (channels, 1)) * 2 * np.pi * hz / rate_hz * np.sin(phases)
        noise = math.sqrt(1 - keep**2) * rng.normal(size=phases.shape)
        block, state = lfilter([1.0], [1.0, -keep], force + noise, zi=state)
        phase = phases[:, -1:] % (2 * np.pi)
        yield block


def _seizure(since_onset_s: Floats, channels: int, length_s: float) -> Floats:
    """A sharp rhythm that slows, starting at the first channel and reaching the others later."""
    t, distance = since_onset_s, np.arange(channels)[:, None]
    start_hz, end_hz = _SLOWING_HZ
    phase = 2 * np.pi * (start_hz + (end_hz - start_hz) * t / (2 * length_s)) * t - 0.4 * distance
    wave = np.sin(phase) + 0.45 * np.sin(2 * phase + 1.0) + 0.25 * np.sin(3 * phase + 2.0)
    ramp = np.clip((t - _SPREAD_S_PER_CHANNEL * distance) / _RAMP_S, 0, 1) * (t < length_s)
    return np.asarray(_SEIZURE_UV * np.exp(-distance / _FALL_OFF_CHANNELS) * ramp * wave)


def simulate(
    layout: Layout,
    since_onset: Callable[[Floats], Floats],
    seed: int = 0,
    seizure_s: float = SEIZURE_S,
) -> Iterator[Chunk]:
    """Endless signal. `since_onset` maps stream times to the time since the last onset."""
    channels = len(layout.labels)
    blocks = background(channels, layout.rate_hz, np.random.default_rng(seed))
    for number, block in zip(itertools.count(), blocks):
        t = since_onset((number * block.shape[1] + np.arange(block.shape[1])) / layout.rate_hz)
        samples = _BACKGROUND_UV * block
        if ((t >= 0) & (t < seizure_s)).any():
            samples += _seizure(t, channels, seizure_s)
        yield Chunk(samples)


def every(period_s: float, first_s: float) -> Callable[[Floats], Floats]:
    """A `since_onset` for seizures that recur."""
    return lambda t: np.where(t < first_s, -1.0, (t - first_s) % period_s)
