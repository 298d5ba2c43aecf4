"""More examples from the same recordings: stretched, mixed, or with an event drawn on them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, resample_poly, sosfilt

from monitor.archive.training.events import Events
from monitor.archive.training.harvest import EVENT_S, LEAD_IN_S, Excerpt
from monitor.archive.training.sampling import Examples
from monitor.archive.training.store import MarkedInputs
from monitor.base.results import Floats
from monitor.engine.conditioning.groups import ChannelGroups
from monitor.engine.measures.descriptors import SPAN_TICKS, TICK, Describer
from monitor.sources.recording import Span

_ONSET, _LENGTH = LEAD_IN_S * TICK, (LEAD_IN_S + EVENT_S) * TICK
_FADE_S = 15.0  # an event's first seconds decide how soon an alarm comes
_EVERY = 3  # ticks; neighbours say much the same
Made = tuple[Floats, tuple[int, int]]


def _size(signal: Floats) -> float:
    seconds = signal[: signal.size // TICK * TICK].reshape(-1, TICK)
    return float(np.median(seconds.std(axis=1))) or 1.0


def _around(signal: Floats, onset: int) -> Floats:
    """`onset` moves to its usual place; what is lacking at either end is mirrored."""
    padded = np.pad(signal, _LENGTH, mode="reflect")
    return padded[_LENGTH + onset - _ONSET :][:_LENGTH]


class Mixer:
    def __init__(
        self, backgrounds: Sequence[Excerpt], seizures: Sequence[Excerpt], seed: int
    ) -> None:
        self._backgrounds, self._seizures = backgrounds, seizures
        self._rng = np.random.default_rng(seed)
        self._events = Events(self._rng)
        self._patients = {excerpt.person for excerpt in seizures}

    def _pick(self, excerpts: Sequence[Excerpt]) -> Excerpt:
        """Each person is as likely as another, but a patient five times as likely."""
        people = np.array([excerpt.person for excerpt in excerpts])
        odds = np.where(np.isin(people, list(self._patients)), 5, 1) / np.bincount(people)[people]
        return excerpts[self._rng.choice(len(excerpts), p=odds / odds.sum())]

    def _stretched(self, excerpt: Excerpt, most: float) -> tuple[Floats, int]:
        up = round(20 * self._events.between(1 / most, most))
        return resample_poly(excerpt.signal.astype(np.float64), up, 20), excerpt.onset * up // 20

    def background(self) -> Made:
        excerpt = self._pick(self._backgrounds)
        signal, _ = self._stretched(excerpt, 1.15)
        if self._rng.random() < 0.25:  # a narrower amplifier
            edge = butter(4, self._rng.uniform(25, 45), fs=TICK, output="sos")
            signal = sosfilt(edge, signal)
        signal = _around(signal, signal.size - EVENT_S * TICK)
        return signal / _size(signal[:_ONSET]), (excerpt.person, excerpt.person)

    def drawn(self, event: Callable[[Events], Floats]) -> Made:
        signal, people = self.background()
        signal[_ONSET:] += event(self._events)
        return signal, people

    def gain(self) -> Made:
        signal, people = self.background()
        rises = self._rng.random() < 0.85
        signal[_ONSET:] *= self._events.between(*((1.5, 10) if rises else (0.1, 0.7)))
        return signal, people

    def waking(self) -> Made:
        """Alpha comes as slower activity goes."""
        signal, people = self.background()
        signal[_ONSET:] = signal[_ONSET:] * self._rng.uniform(0.4, 1.1) + self._events.alpha()
        return signal, people

    def aliased(self) -> Made:
        """Muscle on an amplifier so slow that it folds into the EEG's own band."""
        signal, people = self.background()
        signal[_ONSET:] += self._events.muscle() * self._events.between(0.25, 0.8)
        tension = self._rng.normal(size=_LENGTH) * self._rng.uniform(0, 0.5)
        stride = int(self._rng.integers(3, 5))
        slow = resample_poly((signal + tension)[::stride], stride, 1)[:_LENGTH]
        edge = butter(8, 0.425 * TICK / stride, fs=TICK, output="sos")
        return sosfilt(edge, slow), people

    def swap(self) -> Made:
        """Any change of state."""
        (signal, (first, _)), (other, (second, _)) = self.background(), self.background()
        signal[_ONSET:] = other[_ONSET:] * self._events.between(0.7, 2.5)
        return signal, (first, second)

    def seizure(self) -> Made | None:
        whole = [excerpt for excerpt in self._seizures if excerpt.onset >= _ONSET * 2 // 3]
        if not whole:
            return None
        excerpt = self._pick(whole)
        signal = _around(*self._stretched(excerpt, 1.3))
        return signal / _size(signal[:_ONSET]), (excerpt.person, excerpt.person)

    def mixture(self) -> Made | None:
        if not (seizure := self.seizure()):
            return None
        other, (second, _) = self.background()
        return seizure[0] + other * self._rng.uniform(0.2, 0.9), (seizure[1][0], second)

    def graft(self) -> Made | None:
        """A seizure on someone else's background, which needs no baseline of its own."""
        if not self._seizures:
            return None
        excerpt = self._pick(self._seizures)
        ictal = _around(*self._stretched(excerpt, 1.2))[_ONSET:]
        signal, (second, _) = self.background()
        signal[_ONSET:] += ictal / _size(ictal[5 * TICK :]) * self._events.between(2, 5)
        return signal, (excerpt.person, second)


@dataclass(frozen=True)
class Recipe:
    is_seizure: bool
    count: int
    weight: float
    """Of all its examples together, where the real seizures weigh 1."""
    make: Callable[[Mixer], Made | None]
    scalp_only: bool = False
    first_s: int = 3
    """When its examples start, after the event's."""


def _drawn(event: Callable[[Events], Floats]) -> Callable[[Mixer], Made]:
    return lambda mixer: mixer.drawn(event)


RECIPES = {
    "stretched seizure": Recipe(True, 600, 0.6, Mixer.seizure),
    "mixed seizure": Recipe(True, 600, 0.6, Mixer.mixture),
    "grafted seizure": Recipe(True, 800, 0.6, Mixer.graft),
    "drawn seizure": Recipe(True, 1500, 0.8, _drawn(Events.discharge)),
    "drawn burst": Recipe(True, 300, 0.2, _drawn(Events.burst), first_s=2),
    "background": Recipe(False, 500, 0.5, Mixer.background),
    "swap": Recipe(False, 400, 0.1, Mixer.swap),
    "gain": Recipe(False, 1200, 0.5, Mixer.gain),
    "waking": Recipe(False, 800, 0.4, Mixer.waking),
    "tone": Recipe(False, 300, 0.15, _drawn(Events.tone), scalp_only=True),
    "hiss": Recipe(False, 400, 0.2, _drawn(Events.hiss)),
    "muscle": Recipe(False, 200, 0.15, _drawn(Events.muscle), scalp_only=True),
    "aliased": Recipe(False, 500, 0.25, Mixer.aliased, scalp_only=True),
    "sway": Recipe(False, 600, 0.3, _drawn(Events.sway)),
    "movement": Recipe(False, 400, 0.3, _drawn(Events.movement)),
    "transients": Recipe(False, 200, 0.15, _drawn(Events.transients), scalp_only=True),
    "flutter": Recipe(False, 200, 0.1, _drawn(Events.flutter), scalp_only=True),
    "heartbeat": Recipe(False, 200, 0.1, _drawn(Events.heartbeat), scalp_only=True),
}
_BATCH = 50


def augment(
    name: str, backgrounds: Sequence[Excerpt], seizures: Sequence[Excerpt], scale: float
) -> Examples:
    """`scale` times the recipe's count of examples, or none if its ingredients are lacking."""
    recipe = RECIPES[name]
    mixer = Mixer(backgrounds, seizures, seed=list(RECIPES).index(name))
    parts = []
    for _ in range(round(scale * recipe.count / _BATCH + 0.49) if backgrounds else 0):
        if made := [found for _ in range(_BATCH) if (found := recipe.make(mixer))]:
            parts += _examples(made, LEAD_IN_S + (recipe.first_s if recipe.is_seizure else 1))
    return Examples.joined(parts)


def _examples(made: Sequence[Made], first_s: int) -> list[Examples]:
    """Each made signal is a channel of one montage, which changes nothing that a network sees."""
    signals, usable = np.array([signal for signal, _ in made]), np.ones(len(made), bool)
    describer = Describer(ChannelGroups(len(made)))
    marked = MarkedInputs(len(made), 600.0, (Span(LEAD_IN_S, EVENT_S),))
    seconds = np.split(signals, LEAD_IN_S + EVENT_S, axis=1)
    ticks = (tick for second in seconds for tick in describer.feed(second, usable))
    inputs = np.array([marked.at(t, False, tick) for t, tick in enumerate(ticks, SPAN_TICKS)])
    examples = []
    for channel, (_, people) in enumerate(made):
        rows = inputs[first_s - SPAN_TICKS + channel % _EVERY :: _EVERY, channel]
        weight = np.exp(-_EVERY * np.arange(len(rows)) / _FADE_S)
        examples.append(Examples.of(rows, weight, np.ones(len(rows), bool), people))
    return examples
