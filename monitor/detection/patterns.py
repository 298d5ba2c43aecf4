"""Looks for one pattern across the channels."""

from collections.abc import Mapping

import numpy as np

from kernels._arrays import ratio
from monitor.detection.baseline import Baseline
from monitor.detection.criteria import Persistence
from monitor.detection.profiles import Pattern
from monitor.results import Evidence, Flags, Floats

# An open alarm carries on while the lead stays this share of the way to its threshold.
_RELEASE = 0.75


class PatternWatch:
    """Where there are enough channels, two channels must agree, or one must hold twice as long.

    That keeps a single faulty electrode from being quick to raise an alarm, without making a
    seizure on one contact invisible.
    """

    def __init__(self, pattern: Pattern, channels: int, hop_s: float) -> None:
        self.pattern = pattern
        self._held = Persistence(channels, pattern.hold_s, pattern.within_s, hop_s)
        self._held_long = Persistence(channels, 2 * pattern.hold_s, 2 * pattern.within_s, hop_s)
        self.elevation = np.zeros(channels)
        """The lead on a log scale: 0 at baseline, 1 at its threshold."""
        self.found = self.continuing = np.zeros(channels, bool)

    def update(self, values: Mapping[str, Floats], baseline: Baseline, watched: Flags) -> None:
        pattern = self.pattern
        rise = ratio(values[pattern.lead.measure], baseline[pattern.lead.measure])
        self.elevation = watched * np.log(np.fmax(rise, 1.0)) / np.log(pattern.lead.level)
        signs = np.zeros(len(watched), np.int64)
        for sign in pattern.signs:
            signs += np.any([criterion.met(values, baseline) for criterion in sign], axis=0)
        montage = np.count_nonzero(watched)
        eligible = watched & (montage >= pattern.min_montage)
        for criterion in pattern.required:
            eligible &= criterion.met(values, baseline)
        met = eligible & (self.elevation > 1) & (signs >= pattern.min_signs)

        held, held_long = self._held.update(met), self._held_long.update(met)
        agreed = montage < pattern.agreement_from or np.count_nonzero(held) >= 2
        self.found = met & (held if agreed else held_long)
        # Amplitude alone would hold the alarm through minutes of postictal slowing.
        self.continuing = (
            eligible & (self.elevation > _RELEASE) & (signs >= min(1, pattern.min_signs))
        )

    def clear(self) -> None:
        self._held.clear()
        self._held_long.clear()

    def evidence(
        self, values: Mapping[str, Floats], baseline: Baseline, channel: int
    ) -> dict[str, Evidence]:
        """The criteria that the channel meets."""
        return {
            criterion.measure: criterion.evidence(values, baseline, channel)
            for criterion in self.pattern.criteria
            if criterion.met(values, baseline)[channel]
        }
