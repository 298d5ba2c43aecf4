"""What counts as a seizure. docs/detection.md gives the reasons, and the figures reached."""

from dataclasses import dataclass, replace

from monitor.detection.criteria import Criterion
from monitor.detection.settings import ProfileName, Sensitivity

Sign = tuple[Criterion, ...]
"""Criteria that say much the same, so that meeting any of them counts once."""


@dataclass(frozen=True)
class Pattern:
    """One way in which a seizure shows on a channel."""

    name: str
    lead: Criterion
    """A rise in amplitude, as a ratio to baseline."""
    signs: tuple[Sign, ...]
    """Changes in the signal's dynamics, of which `min_signs` must confirm the lead."""
    min_signs: int
    hold_s: float
    within_s: float
    required: tuple[Criterion, ...] = ()
    agreement_from: int = 8
    """From this many channels, two must agree or one must hold twice as long."""
    min_montage: int = 1
    """The pattern is looked for only where at least this many channels are watched."""

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        return (self.lead, *self.required, *(c for sign in self.signs for c in sign))


Profile = tuple[Pattern, ...]

_DIVERGES_FASTER = (
    Criterion("psic_beta", 0.1, "difference"),
    Criterion("lyapunov_per_s", 7.5, "difference"),
)
_ROUGHNESS_CHANGES = (
    Criterion("dfa_alpha1", 0.15, "difference"),
    Criterion("dfa_alpha1", -0.15, "difference", above=False),
)
_NO_SLOW_DRIFT = (Criterion("dfa_alpha2", 0.3, above=False),)
_REGULAR = (Criterion("rhythm_cv", 0.55, above=False),)
_CROSSES_FASTER = (Criterion("recent_crossing_rate_hz", 1.5, "ratio"),)

_RHYTHMIC = Pattern(
    "rhythmic discharge",
    lead=Criterion("theta_amplitude", 2.0, "ratio"),
    # Movement and muscle put their power outside the band; alpha leaks into it from above.
    required=(Criterion("theta_share", 0.45), Criterion("rhythm_hz", 8.0, above=False)),
    signs=(_DIVERGES_FASTER, _NO_SLOW_DRIFT, _REGULAR),
    min_signs=2,
    hold_s=6,
    within_s=8,
    agreement_from=2,
)
_PROFILES: dict[ProfileName, Profile] = {
    "scalp": (
        _RHYTHMIC,
        # The net for a seizure whose rhythm is too slow, or is buried in convulsive artefact.
        Pattern(
            "sustained high amplitude",
            lead=Criterion("theta_amplitude", 4.0, "ratio"),
            signs=(_DIVERGES_FASTER,),
            min_signs=1,
            hold_s=18,
            within_s=20,
            min_montage=8,
        ),
    ),
    "intracranial": (
        Pattern(
            "high-amplitude discharge",
            lead=Criterion("line_length", 2.0, "ratio"),
            required=(Criterion("theta_amplitude", 1.8, "ratio"),),
            signs=(_DIVERGES_FASTER, _ROUGHNESS_CHANGES, _CROSSES_FASTER),
            min_signs=1,
            hold_s=6,
            within_s=7,
        ),
        # Bursts that look like this but stop within about 10 s are common between seizures.
        Pattern(
            "fast activity",
            lead=Criterion("line_length", 2.0, "ratio"),
            signs=(_DIVERGES_FASTER, _CROSSES_FASTER),
            min_signs=1,
            hold_s=15,
            within_s=17,
        ),
        replace(_RHYTHMIC, lead=Criterion("theta_amplitude", 3.0, "ratio"), agreement_from=8),
    ),
}
# The factor on every lead's ratio, and on every hold.
_OPERATING_POINTS: dict[Sensitivity, tuple[float, float]] = {
    "low": (1.25, 1.25),
    "normal": (1.0, 1.0),
    "high": (0.85, 0.85),
}


def scaled(profile: Profile, level_factor: float, time_factor: float) -> Profile:
    return tuple(
        replace(
            pattern,
            lead=replace(pattern.lead, level=pattern.lead.level * level_factor),
            hold_s=round(pattern.hold_s * time_factor),
            within_s=round(pattern.within_s * time_factor),
        )
        for pattern in profile
    )


def profile_for(name: ProfileName, sensitivity: Sensitivity) -> Profile:
    return scaled(_PROFILES[name], *_OPERATING_POINTS[sensitivity])
