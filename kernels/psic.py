"""The divergence curve Λ(t), and the exponents read from it.

Source: Gao, Tung, Cao, Hu and Qi, Physica A 353 (2005) 613-624.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from kernels._arrays import Floats, as_series, positive, ratio, slope, whole
from kernels.neighbours import UNLIMITED, follow_shell

BETA_STEPS = (1, 10)
LYAPUNOV_STEPS = (3, 7)
# Halving the shell lifts a noise-driven curve by up to ln 2, and a chaotic one not at all.
_MAX_CHAOTIC_SEPARATION = 0.25
_MAX_PARALLEL_SPREAD = 0.25


@dataclass(frozen=True)
class Divergence:
    curve: Floats
    """Λ(0..horizon)."""
    pairs: int


@dataclass(frozen=True)
class PsicSlope:
    beta: float
    q: float


@dataclass(frozen=True)
class Envelope:
    verdict: Literal["chaos", "psic", "neither"]
    separation: float
    """The rise of Λ per e-fold shrinking of the shell: 0 on a common envelope, 1 for noise."""
    curves: Floats
    """Λ(t), a row per shell."""


def divergence(
    x: ArrayLike,
    shell: tuple[float, float],
    *,
    dimension: int = 4,
    delay: int = 1,
    horizon: int = 20,
    exclude: int = 25,
    max_pairs: int | None = None,
) -> Divergence:
    """Λ(t) = mean of ln(|X[i+t] − X[j+t]| / |X[i] − X[j]|), Gao's equation 3.

    The mean is over the pairs of embedded points that are at least `exclude` samples apart, can be
    followed for `horizon` steps, and start at a distance within `shell`, in x's units.
    `max_pairs` takes an even, repeatable sample of them; None takes all. A distance of zero is
    left out of the mean at that t.

    The curve is NaN, and `pairs` 0, if x holds NaN or infinity or the shell holds no pair, as
    with a flat or short x.
    """
    series = as_series(x)
    if len(shell) != 2 or not 0 <= shell[0] < shell[1] < math.inf:
        raise ValueError(f"shell must be (r1, r2) with 0 <= r1 < r2, not {shell!r}")
    embedding = (
        whole("dimension", dimension, 1),
        whole("delay", delay, 1),
        max(whole("exclude", exclude, 0), 1),
    )
    cap = UNLIMITED if max_pairs is None else min(whole("max_pairs", max_pairs, 1), UNLIMITED)
    curve = np.empty(whole("horizon", horizon, 1) + 1)
    bounds = (float(shell[0]), float(shell[1]))
    return Divergence(curve, follow_shell(series, bounds, embedding, (cap, UNLIMITED), curve))


def _steps(curves: Floats, steps: tuple[int, int]) -> tuple[Floats, Floats]:
    first, last = steps
    if not 1 <= first < last < curves.shape[-1]:
        raise ValueError(f"steps must rise within 1..{curves.shape[-1] - 1}, not {steps!r}")
    return np.arange(first, last + 1.0), curves[..., first : last + 1]


def beta_of(curves: Floats, steps: tuple[int, int] = BETA_STEPS) -> Floats:
    t, values = _steps(curves, steps)
    return slope(np.log(t), values)


def q_of(beta: Floats) -> Floats:
    return 1 - ratio(1.0, beta)


def lyapunov_of(curves: Floats, steps: tuple[int, int] = LYAPUNOV_STEPS) -> Floats:
    return slope(*_steps(curves, steps))


def separation_of(curves: Floats, radii: Floats) -> Floats:
    """`curves` is (..., shells, steps)."""
    return slope(-np.log(radii), _steps(curves, LYAPUNOV_STEPS)[1].mean(axis=-1))


def verdict_of(curves: Floats, radii: Floats) -> Floats:
    """1 for chaos, -1 for PSIC, 0 for neither and NaN if a curve is missing."""
    separation = separation_of(curves, radii)
    t, values = _steps(curves, (2, BETA_STEPS[1]))
    mean = values.mean(axis=-2)
    # Of two straight lines, the one that explains more variance is the better fit.
    along_t, along_ln_t = (np.abs(slope(axis, mean)) * axis.std() for axis in (t, np.log(t)))
    straighter_in_t = along_t > along_ln_t
    betas = beta_of(curves)
    parallel = betas.std(axis=-1) < _MAX_PARALLEL_SPREAD * betas.mean(axis=-1)
    together = np.abs(separation) < _MAX_CHAOTIC_SEPARATION
    chaos = together & straighter_in_t & (slope(t, mean) > 0)
    psic = ~together & ~straighter_in_t & parallel
    return np.where(np.isnan(separation), np.nan, chaos.astype(float) - psic)


def psic_slope(curve: ArrayLike, steps: tuple[int, int] = BETA_STEPS) -> PsicSlope:
    """β, the slope of Λ against ln t over `steps` inclusive, and q = 1 − 1/β.

    Both are NaN if the curve is NaN there; q is NaN if β is 0.
    """
    beta = beta_of(as_series(curve, "curve"), steps)
    return PsicSlope(float(beta), float(q_of(beta)))


def lyapunov(
    curve: ArrayLike, rate_hz: float = 1.0, steps: tuple[int, int] = LYAPUNOV_STEPS
) -> float:
    """The slope of Λ against t over `steps` inclusive: per second, or per step at rate 1.

    NaN if the curve is NaN there.
    """
    return float(lyapunov_of(as_series(curve, "curve"), steps)) * positive("rate_hz", rate_hz)


def envelope_test(
    x: ArrayLike,
    radii: Sequence[float],
    *,
    dimension: int = 4,
    delay: int = 1,
    exclude: int = 25,
    max_pairs: int | None = None,
) -> Envelope:
    """Tell chaos from PSIC by the curves of the shells [r/√2, r], for each r in `radii`.

    Chaotic curves share one line against t. PSIC curves lie apart, parallel against ln t. If a
    shell is empty, `separation` is NaN and the verdict is "neither".
    """
    outer = np.array([positive("each radius", radius) for radius in radii])
    if len(set(radii)) < 2:
        raise ValueError(f"radii must hold at least two different values, not {radii!r}")
    curves = np.array(
        [
            divergence(
                x,
                (radius / math.sqrt(2), radius),
                dimension=dimension,
                delay=delay,
                exclude=exclude,
                max_pairs=max_pairs,
            ).curve
            for radius in outer
        ]
    )
    code = verdict_of(curves, outer)
    verdict: Literal["chaos", "psic", "neither"]
    verdict = "chaos" if code > 0 else "psic" if code < 0 else "neither"
    return Envelope(verdict, float(separation_of(curves, outer)), curves)
