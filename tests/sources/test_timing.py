import numpy as np
import pytest

from monitor.base.chunk import Chunk
from monitor.sources.cutting import between
from monitor.sources.lsl.backlog import Backlog
from monitor.sources.lsl.gaps import GapFinder
from monitor.sources.lsl.lateness import LateHold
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


def stalled(stall_s, haste):
    """Stamped on arrival, by a link that stalls every 8 s and then sends `haste` times as fast."""
    since_s = (STEADY - 2) % 8
    return STEADY + np.maximum(stall_s + since_s / haste - since_s, 0) * (STEADY >= 2)


def released(stamps):
    """Each jump, and how long after its first sample a reader that pulls at 50 Hz knows of it."""
    hold, found, count = LateHold(250, 0.4, may_be_late=True), [], 0
    for now in np.arange(0, stamps[-1] + 1, 0.02):
        pulled = stamps[(now - 0.02 + 1e-9 < stamps) & (stamps <= now + 1e-9)]
        if out := hold.add(pulled[None], pulled, now):
            found += [(round(j.size_s, 1), now - out.stamps[j.index]) for j in out.jumps]
            count += out.stamps.size
    assert count == stamps.size
    return found


@pytest.mark.parametrize(("stall_s", "haste"), [(0.7, 1e9), (0.7, 1.5), (1.9, 10), (5, 100)])
def test_late_is_not_lost(stall_s, haste):
    stamps = stalled(stall_s, haste)[:4500]
    assert (jumps(stamps, stamps.size), released(stamps)) == ([], [])


@pytest.mark.parametrize("lost_s", [0.5, 1.5])
def test_loss_among_stalls_is_known_about_a_tenth_of_a_second_later(lost_s):
    ((size_s, delay_s),) = released(stalled(0.7, 1e9) + lost_s * (STEADY >= 14))
    assert (size_s, delay_s < 0.15) == (lost_s, True)


def test_of_a_stall_that_loses_some_samples_only_those_are_missing():
    assert jumps(stalled(1, 1e9)[:2400] + 2 * (STEADY[:2400] >= 2), 2400) == [(500, 2)]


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
