"""Each channel's usual value of each measure."""

from collections import deque
from collections.abc import Iterable, Mapping

import numpy as np

from kernels.running import push_medians
from monitor.results import Flags, Floats

# Values wait this long before they count, so that a seizure's onset can still be thrown out.
_QUARANTINE_S = 15.0


class Baseline:
    """A running median over the last `span_s` of windows that were offered for learning.

    Time that is not offered (a seizure, a gap, a dead channel) ages nothing, so the baseline
    from before it still stands afterwards.
    """

    def __init__(
        self, names: Iterable[str], channels: int, span_s: float, warm_up_s: float, hop_s: float
    ) -> None:
        self._rows = {name: row for row, name in enumerate(dict.fromkeys(["amplitude", *names]))}
        self._shape = (len(self._rows), channels)
        size, capacity = len(self._rows) * channels, round(span_s / hop_s)
        self._arrivals, self._ordered = np.empty((size, capacity)), np.empty((size, capacity))
        self._seen = np.zeros(size, np.int64)
        self._medians = np.full(size, np.nan)
        self._needed = max(1, round(warm_up_s / hop_s))
        self._waiting: deque[Floats] = deque()
        self._quarantine = round(_QUARANTINE_S / hop_s)

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(self._medians.reshape(self._shape)[self._rows[name]])

    @property
    def ready(self) -> Flags:
        """The channels whose baseline rests on enough signal to judge by."""
        return self._seen[: self._shape[1]] >= self._needed

    def learn(self, values: Mapping[str, Floats], channels: Flags) -> None:
        offered = np.where(channels, [values[name] for name in self._rows], np.nan)
        ready = self.ready
        self._waiting.append(np.where(ready, offered, np.nan))
        due = self._waiting.popleft() if len(self._waiting) > self._quarantine else np.nan
        accepted = np.where(ready, due, offered).ravel()
        push_medians(accepted, self._arrivals, self._ordered, self._seen, self._medians)

    def discard_recent(self) -> None:
        self._waiting.clear()

    def forget(self, channels: Flags) -> None:
        """Make these channels warm up again."""
        self._seen.reshape(self._shape)[:, channels] = 0
        self._medians.reshape(self._shape)[:, channels] = np.nan
