"""Cuts the signal into blocks as it comes. No I/O happens here."""

import math
import time
import uuid
from collections import deque
from collections.abc import Callable, Sequence

from monitor.base.results import Step
from monitor.eeg.parts import Draft, PartCutter
from monitor.live.eeg.past_file import Block, steady_s
from monitor.live.eeg.trends import Hop, row_of, sides_of
from monitor.payloads.past import Reel
from monitor.payloads.stays import Stay

_SLIP_S = 60.0  # when stream time and the time that has passed part by more, a new reel begins
_RECENT_S = 120.0  # less than is ever held in memory
_GAP_KEPT_S = 240.0  # of a longer gap only the end gets blocks, which say that nothing came
_MAX_HOPS = 4000


class BlockCutter:
    """Serves one reel."""

    def __init__(
        self, bed: str, cutter: PartCutter, stay: Stay, run_id: str | None, first_s: float
    ) -> None:
        self.id, self.stay = uuid.uuid4().hex, stay
        self._bed, self._run_id, self._first_s = bed, run_id, first_s
        self._cutter, self.signal, self._length = cutter, cutter.signal, cutter.part_length
        self._sides = sides_of(self.signal.layout, cutter.profile)
        self._number = self.signal.index(first_s) // self._length
        self._seen_to = self._cut_to = self.signal.stop
        self._hops: deque[Hop] = deque(maxlen=_MAX_HOPS)
        self._zeros_at: deque[float] = deque(maxlen=8)
        self._first_zero_at = math.inf

    @property
    def reel(self) -> Reel:
        rate_hz = self.signal.layout.rate_hz
        return Reel(
            id=self.id,
            since=max(self.stay.since.timestamp(), 0),
            first_s=self._first_s,
            last_s=max(self.signal.stop / rate_hz, self._first_s),
            block_s=self._length / rate_hz,
            clock_s=self._zero_at + time.time() - steady_s(),
            has_sides=self._sides is not None,
            stay_id=self.stay.id,
            run_id=self._run_id,
        )

    @property
    def _zero_at(self) -> float:
        return min(self._zeros_at)  # going by the samples that came quickest

    def has_slipped(self, zero_at: float) -> bool:
        """`zero_at` is the steady time of stream time 0, going by the newest samples."""
        return zero_at - self._first_zero_at > _SLIP_S or self._zeros_at[-1] - zero_at > _SLIP_S

    def add(self, zero_at: float, steps: Sequence[Step]) -> None:
        self._zeros_at.append(zero_at)
        self._first_zero_at = min(self._first_zero_at, zero_at)
        self._hops.extend(map(Hop.of, steps))

    @property
    def recent_from_s(self) -> float:
        """From here on memory is the place to look, since the disk may not have it yet."""
        return (self.signal.stop / self.signal.layout.rate_hz) - _RECENT_S

    @property
    def has_outrun_memory(self) -> bool:
        """Whether the reel's first block is no longer held."""
        return self.signal.first > self.signal.index(self._first_s) + self._length

    def recent(self, from_s: float) -> Draft | None:
        """From then to the end of its block."""
        first = self.signal.index(from_s)
        stop = min((first // self._length + 1) * self._length, self.signal.stop)
        return self._draft(first, stop) if first < stop else None

    def cut(self, final: bool = False) -> list[Callable[[], Block]]:
        """For any thread to make: the full blocks, and the open one if the signal has stopped."""
        signal, length, blocks = self.signal, self._length, []
        if self.has_outrun_memory and signal.first > self._number * length:
            self._number = math.ceil(signal.first / length)  # a long gap has emptied the memory
        while (self._number + 1) * length <= signal.stop:
            stop = (self._number + 1) * length
            is_recent = stop > signal.stop - signal.index(_GAP_KEPT_S)
            if is_recent or signal.may_have(stop - length, stop):
                blocks.append(self._block(stop))
            self._number += 1
        has_news = signal.stop > max(self._cut_to, self._number * length)
        if has_news and (final or signal.stop == self._seen_to):
            blocks.append(self._block(signal.stop))
        self._seen_to = signal.stop
        return blocks

    def _draft(self, first: int, stop: int) -> Draft:
        whose = {"bed": self._bed, "alarm_id": self.id, "raised_s": 0, "part": 0, "last": False}
        return self._cutter.draft(first, stop, 0, whose | {"stay": self.stay})

    def _block(self, stop: int) -> Callable[[], Block]:
        signal, number, sides, self._cut_to = self.signal, self._number, self._sides, stop
        first = number * self._length
        while len(self._hops) > 1 and signal.index(self._hops[0].time_s) <= first:
            self._hops.popleft()
        hops = [hop for hop in self._hops if signal.index(hop.time_s) <= stop]
        reel = self.reel.model_copy(update={"last_s": stop / signal.layout.rate_hz})
        draft = self._draft(first, stop)
        is_watched = bool(hops) and all(hop.is_watched for hop in hops)
        zero_at = self._zero_at
        return lambda: Block(
            reel,
            number,
            draft.packed(),
            row_of(draft.samples, signal.layout, sides, hops),
            is_watched,
            zero_at,
        )
