"""No computer sleeps here. The clock that would run on through a sleep is pushed forward."""

import asyncio
import sys
import time
from types import SimpleNamespace

import pytest

import rig
import rig.browser
from monitor.alarms.lifecycle import AlarmBook
from monitor.base import tasks
from monitor.live.health.sleep_watch import SleepWatch
from monitor.mqtt.connection import Broker
from monitor.mqtt.subscriber import follow
from monitor.payloads.status import StatusMessage
from monitor.system import sleep
from monitor.ward.ward import Ward
from rig.systems import ON_WINDOWS

SLEEPY_SEIZMON = """
import os, sys
from monitor.cli import main
from monitor.system import sleep
total_s = sleep._total_s
sleep._total_s = lambda: total_s() + 3725 * os.path.exists(sys.argv[1])
sys.exit(main(sys.argv[2:]))
"""


@pytest.fixture
def clocks(monkeypatch):
    clocks = SimpleNamespace(awake_s=100.0, asleep_s=7.0)
    monkeypatch.setattr(sleep, "_awake_s", lambda: clocks.awake_s)
    monkeypatch.setattr(sleep, "_total_s", lambda: clocks.awake_s + clocks.asleep_s)
    return clocks


@pytest.mark.parametrize(
    ("awake_s", "asleep_s", "told_s"), [(0, 3600, 3600), (0.5, 2, 2.5), (29, 0.02, 0), (45, 0, 45)]
)
def test_a_sleep_or_a_long_halt_is_told_once(clocks, awake_s, asleep_s, told_s):
    meter = sleep.SleepMeter()
    clocks.awake_s += awake_s
    clocks.asleep_s += asleep_s
    assert (meter.has_slept, meter.take(), meter.take()) == (bool(told_s), told_s, 0)


def test_this_system_s_clocks_keep_step_whatever_the_time_of_day(monkeypatch):
    meter, (awake_s, asleep_s) = sleep.SleepMeter(), sleep._read_clocks()
    monkeypatch.setattr(time, "time", lambda: 4e9)
    time.sleep(0.3)
    assert meter.take() == 0
    assert 0.25 < sleep._read_clocks()[0] - awake_s < 30
    assert sleep._read_clocks()[1] == pytest.approx(asleep_s, abs=0.15)


def test_a_delay_between_reading_the_two_clocks_is_no_sleep(clocks, monkeypatch):
    meter, delays_s = sleep.SleepMeter(), [5]

    def late_total_s():
        clocks.awake_s += delays_s.pop() if delays_s else 0
        return clocks.awake_s + clocks.asleep_s

    monkeypatch.setattr(sleep, "_total_s", late_total_s)
    assert meter.take() == 0


def test_no_step_counts_from_the_instant_of_waking_until_a_new_one_has_come(clocks):
    book = AlarmBook("7", 0, (), lambda _: None)
    watch = SleepWatch(SimpleNamespace(book=book), window_s=0)
    for _ in range(2):
        assert watch.is_fresh(51)
        clocks.asleep_s += 90
        assert not watch.is_fresh(51)
        watch.check(50)
        assert not watch.is_fresh(50)
    assert [alarm.evidence["asleep_s"].value for alarm in book.open_alarms] == [180]
    book.acknowledge(book.open_alarms[0].alarm_id, "Ana", 50)
    clocks.asleep_s += 90
    watch.check(50)
    assert [alarm.evidence["asleep_s"].value for alarm in book.open_alarms] == [90]


def test_a_whole_window_of_signal_must_come_after_waking(clocks):
    watch = SleepWatch(SimpleNamespace(book=AlarmBook("7", 0, (), lambda _: None)), window_s=0.01)
    clocks.asleep_s += 90
    watch.check(50)
    rig.wait_for(lambda: watch.is_fresh(50.02), "freshness")
    assert not watch.is_fresh(50.005)


def test_a_subscriber_believes_nothing_from_before_its_sleep(clocks, broker, subscriber):
    async def states():
        clock = asyncio.get_running_loop().time
        ward, status = Ward(broker.url, clock), {"bed": "7", "state": "monitoring"}
        async with tasks.alongside(follow(ward, Broker(rig.HOST, broker.port))):
            while not ward.beds:
                subscriber.publish(
                    "seizmon/7/status", StatusMessage(**status, open_alarms=()).encode()
                )
                await asyncio.sleep(0.1)
            before = ward.beds["7"].state(clock())
            await asyncio.sleep(0.2)
            clocks.asleep_s += 600
            await asyncio.to_thread(rig.wait_for, lambda: ward.problem, "waking")
            await asyncio.to_thread(rig.wait_for, lambda: not ward.problem, "new connection")
            return before, ward.beds["7"].state(clock())

    assert tasks.run(states()) == ("monitoring", "stale")


@pytest.fixture
def start_sleepy(own, tmp_path):
    def run(*args, env=None):
        command = (sys.executable, "-c", SLEEPY_SEIZMON, tmp_path / "slept", *args)
        return own(rig.Process(tmp_path / f"{args[0]}.log", *command, env=env))

    return run


def test_a_bed_and_a_station_say_how_long_they_slept(
    start_sleepy, broker, subscriber, amplifier, own, tmp_path, cli
):
    (settings := tmp_path / "a.toml").write_text("[signal]\nwindow_s = 4")
    where = ("--broker", broker.url, "--data-dir", tmp_path, "--config", settings)
    phone = own(rig.browser.Webhook())
    env = {"SEIZMON_NOTIFY_URLS": phone.url, "no_proxy": "*"}
    station = start_sleepy("station", "--port", rig.free_port(), *where, env=env)
    start_sleepy("run", "--stream", amplifier.name, *where)
    station.says("bed1: monitoring")
    (tmp_path / "slept").touch()

    raised = subscriber.first("alarm", kind="stream_lost", until_acknowledged=True)
    assert raised["message"].startswith("Nothing was watched for 1:02:0")
    phone.hears("The station watched no bed for 1:02:0")

    def since_waking():
        return [status for status in subscriber.all("status") if status["open_alarms"]]

    rig.wait_for(lambda: since_waking() and since_waking()[-1]["state"] == "monitoring", "green")
    assert since_waking()[0]["state"] == "warming_up"
    if not ON_WINDOWS:  # where the amplifier's own stamps would have shown the gap
        assert since_waking()[-1]["stream_time_s"] > 3725
    amplifier.seize()
    subscriber.first("alarm", kind="seizure")
    assert cli("ack", raised["alarm_id"], "--broker", broker.url)[0] == 0
    subscriber.first("alarm", alarm_id=raised["alarm_id"], state="ended")
