import numpy as np
import pytest

from monitor.base.chunk import Chunk
from monitor.sources.excerpts import between
from monitor.sources.lsl.backlog import Backlog
from monitor.sources.lsl.gaps import GapFinder
from monitor.sources.simulator import simulated_layout

STEADY = np.arange(5000) / 250


def jumps(stamps, piece):
    finder = GapFinder(250, 0.4)
    return [
        (start + jump.index, round(jump.size_s, 2))
        for start in range(0, stamps.size, piece)
        for jump in finder.find(stamps[start : start + piece])
    ]


@pytest.mark.parametrize("piece", [1, 7, 5000])
@pytest.mark.parametrize(
    ("stamps", "expected"),
    [
        (STEADY + np.random.default_rng(0).uniform(0, 0.2, 5000), []),
        (np.ceil(STEADY + 1e-9), []),
        (STEADY * 1.05, []),
        (STEADY + 0.6 * (STEADY >= 8), [(2000, 0.6)]),
        (STEADY * 0.95 + 0.6 * (STEADY >= 18), [(4500, 0.6)]),
        (STEADY - 3600 * (STEADY >= 4) + 2 * (STEADY >= 8), [(1000, -3600), (2000, 2)]),
    ],
    ids=["jitter", "bunches", "slow", "gap", "gap in a fast stream", "back, then a gap"],
)
def test_gaps_in_raw_stamps(stamps, expected, piece):
    assert jumps(stamps, piece) == expected


def test_a_full_backlog_becomes_one_counted_gap():
    backlog, layout = Backlog(max_bytes=5000), simulated_layout(1)
    for _ in range(5):
        backlog.put(layout, Chunk(np.zeros((1, 250)), gap_s=0.5))
    assert backlog.dropped_s == 3
    assert [backlog.take(0).chunk.gap_s for _ in range(2)] == [5, 0.5]
    assert backlog.lag_s > 0
    assert (backlog.take(0), backlog.lag_s) == (None, 0)


def test_an_excerpt_keeps_stream_time():
    chunks = [Chunk(np.arange(10.0)[None]), Chunk(np.arange(10.0, 20)[None], gap_s=5)]
    cut = [(c.samples[0].tolist(), c.gap_s) for c in between(chunks, 1, 8, 17)]
    assert cut == [([8, 9], 0), ([10, 11], 5)]
    assert [chunk.gap_s for chunk in between(chunks, 1, 12)] == [3]
