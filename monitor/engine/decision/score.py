"""The seizure score of each channel, and what its baseline may learn."""

import math
from collections import deque

import numpy as np

from kernels.rows import fast_onset_rows
from monitor.base.results import Flags, Floats
from monitor.base.settings.detection import ProfileName
from monitor.engine.decision.artefacts import ArtefactWatch
from monitor.engine.decision.gain import GainWatch
from monitor.engine.decision.inputs import NAMES, Inputs
from monitor.engine.decision.model import Model, Network
from monitor.engine.measures.descriptors import AT, IS_AMPLITUDE

_LOG_ODDS_PER_RISE = 14.0
_POSTICTAL_TICKS = 600
_POSTICTAL_RANGE = math.log(1.5)
_USUAL_TICKS = 30
_RECENT_TICKS = 20
_SLOW, _FAST, _GAMMA, _TOTAL = (
    AT[f"{band}_amplitude"] for band in ("slow", "fast", "gamma", "band")
)


def fast_onset(rise: Floats) -> Floats:
    """The log-odds of low-voltage fast activity: a rise above 20 Hz that 3-12 Hz does not share.

    It is a formula, because the recordings that a shipped network may be fitted to are all from
    the scalp, where such a rise is muscle.
    """
    return _LOG_ODDS_PER_RISE * fast_onset_rows(rise, (_SLOW, _FAST, _GAMMA))


class SeizureScore:
    """Margins are log-odds over the model's level, and NaN where a channel is not watched."""

    def __init__(
        self, channels: int, model: Model, profile: ProfileName, baseline_s: float
    ) -> None:
        self.network = Network(model.seizure)
        self._intracranial = profile == "intracranial"
        self._level: float = getattr(model.levels, profile).seizure
        self._fast_level = model.levels.fast_onset
        self._inputs = Inputs(channels, baseline_s)
        self.baseline = self._inputs.baseline
        self.artefacts = ArtefactWatch(channels, self._intracranial)
        self._gain = GainWatch()
        self.gain_step: Floats | None = None
        """The log of each channel's change of gain, on the tick that one is found."""
        self.inputs = np.full((channels, len(NAMES)), np.nan)
        self._earlier_inputs: deque[Floats] = deque(maxlen=_USUAL_TICKS)
        self.margins = self.fast_margins = np.full(channels, np.nan)
        self.ordinary = np.ones(channels, bool)
        """The channels whose last tick was fit for a baseline."""
        self._recent: deque[Floats] = deque(maxlen=_RECENT_TICKS)
        self._since_seizure = math.inf
        self._relearn_due = False

    def update(self, descriptors: Floats, in_seizure: bool) -> None:
        self._recent.append(descriptors)
        self._gain.update(descriptors, in_seizure)
        self.gain_step = self._gain.step if self._gain.is_confirmed else None
        if self.gain_step is not None:
            self.baseline.shift(self.gain_step[:, None] * IS_AMPLITUDE)
        elif self._gain.step is not None:
            # Making up for a fall that is only suspected would magnify ordinary signal.
            descriptors = descriptors - np.maximum(self._gain.step, 0)[:, None] * IS_AMPLITUDE
        rise = descriptors - self.baseline.median
        self.artefacts.update(descriptors, rise, in_seizure)
        unfit = np.isnan(descriptors[:, _TOTAL]) | self.artefacts.suspect
        if any_unfit := np.count_nonzero(unfit):
            self._inputs.forget(unfit)
            descriptors = np.where(unfit[:, None], np.nan, descriptors)
        self.inputs = self._inputs.update(descriptors)
        margins = self.network.log_odds(self.inputs) - self._level
        if self._intracranial:
            self.fast_margins = fast_onset(rise) - self._fast_level
            margins = np.fmax(margins, self.fast_margins)
        if any_unfit or not self.baseline.is_all_ready:
            margins[unfit | ~self.baseline.ready] = np.nan
        self.margins = margins

    def learn(self, in_seizure: bool) -> None:
        """Offer the last tick to the baseline, once the decision on it is known."""
        if in_seizure:
            self._since_seizure = 0
            self.baseline.discard_recent()
            return
        self._since_seizure += 1
        if self._relearn_due and self._since_seizure >= _RECENT_TICKS:
            self.baseline.replace(self._recent, np.ones(len(self.margins), bool))
            self._relearn_due = False
        self.ordinary = self._is_ordinary()
        self._inputs.learn(self._recent[-1], self.ordinary)
        self._earlier_inputs.append(self.inputs)

    @property
    def usual_inputs(self) -> Floats:
        """Those of half a minute ago, or the earliest."""
        return self._earlier_inputs[0] if self._earlier_inputs else self.inputs

    def usual_margins(self) -> Floats:
        return self.network.log_odds(self.usual_inputs) - self._level

    def _is_ordinary(self) -> Flags:
        """After a seizure, neither flattening nor discharges are."""
        ordinary = ~self.artefacts.suspect
        if self._since_seizure <= _POSTICTAL_TICKS:
            rise = self._recent[-1][:, _TOTAL] - self.baseline.median[:, _TOTAL]
            if np.count_nonzero(strays := np.abs(rise) > _POSTICTAL_RANGE):
                ordinary &= ~(self.baseline.ready & strays)
        return ordinary

    def relearn(self) -> None:
        """Keep only the last few seconds, because what came before was no background."""
        self._relearn_due = True

    def interrupt(self) -> None:
        """There was a gap."""
        self._inputs.forget(np.ones(len(self.margins), bool))
        self.margins = np.full_like(self.margins, np.nan)
