from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import support
from monitor.base.results import Quality
from monitor.base.ring import RingBuffer
from support import changes, eeg, span, times

steps_of = partial(support.steps_of, measure=True)


def conditioned(rate_hz, tones, offset=0.0):
    t = np.arange(round(8 * rate_hz)) / rate_hz
    raw = offset + sum(np.sin(2 * np.pi * hz * t) for hz in tones)
    return np.hstack([step.signal[0] for step in steps_of(raw[None], rate_hz)])


@pytest.mark.parametrize("rate_hz", [50, 64, 173.61, 200, 250, 256, 512, 2048])
def test_eeg_passes_at_any_rate_without_its_offset(rate_hz):
    clean = conditioned(rate_hz, [10], offset=60_000)
    assert np.abs(clean).max() < 1.2
    assert np.abs(np.fft.rfft(clean[750:1750]))[40] / 500 == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("hz", [50, 60, 100, 120, 240, 490])
def test_mains_and_what_would_alias_are_removed(hz):
    assert conditioned(1000, [hz])[-500:].std() < 0.005


@pytest.mark.parametrize(("rate_hz", "hop_s"), [(100, 1), (173.61, 1), (2048, 1), (2048, 0.1)])
def test_a_channel_is_cleaned_exactly_the_same_beside_any_others(rate_hz, hop_s):
    raw = np.random.default_rng(0).normal(size=(11, round(3 * rate_hz)))
    together, alone = (
        np.hstack([step.signal[-1] for step in steps_of(rows, rate_hz, signal={"hop_s": hop_s})])
        for rows in (raw, raw[-1:])
    )
    np.testing.assert_array_equal(together, alone)


@given(st.lists(st.integers(1, 30), min_size=1, max_size=12), st.integers(1, 20))
def test_the_ring_holds_the_latest_samples(sizes, count):
    ring, stream = RingBuffer(1, 16), np.arange(float(sum(sizes)))[None]
    for block in np.split(stream, np.cumsum(sizes)[:-1], axis=1):
        ring.write(block)
    np.testing.assert_array_equal(ring.latest(count), stream[:, -min(count, 16) :])


FAULTS = {
    Quality.FLAT: lambda x: 0 * x + 7,
    Quality.MISSING: lambda x: x * np.nan,
    Quality.SATURATED: lambda x: np.clip(x, -2, 2),
    Quality.MAINS: lambda x: x + 2000 * np.sin(2 * np.pi * 50 * np.arange(x.size) / 250),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_channel_is_named_within_3_s_and_cleared_after(fault):
    signal = eeg(110)
    signal[1, span(60.2, 80)] = FAULTS[fault](signal[1, span(60.2, 80)])
    steps = steps_of(signal)
    (raised,) = changes(steps, "bad_signal")
    assert raised.channels == ("F7",)
    assert 60.2 < raised.stream_time_s <= 63.2
    assert steps[75].quality.tolist() == [0, fault, 0, 0]
    assert np.isnan(steps[75].measures.values["psic_beta"][1]) == (fault >= Quality.FLAT)
    assert 80 < times(steps, "bad_signal", active=False)[0] <= 91
    assert not times(steps)


def test_a_second_bad_channel_gets_its_own_alarm():
    signal = eeg(40)
    signal[0, span(15, 40)] = signal[2, span(25, 40)] = 0
    assert [c.channels for c in changes(steps_of(signal), "bad_signal")] == [("T3",), ("T5",)]


def test_clipping_that_keeps_coming_back_must_last_but_a_dead_channel_never_waits():
    signal = eeg(400)
    for start_s, end_s in ((20, 24), (60, 64), (100, 110), (200, 260), (330, 334)):
        signal[1, span(start_s, end_s)] = FAULTS[Quality.SATURATED](signal[1, span(start_s, end_s)])
    signal[1, span(334, 338)] = 0
    steps = steps_of(signal)
    assert times(steps, "bad_signal") == [22, 242, 336]
    assert steps[105].quality[1] == Quality.SATURATED


def test_stray_nans_are_bridged():
    signal = eeg(100, [65])
    signal[:, ::100] = np.nan
    steps = steps_of(signal)
    assert len(times(steps)) == 1
    assert not times(steps, "bad_signal")


def test_without_any_usable_channel_the_state_is_no_signal():
    signal = eeg(70)
    signal[:, span(60, 70)] = np.nan
    assert [step.state for step in steps_of(signal)[59:61]] == ["monitoring", "no_signal"]
