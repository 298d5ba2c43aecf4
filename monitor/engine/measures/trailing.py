"""Adds their measures to steps that have been decided, which no alarm need wait for."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from monitor.base.ahead import map_ahead
from monitor.base.catalog import Group
from monitor.base.results import Floats, Measures, Step
from monitor.engine.measures.cutter import Window
from monitor.engine.measures.windows import WindowMeasures

_BATCH_SAMPLES = 1_000_000  # enough to hide Python's share, and few enough to stay in the cache
_BATCHES_AHEAD = 4


class Decided(NamedTuple):
    step: Step
    values: Mapping[str, Floats]
    """The measures that deciding needed."""
    window: Window | None


def with_measures(
    batch: Sequence[Decided], measures: WindowMeasures, names: Sequence[str]
) -> list[Step]:
    """`measures` holds the batch's windows. A name that nothing has measured is NaN."""
    curves, found = measures.divergence(), dict(measures.values)
    found |= {name: np.array([each.values[name] for each in batch]) for name in batch[0].values}
    unknown = np.full(curves.shape[:2], np.nan)
    tables = np.array([found.get(name, unknown) for name in names]).swapaxes(0, 1)
    return [
        replace(each.step, measures=Measures(dict(zip(names, table, strict=True)), own))
        for each, table, own in zip(batch, tables, curves, strict=True)
    ]


@dataclass(frozen=True)
class Trailing:
    """Measures windows in batches on another thread, while the caller decides on later ones."""

    measures: WindowMeasures
    groups: set[Group]
    names: Sequence[str]

    def follow(self, decided: Iterable[Decided]) -> Iterator[Step]:
        return chain.from_iterable(map_ahead(self._measure, _batches(decided), _BATCHES_AHEAD))

    def _measure(self, batch: Sequence[Decided]) -> list[Step]:
        if not (windows := [each.window for each in batch if each.window]):
            return [each.step for each in batch]
        self.measures.take(windows)
        self.measures.measure(self.groups)
        return with_measures(batch, self.measures, self.names)


def _batches(decided: Iterable[Decided]) -> Iterator[list[Decided]]:
    """Each is a step with no window, or has windows with no gap between them."""
    batch: list[Decided] = []
    for each in decided:
        window = each.window
        fits = window and not window.is_first and len(batch) * window.signal.size < _BATCH_SAMPLES
        if batch and not fits:
            yield batch
            batch = []
        if window:
            batch.append(each)
        else:
            yield [each]
    if batch:
        yield batch
