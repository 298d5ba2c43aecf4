"""Plays chunks as an LSL stream, as an amplifier would."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import asdict

import numpy as np

from monitor.base.chunk import Chunk, Layout
from monitor.base.montage import placement_of
from monitor.sources.lsl.liblsl import lsl
from monitor.sources.lsl.markers import MarkerOutlet
from monitor.sources.recording import Span

REPLAY_MARK = "seizmon_replay"
"""In a stream's description, says that it may be slower than real time on purpose."""
PLACEMENT = "seizmon_placement"
"""In a stream's description, carries the file's profile, so that a replay gets the same one."""

_PUSH_EVERY_S = 0.02
_LINGER_S = 1.0


class Outlet:
    """Timestamps step by the sample period, and over gaps, whatever the speed."""

    def __init__(self, name: str, source_id: str, layout: Layout) -> None:
        self._name, self._source_id, self._rate_hz = name, source_id, layout.rate_hz
        # Doubles, so that a replay gives the very samples that `analyze` reads.
        info = lsl().StreamInfo(
            name, "EEG", len(layout.labels), layout.rate_hz, "double64", source_id
        )
        info.desc().append_child_value(REPLAY_MARK, "true")
        stated = info.desc().append_child(PLACEMENT)
        for key, fact in asdict(placement_of(layout)).items():
            stated.append_child_value(key, str(fact))
        described = info.desc().append_child("channels")
        for label, unit in zip(layout.labels, layout.units, strict=True):
            channel = described.append_child("channel")
            for key, value in (("label", label), ("unit", unit), ("type", "EEG")):
                channel.append_child_value(key, value)
        self._outlet = lsl().StreamOutlet(info)
        self._markers: MarkerOutlet | None = None
        self._marks: deque[tuple[float, str]] = deque()
        self.stop = threading.Event()

    def open_marker_stream(self) -> None:
        self._markers = MarkerOutlet(f"{self._name}-marks", f"{self._source_id}-marks")

    def schedule(self, seizures: Iterable[Span]) -> None:
        """Marks to send when the stream reaches them."""
        edges = [e for s in seizures for e in ((s.onset_s, "sz_onset"), (s.end_s, "sz_offset"))]
        self._marks = deque(sorted([*self._marks, *edges], key=lambda edge: edge[0]))

    def wait_for_consumer(self) -> None:
        while not self.stop.is_set() and not self._outlet.wait_for_consumers(0.2):
            pass

    def play(self, chunks: Iterable[Chunk], speed_at: Callable[[float], float]) -> None:
        """Returns when the chunks run out or `stop` is set. `speed_at` takes the stream time."""
        origin, due = lsl().local_clock(), time.monotonic()
        sent, gaps_s, now_s = 0, 0.0, 0.0
        for chunk in chunks:
            gaps_s += chunk.gap_s
            rest = chunk.samples
            while rest.shape[1]:
                speed = speed_at(now_s)
                size = max(1, round(_PUSH_EVERY_S * speed * self._rate_hz))
                piece, rest = rest[:, :size], rest[:, size:]
                times_s = gaps_s + (sent + np.arange(piece.shape[1])) / self._rate_hz
                sent += piece.shape[1]
                end_s = gaps_s + sent / self._rate_hz
                due, now_s = due + (end_s - now_s) / speed, end_s
                if self.stop.wait(due - time.monotonic()):
                    return
                self._outlet.push_chunk(piece.T, (origin + times_s).tolist())
                while self._markers and self._marks and self._marks[0][0] <= now_s + 1e-6:
                    at_s, text = self._marks.popleft()
                    self._markers.send(text, origin + at_s)
        self.stop.wait(_LINGER_S)  # closing at once would cut off what is still being sent
