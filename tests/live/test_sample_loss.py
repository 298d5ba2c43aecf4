"""Streams whose samples do not match the time that they span, over real LSL."""

import time
import uuid

import numpy as np
import pytest

import rig
from monitor.sources.lsl.liblsl import lsl
from support import RATE, eeg, write_edf

ARMED_BY_S = 90


class Sender:
    """Sends exactly the samples and timestamps that it is given."""

    def __init__(self, start_monitor, subscriber, *flags, stated_hz=RATE):
        name, self._subscriber = uuid.uuid4().hex, subscriber
        self._outlet = lsl().StreamOutlet(
            lsl().StreamInfo(name, "EEG", 4, stated_hz, "float32", name)
        )
        self._signal, self._sent = eeg(240).T, 0
        # The test sends in a few bursts, and the waits between them must not count as silence.
        start_monitor(name, *flags, config="silence_s = 60")
        assert self._outlet.wait_for_consumers(60)

    def send(self, times_s):
        samples = self._signal[self._sent : self._sent + len(times_s)]
        self._outlet.push_chunk(samples, (1000 + times_s).tolist())
        self._sent += len(times_s)

    def settled(self):
        """The status once all that was sent has been analysed."""
        time_s = round(self._sent / RATE, 3)
        return self._subscriber.first("status", stream_time_s=time_s)


def between(start_s, end_s):
    return np.arange(start_s * RATE, end_s * RATE) / RATE


def armed(start_monitor, subscriber):
    """Armed by a fast replay with jitter, which must raise nothing."""
    sender = Sender(start_monitor, subscriber)
    times_s = between(0, ARMED_BY_S)
    sender.send(times_s + np.random.default_rng(0).uniform(-0.1, 0, times_s.size))
    assert sender.settled()["state"] == "monitoring"
    assert not subscriber.all("alarm", kind="bad_signal")
    assert not alarms(subscriber, "losing")
    return sender


def alarms(subscriber, words):
    return [a for a in subscriber.all("alarm", state="raised") if words in a["message"]]


def raised(subscriber, words):
    return rig.wait_for(lambda: alarms(subscriber, words), f"alarm about {words!r}", 20)[0]


@pytest.mark.parametrize("kept_of_100", [5, 88])
def test_10_s_of_lasting_loss_raise_an_alarm_and_end_monitoring(
    start_monitor, subscriber, kept_of_100
):
    sender = armed(start_monitor, subscriber)
    times_s = between(ARMED_BY_S, ARMED_BY_S + 10)
    sender.send(times_s[np.arange(times_s.size) % 100 < kept_of_100])
    alarm = raised(subscriber, "is losing")
    assert alarm["kind"] == "stream_lost"
    assert sender.settled()["state"] == "no_signal"

    sender.send(between(ARMED_BY_S + 10, ARMED_BY_S + 40))
    assert sender.settled()["state"] == "monitoring"
    subscriber.first("alarm", alarm_id=alarm["alarm_id"], state="ended")


@pytest.mark.parametrize(
    ("times_s", "words", "state"),
    [
        (np.full(15 * RATE, np.inf), "stand still", "monitoring"),
        (ARMED_BY_S + between(0, 30) / 2, "too many samples", "no_signal"),
    ],
    ids=["infinite", "twice the rate"],
)
def test_a_clock_that_cannot_be_right_is_announced(
    start_monitor, subscriber, times_s, words, state
):
    sender = armed(start_monitor, subscriber)
    sender.send(times_s)
    assert raised(subscriber, words)["kind"] == "bad_signal"
    assert sender.settled()["state"] == state


def test_a_trickle_with_flawless_timestamps_is_announced_but_a_slow_replay_is_not(
    start, start_monitor, amplifier, subscriber, tmp_path
):
    name = uuid.uuid4().hex
    start("replay", write_edf(tmp_path / "a.edf", eeg(60)), "--name", name, "--speed", 0.3)
    start_monitor(name, "--bed", "replay").says("4 channels")
    amplifier.speed = 0.3
    start_monitor(amplifier.name).says("4 channels")
    assert raised(subscriber, "falling behind")["bed"] == "bed1"
    subscriber.first("status", time.monotonic(), bed="bed1", state="no_signal")
    assert not subscriber.all("alarm", bed="replay")


@pytest.mark.parametrize("stated_hz", [0, 1000])
def test_a_stream_with_a_wrong_rate_that_stalls_but_loses_nothing_is_watched(
    start_monitor, subscriber, stated_hz
):
    sender = Sender(start_monitor, subscriber, "--rate", RATE, stated_hz=stated_hz)
    times_s = between(0, ARMED_BY_S)
    sender.send(np.where(times_s % 8 > 7.3, np.ceil(times_s / 8) * 8, times_s))
    assert sender.settled()["state"] == "monitoring"
    assert not subscriber.all("alarm")
    sender.send(between(ARMED_BY_S + 1, ARMED_BY_S + 2))
    assert raised(subscriber, "skipped 1.0 s")["kind"] == "stream_lost"
