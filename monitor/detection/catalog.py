"""The published name of every measure, by the group that switches it on."""

from collections.abc import Collection
from itertools import chain
from typing import Literal

from monitor.detection.descriptors import AT

OptionalGroup = Literal[
    "fit", "moments", "pooled", "classic_dfa", "wolf", "envelope", "entropy", "inputs"
]

CORE = (
    "psic_beta",
    "psic_q",
    "lyapunov_per_s",
    "psic_pairs",
    "psic_shell",
    "dfa_alpha1",
    "dfa_alpha2",
    "dfa_ln_kappa",
    "dfa_dominant_hz",
    "dfa_ratio",
    "crossing_rate_hz",
    "crossing_cv",
    "amplitude",
    "line_length",
    "theta_amplitude",
    "theta_share",
    "recent_crossing_rate_hz",
    "rhythm_hz",
    "rhythm_cv",
)
OPTIONAL: dict[OptionalGroup, tuple[str, ...]] = {
    "fit": ("psic_fit_beta", "psic_fit_q", "psic_fit_lambda_q_per_s"),
    "moments": ("dfa_eta", "dfa_nu"),
    "pooled": ("crossing_nu", "crossing_phi", "crossing_nu_plus_phi", "alpha_ratio"),
    "classic_dfa": ("dfa_classic_alpha1", "dfa_classic_alpha2"),
    "wolf": ("wolf_lyapunov_per_s",),
    "envelope": ("envelope_separation", "envelope_verdict"),
    "entropy": ("entropy_delta", "entropy_saturation_bits", "entropy_ripple_hz"),
    "inputs": tuple(AT),
}
SCORE = "seizure_score"
BURDEN = ("seizure_burden_5_min", "seizure_burden_60_min")
WHOLE_MONTAGE = (*OPTIONAL["moments"], *BURDEN)
"""Measures with one value for all channels, which each channel repeats."""


def measure_names(groups: Collection[OptionalGroup]) -> tuple[str, ...]:
    """In the order of the published columns, in which the score and its inputs come last."""
    enabled = {group: names for group, names in OPTIONAL.items() if group in groups}
    inputs = enabled.pop("inputs", ())
    return (*CORE, *chain(*enabled.values()), *BURDEN, SCORE, *inputs)


def group_of(measure: str) -> OptionalGroup | None:
    return next((group for group, names in OPTIONAL.items() if measure in names), None)
