"""Jitted measures of a time series: arrays in, small named results out.

The names in `__all__` are the public interface. The submodules are internal.
"""

from kernels.crossings import CrossingScaling, ZeroCrossings, crossing_scaling, zero_crossings
from kernels.entropy import DiffusionEntropy, diffusion_entropy
from kernels.fluctuation import Dfa, dfa
from kernels.moments import DfaMoments, dfa_moments
from kernels.psic import (
    Divergence,
    Envelope,
    PsicSlope,
    divergence,
    envelope_test,
    lyapunov,
    psic_slope,
)
from kernels.psic_fitting import PsicFit, psic_fit
from kernels.wolf import wolf_lyapunov

__all__ = [
    "CrossingScaling",
    "Dfa",
    "DfaMoments",
    "DiffusionEntropy",
    "Divergence",
    "Envelope",
    "PsicFit",
    "PsicSlope",
    "ZeroCrossings",
    "crossing_scaling",
    "dfa",
    "dfa_moments",
    "diffusion_entropy",
    "divergence",
    "envelope_test",
    "lyapunov",
    "psic_fit",
    "psic_slope",
    "wolf_lyapunov",
    "zero_crossings",
]
