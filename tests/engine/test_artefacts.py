import numpy as np
import pytest

from support import band_noise, changes, eeg, span, steps_of, times

INTRACRANIAL = {"profile": "intracranial"}


def pulses(hz):
    train = np.zeros(30 * 1000)
    train[:: round(1000 / hz)] = 4000
    return train


def assert_named_then_watched(steps, words, channels, by_s=71):
    (fault,) = changes(steps, "bad_signal")
    assert (words in fault.message, len(fault.channels)) == (True, channels)
    assert 60 < fault.stream_time_s <= by_s
    assert times(steps) == [pytest.approx(135, abs=4)]


@pytest.mark.parametrize("size", [70, 400])
def test_a_loose_contact_is_named(size):
    signal = eeg(150, [130], channels=8)
    signal[0, span(60, 90)] += band_noise(2, 110, size)
    assert_named_then_watched(steps_of(signal, detection=INTRACRANIAL), "loose contact", 1)


@pytest.mark.parametrize("top_hz", [40, 110])
def test_a_loose_reference_is_named_and_is_no_signal(top_hz):
    signal = eeg(150, [130], channels=8)
    signal[:, span(60, 90)] += band_noise(2, top_hz, 150)
    steps = steps_of(signal, detection=INTRACRANIAL)
    assert_named_then_watched(steps, "loose reference", 8)
    assert {step.state for step in steps[65:90]} == {"no_signal"}


@pytest.mark.parametrize("hz", [1, 3, 7, 20])
def test_stimulation_is_named(hz):
    signal = eeg(150, [130], channels=4, rate_hz=1000)
    signal[:2, 60_000:90_000] += pulses(hz)
    assert_named_then_watched(steps_of(signal, 1000, detection=INTRACRANIAL), "stimulation", 2)


def test_a_seizure_is_still_seen_beside_a_loose_contact():
    signal = eeg(90, [70], channels=8)
    signal[7, span(60, 90)] += band_noise(2, 110, 200)
    assert times(steps_of(signal, detection=INTRACRANIAL)) == [pytest.approx(75, abs=3)]


@pytest.mark.parametrize("profile", ["scalp", "intracranial"])
@pytest.mark.parametrize(
    ("channels", "factor"), [(8, 0.1), (8, 2), (4, 5), (8, 1000), (1, 1000), (1, 5), (2, 3)]
)
def test_a_change_of_gain_is_named_and_followed(profile, channels, factor):
    signal = eeg(150, [130], channels=channels)
    signal[:, span(60.4, 150)] *= factor
    steps = steps_of(signal, detection={"profile": profile})
    assert_named_then_watched(steps, "gain", channels, by_s=71 if channels >= 4 else 100)


@pytest.mark.parametrize("factor", [0.3, 2, 5])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_change_of_gain_on_one_or_two_channels_is_no_seizure(channels, factor):
    signal = eeg(150, channels=channels)
    signal[:, span(60.4, 150)] *= factor
    assert not times(steps_of(signal, detection=INTRACRANIAL))


@pytest.mark.parametrize("packet_s", [0.016, 0.5, 1.024, 4])
def test_a_driver_that_repeats_one_packet_is_no_signal(packet_s):
    signal = eeg(150, [130]).round()
    packet = signal[:, span(60 - packet_s, 60)]
    signal[:, span(60, 100)] = np.tile(packet, 3000)[:, span(0, 40)]
    steps = steps_of(signal)
    assert "repeating" in changes(steps, "bad_signal")[-1].message
    assert {step.state for step in steps[round(67 + 2 * packet_s) : 100]} == {"no_signal"}
    assert times(steps) == [pytest.approx(135, abs=4)]


def test_coarse_samples_are_not_taken_for_a_repeat():
    assert not changes(steps_of((eeg(300) / 8).round()), "bad_signal")


@pytest.mark.parametrize("value", [3.4e38, -1e300, 1e20, 2.0**31])
@pytest.mark.parametrize("where", [slice(0, 1), slice(0, 700), slice(14_000, 14_001), span(45, 48)])
def test_wild_samples_do_not_hide_a_later_seizure(value, where):
    signal = eeg(110, [80])
    signal[:, where] = value
    assert times(steps_of(signal)) == [pytest.approx(85, abs=3)]


def test_wild_noise_does_not_hide_a_later_seizure():
    signal = eeg(110, [80])
    signal[:, span(0, 2)] *= 1e20
    assert times(steps_of(signal)) == [pytest.approx(85, abs=3)]
