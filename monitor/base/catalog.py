"""The published name of every measure, by the group that switches it on."""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Literal


@dataclass(frozen=True)
class Descriptor:
    """One of the things that the seizure score sees."""

    name: str
    is_log: bool = False
    is_amplitude: bool = False
    """It scales with the signal's unit, so only its rise over the baseline means anything."""


def _amplitude(name: str) -> Descriptor:
    return Descriptor(name, is_log=True, is_amplitude=True)


BANDS_HZ = tuple(pairwise((0.5, 2, 4, 7, 10, 14, 20, 30)))
BANDS = tuple(f"amplitude_{int(low)}_{high}_hz" for low, high in BANDS_HZ)
DESCRIPTORS = (
    *map(_amplitude, BANDS),
    _amplitude("band_amplitude"),
    _amplitude("band_line_length"),
    Descriptor("skewness"),
    Descriptor("kurtosis", is_log=True),
    Descriptor("slope_kurtosis", is_log=True),
    Descriptor("autocorrelation"),
    Descriptor("autocorrelation_lag_s", is_log=True),
    Descriptor("far_autocorrelation"),
    Descriptor("slope_autocorrelation"),
    Descriptor("unsteadiness"),
    Descriptor("slope_unsteadiness"),
    Descriptor("spectral_entropy"),
    Descriptor("centre_hz", is_log=True),
    Descriptor("peak_hz", is_log=True),
    Descriptor("peak_odds", is_log=True),
    Descriptor("brief_psic_beta"),
    Descriptor("brief_lyapunov_per_s"),
    Descriptor("brief_dfa_alpha1"),
    Descriptor("brief_dfa_alpha2"),
    Descriptor("brief_crossing_rate_hz", is_log=True),
    Descriptor("brief_crossing_cv"),
    _amplitude("slow_amplitude"),
    _amplitude("fast_amplitude"),
    _amplitude("gamma_amplitude"),
    Descriptor("spectral_range"),
    Descriptor("pulse_regularity"),
    Descriptor("agreement"),
)

OptionalGroup = Literal[
    "fit", "moments", "pooled", "classic_dfa", "wolf", "envelope", "entropy", "inputs"
]
CoreGroup = Literal["psic", "dfa", "crossings", "amplitude", "recent"]
Group = CoreGroup | OptionalGroup

CORE: dict[CoreGroup, tuple[str, ...]] = {
    "psic": ("psic_beta", "psic_q", "lyapunov_per_s", "psic_pairs", "psic_shell"),
    "dfa": ("dfa_alpha1", "dfa_alpha2", "dfa_ln_kappa", "dfa_dominant_hz", "dfa_ratio"),
    "crossings": ("crossing_rate_hz", "crossing_cv"),
    "amplitude": ("amplitude",),
    "recent": (
        "line_length",
        "theta_amplitude",
        "theta_share",
        "recent_crossing_rate_hz",
        "rhythm_hz",
        "rhythm_cv",
    ),
}
OPTIONAL: dict[OptionalGroup, tuple[str, ...]] = {
    "fit": ("psic_fit_beta", "psic_fit_q", "psic_fit_lambda_q_per_s"),
    "moments": ("dfa_eta", "dfa_nu"),
    "pooled": ("crossing_nu", "crossing_phi", "crossing_nu_plus_phi", "alpha_ratio"),
    "classic_dfa": ("dfa_classic_alpha1", "dfa_classic_alpha2"),
    "wolf": ("wolf_lyapunov_per_s",),
    "envelope": ("envelope_separation", "envelope_verdict"),
    "entropy": ("entropy_delta", "entropy_saturation_bits", "entropy_ripple_hz"),
    "inputs": tuple(descriptor.name for descriptor in DESCRIPTORS),
}
GROUPS: dict[Group, tuple[str, ...]] = dict([*CORE.items(), *OPTIONAL.items()])
SCORE = "seizure_score"
BURDEN = ("seizure_burden_5_min", "seizure_burden_60_min")
WHOLE_MONTAGE = (*OPTIONAL["moments"], *BURDEN)
"""Measures with one value for all channels, which each channel repeats."""


def measure_names(groups: Collection[Group]) -> tuple[str, ...]:
    """In the order of the published columns, in which the score and its inputs come last."""
    enabled = {group: names for group, names in OPTIONAL.items() if group in groups}
    inputs = enabled.pop("inputs", ())
    return (*chain(*CORE.values(), *enabled.values()), *BURDEN, SCORE, *inputs)


def group_of(measure: str) -> Group | None:
    return next((group for group, names in GROUPS.items() if measure in names), None)
