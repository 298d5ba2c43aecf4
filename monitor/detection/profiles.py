"""What counts as a seizure. docs/detection.md gives the reasons, and the figures reached."""

from dataclasses import dataclass, replace

from monitor.detection.criteria import Criterion
from monitor.detection.settings import ProfileName, Sensitivity


@dataclass(frozen=True)
class Pattern:
    """One way in which a seizure shows on a channel."""

    name: str
    lead: Criterion
    """A rise in amplitude, as a ratio to baseline."""
    signs: tuple[Criterion, ...]
    """Changes in the signal's dynamics, of which `min_signs` must confirm the lead."""
    min_signs: int
    hold_s: float
    within_s: float
    required: tuple[Criterion, ...] = ()
    min_montage: int = 1
    """The pattern is looked for only where at least this many channels are watched."""

    @property
    def criteria(self) -> tuple[Criterion, ...]:
        return (self.lead, *self.required, *self.signs)


Profile = tuple[Pattern, ...]

_BETA_RISES = Criterion("psic_beta", 0.1, "difference")
_LYAPUNOV_RISES = Criterion("lyapunov_per_s", 5.0, "difference")
_REGULAR = Criterion("rhythm_cv", 0.55, above=False)
_NO_SLOW_DRIFT = Criterion("dfa_alpha2", 0.3, above=False)
_ALPHA1_RISES = Criterion("dfa_alpha1", 0.15, "difference")
_ALPHA1_FALLS = Criterion("dfa_alpha1", -0.15, "difference", above=False)
_FASTER = Criterion("recent_crossing_rate_hz", 1.5, "ratio")

_PROFILES: dict[ProfileName, Profile] = {
    "scalp": (
        Pattern(
            "rhythmic discharge",
            lead=Criterion("theta_amplitude", 2.3, "ratio"),
            required=(Criterion("theta_share", 0.5),),
            signs=(_BETA_RISES, _LYAPUNOV_RISES, _NO_SLOW_DRIFT, _REGULAR),
            min_signs=2,
            hold_s=7,
            within_s=9,
        ),
        Pattern(
            "sustained high amplitude",
            lead=Criterion("theta_amplitude", 4.0, "ratio"),
            signs=(_BETA_RISES, _LYAPUNOV_RISES),
            min_signs=2,
            hold_s=18,
            within_s=20,
            min_montage=8,
        ),
    ),
    "intracranial": (
        Pattern(
            "high-amplitude discharge",
            lead=Criterion("line_length", 2.3, "ratio"),
            required=(Criterion("theta_amplitude", 1.5, "ratio"),),
            signs=(_BETA_RISES, _LYAPUNOV_RISES, _ALPHA1_RISES, _ALPHA1_FALLS, _FASTER),
            min_signs=2,
            hold_s=6,
            within_s=7,
        ),
        Pattern(
            "low-voltage fast activity",
            lead=Criterion("line_length", 2.3, "ratio"),
            signs=(_BETA_RISES, _LYAPUNOV_RISES, _FASTER),
            min_signs=1,
            hold_s=15,
            within_s=17,
        ),
    ),
}
# The factor on every lead's ratio, and on every hold.
_OPERATING_POINTS: dict[Sensitivity, tuple[float, float]] = {
    "low": (1.3, 1.25),
    "normal": (1.0, 1.0),
    "high": (0.8, 0.75),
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
