"""A minute of good stream and then a minute of something else, on a simulated clock."""

import numpy as np
import pytest

from monitor.sources.lsl.gaps import GapFinder, mend_stamps
from monitor.sources.lsl.pace import PaceWatch

RATE = 250
CHANGE_S = 60
COUNT = np.arange(120 * RATE)
TRUE = COUNT / RATE
LATER = TRUE >= CHANGE_S
RANDOM = np.random.default_rng(0).uniform(size=TRUE.size)


def faults(stamps, sent_s, real_time=True):
    """Each change of fault and its time, for a reader that pulls five times a second."""
    gaps, watch = GapFinder(RATE, 0.4), PaceWatch(RATE, 0.4, real_time)
    pulled_s = np.ceil(sent_s * 5) / 5
    changes, previous = [(0.0, None)], 0.0
    for pull in np.split(np.arange(stamps.size), np.flatnonzero(np.diff(pulled_s)) + 1):
        mended = mend_stamps(stamps[pull], previous)
        previous = mended[-1]
        watch.add(mended, gaps.find(mended), pulled_s[pull[0]])
        if watch.fault != changes[-1][1]:
            changes.append((pulled_s[pull[0]], watch.fault))
    return changes[1:]


def from_then_on(pace):
    return np.where(LATER, CHANGE_S + (TRUE - CHANGE_S) / pace, TRUE)


def in_bursts(every_s):
    return np.ceil(TRUE / every_s + 1e-9) * every_s


def dated_back_from(sent_s, samples):
    """What LSL makes of a chunk that is sent without timestamps."""
    return sent_s - (samples - 1 - COUNT % samples) / RATE


LOST = {
    "95 of 100": COUNT % 100 >= 5,
    "every other": COUNT % 2 == 1,
    "11 of 100": COUNT % 100 < 11,
    "12% at random": RANDOM < 0.12,
    "0.3 s in 2.5 s": TRUE % 2.5 < 0.3,
}


@pytest.mark.parametrize("jitter_s", [0, 0.05])
@pytest.mark.parametrize("lost", LOST.values(), ids=LOST)
def test_lasting_loss_is_found_within_10_s_and_once(lost, jitter_s):
    kept = ~(lost & LATER)
    ((at_s, fault),) = faults((TRUE + jitter_s * RANDOM[::-1])[kept], TRUE[kept])
    assert CHANGE_S < at_s <= CHANGE_S + 10
    assert (fault.kind, fault.blinding) == ("stream_lost", True)


@pytest.mark.parametrize("lost", LOST.values(), ids=LOST)
def test_loss_from_the_start_is_found_within_10_s_and_ends_with_the_loss(lost):
    kept = ~lost | LATER
    (raised_s, _), (ended_s, fault) = faults(TRUE[kept], TRUE[kept])
    assert raised_s <= 10
    assert fault is None
    assert CHANGE_S < ended_s < CHANGE_S + 15


@pytest.mark.parametrize(("pace", "blinding"), [(0.05, True), (0.85, False)])
def test_loss_that_the_timestamps_hide_shows_in_the_arrivals(pace, blinding):
    sent_s = from_then_on(pace)
    stamps, sent_s = TRUE[sent_s < 120], sent_s[sent_s < 120]
    changes = faults(stamps, sent_s)
    assert CHANGE_S < changes[0][0] <= CHANGE_S + 10
    assert (changes[-1][1].kind, changes[-1][1].blinding) == ("stream_lost", blinding)
    assert not faults(stamps, sent_s, real_time=False)


LATE_CHUNKS = in_bursts(1) + np.repeat(RANDOM[:120], RATE) * 0.3
HARMLESS = {
    "jitter": (TRUE + 0.35 * RANDOM, TRUE),
    "slow clock": (TRUE * 1.05, TRUE * 1.05),
    "fast clock": (TRUE * 0.95, TRUE * 0.95),
    "bursts": (TRUE, in_bursts(1.9)),
    "stamps in bunches": (in_bursts(2), in_bursts(2)),
    "chunks stamped late": (dated_back_from(LATE_CHUNKS, RATE), LATE_CHUNKS),
    "fast replay": (TRUE, TRUE / 40),
    "one short hole": (TRUE + 0.39 * LATER, TRUE + 0.39 * LATER),
    "one gap": (TRUE + 30 * LATER, TRUE + 30 * LATER),
    "clock set back": (TRUE - 3600 * LATER, TRUE),
    "a pause": (TRUE, TRUE + 1.9 * LATER),
    "a stall, then the backlog": (TRUE, np.where(LATER, np.maximum(TRUE, 80), TRUE)),
    "5% lost": (TRUE[RANDOM > 0.05], TRUE[RANDOM > 0.05]),
}


@pytest.mark.parametrize(("stamps", "sent_s"), HARMLESS.values(), ids=HARMLESS)
def test_what_is_not_lasting_loss_is_left_alone(stamps, sent_s):
    assert not faults(stamps, sent_s)


BAD_CLOCKS = {
    "stands still": (np.minimum(TRUE, CHANGE_S), TRUE, False),
    "runs backwards": (from_then_on(-1), TRUE, False),
    "NaN": (np.where(LATER, np.nan, TRUE), TRUE, False),
    "infinite": (np.where(LATER, np.inf, TRUE), TRUE, False),
    "a fifth too fast": (from_then_on(1.2), from_then_on(1.2), False),
    "twice the rate": (from_then_on(2), from_then_on(2), True),
}


@pytest.mark.parametrize(("stamps", "sent_s", "blinding"), BAD_CLOCKS.values(), ids=BAD_CLOCKS)
def test_a_clock_that_cannot_be_right_is_announced(stamps, sent_s, blinding):
    changes = faults(stamps, sent_s)
    assert CHANGE_S < changes[0][0] <= CHANGE_S + 10
    assert all(fault for _, fault in changes)
    assert (changes[-1][1].kind, changes[-1][1].blinding) == ("bad_signal", blinding)


def test_a_fast_replay_without_timestamps_is_still_watched():
    sent_s = in_bursts(0.2) / 10
    assert [fault.blinding for _, fault in faults(dated_back_from(sent_s, 50), sent_s)] == [False]
