import time
import uuid

import numpy as np
import pytest

import rig
from monitor.sources.lsl.liblsl import lsl


def pause(amplifier):
    amplifier.stalled = True


def set_to(name, value):
    return lambda amplifier: setattr(amplifier, name, value)


FAULTS = {
    "dies": ("stream_lost", rig.Amplifier.close, lambda amplifier: amplifier.start(4)),
    "returns with other channels": ("stream_lost", rig.Amplifier.close, lambda a: a.start(6)),
    "stalls": ("stream_lost", pause, set_to("stalled", False)),
    "skips": ("stream_lost", set_to("clock_shift_s", 1.5), None),
    "clock jumps on": ("stream_lost", set_to("clock_shift_s", 3600), None),
    "clock jumps back": ("stream_lost", set_to("clock_shift_s", -3600), None),
    "sends NaN": (
        "bad_signal",
        set_to("spoil", lambda x: x * np.nan),
        set_to("spoil", lambda x: x + 5000),
    ),
}


@pytest.mark.parametrize(("kind", "spoil", "mend"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_announced_within_3_s_and_monitoring_resumes(
    monitor, amplifier, subscriber, kind, spoil, mend
):
    amplifier.speed = 1
    time.sleep(0.5)
    spoil(amplifier)
    raised = subscriber.first("alarm", within_s=3, kind=kind, state="raised")
    rig.wait_for(lambda: subscriber.all("status")[-1]["state"] != "monitoring", "change of state")
    if mend:
        assert subscriber.all("status")[-1]["state"] == "no_signal"
        mend(amplifier)
    amplifier.speed = 20
    subscriber.first("alarm", alarm_id=raised["alarm_id"], state="ended")
    subscriber.first("status", time.monotonic(), state="monitoring", open_alarms=[])
    assert not subscriber.all("alarm", kind="seizure")
    amplifier.seize()
    subscriber.first("alarm", kind="seizure", state="raised")


def test_a_driver_that_repeats_one_packet_is_not_monitoring(monitor, amplifier, subscriber):
    since, packets = time.monotonic(), []
    amplifier.spoil = lambda samples: packets.append(samples) or packets[0]
    assert "repeating" in subscriber.first("alarm", since, 20, kind="bad_signal")["message"]
    subscriber.first("status", since, state="no_signal")


def test_a_wild_first_sample_costs_no_seizure(start_monitor, amplifier, subscriber):
    def once(samples):
        samples[:, 0], amplifier.spoil = 3.4e38, lambda later: later
        return samples

    amplifier.spoil = once
    start_monitor(amplifier.name)
    subscriber.first("status", state="monitoring")
    onset_s = amplifier.seize()
    assert subscriber.first("alarm", within_s=20, kind="seizure")["stream_time_s"] < onset_s + 20


def test_the_baseline_survives_a_reconnection(monitor, amplifier, subscriber):
    amplifier.close()
    subscriber.first("alarm", kind="stream_lost")
    amplifier.start(4)
    back = subscriber.first("alarm", kind="stream_lost", state="ended")
    armed = subscriber.first("status", time.monotonic(), state="monitoring")
    assert armed["stream_time_s"] - back["stream_time_s"] < 45


def test_another_amplifier_of_the_same_name_is_not_taken_for_the_patient(
    monitor, amplifier, subscriber, own
):
    amplifier.close()
    stranger = own(rig.Amplifier(name=amplifier.name, source_id="other"))
    monitor.says("Not reconnecting")
    assert stranger.time_s == 0
    assert subscriber.all("status")[-1]["state"] == "no_signal"


def test_two_amplifiers_with_one_name_are_refused_and_listed(start_monitor, amplifier, own):
    own(rig.Amplifier(name=amplifier.name, source_id="twin"))
    refused = start_monitor(amplifier.name)
    assert refused.child.wait(60) == 2
    assert "source 'twin'" in refused.output
    start_monitor(amplifier.name, config='source_id = "twin"').says("4 channels at 250 Hz")
    assert amplifier.time_s == 0


@pytest.mark.parametrize(
    ("rate_hz", "form", "cause"),
    [(0, "float32", "true rate with --rate"), (250, "string", "text"), (10, "float32", "10 Hz")],
)
def test_streams_that_are_not_eeg_are_refused_by_name(start_monitor, rate_hz, form, cause):
    name = uuid.uuid4().hex
    outlet = lsl().StreamOutlet(lsl().StreamInfo(name, "EEG", 1, rate_hz, form, name))
    refused = start_monitor(name)
    assert refused.child.wait(60) == 2
    assert name in refused.output.splitlines()[-1]
    assert cause in refused.output
    assert not outlet.have_consumers()


def test_an_odd_amplifier_that_comes_late_is_waited_for_and_described(start_monitor, subscriber):
    name = f'it\'s "{uuid.uuid4().hex}"'
    monitor = start_monitor(name)
    monitor.says("firewall")
    info = lsl().StreamInfo(name, "EEG", 4, 128, "int16", uuid.uuid4().hex)
    info.set_channel_labels(["Cz", "", "TRIGGER", "AccX"])
    outlet = lsl().StreamOutlet(info)
    assert outlet.wait_for_consumers(60)
    samples = np.random.default_rng(0).integers(29_000, 31_000, (128 * 60, 4))
    outlet.push_chunk(samples, (100 + np.arange(len(samples)) / 140).tolist())
    subscriber.first("status", stream_time_s=60)
    for words in (
        "2 channels at 128 Hz",
        "TRIGGER (trigger",
        "AccX (motion)",
        "below 200 Hz",
        "run at 140 Hz",
    ):
        monitor.says(words)


def test_overload_sheds_optional_measures_says_so_and_recovers(start_monitor, broker, own):
    amplifier = own(rig.Amplifier(channels=32, speed=40))
    subscriber = own(rig.Subscriber(broker.port, ("alarm", "features")))
    config = '[measures]\noptional = ["wolf", "entropy"]'
    start_monitor(amplifier.name, "--features", config=config, overload_lag_s=1)
    assert "optional measures are off" in subscriber.first("alarm", kind="overload")["message"]
    amplifier.speed = 1
    subscriber.first("alarm", kind="overload", state="ended")
    windows = [payload["measures"] for payload in subscriber.all("features")]
    assert {window["entropy_delta"][0] is None for window in windows} == {False, True}
    assert all(window["psic_beta"][0] for window in windows)
