"""A real station that nobody is looking at, with a real broker and Apprise."""

import configparser
import json
import shlex
import socket
import time
from contextlib import closing
from pathlib import Path

import pytest

import rig
import rig.browser
from monitor.cli import main
from monitor.station.records.alarms import Records
from monitor.station.records.database import open_database
from monitor.station.records.eeg_store import EegStore, Part
from rig.systems import needs_posix
from support import alarm, eeg, eeg_payloads

HURRIED = "[station]\nescalate_after_s = 0\n"
UNIT = Path(__file__).parents[2] / "docs/examples/seizmon-station.service"


@pytest.fixture
def start_notifying(start_station, webhook):
    return lambda config="": start_station(
        config=HURRIED + config, env={"SEIZMON_NOTIFY_URLS": webhook.url}
    )


def test_an_empty_ward_short_dropouts_and_an_endless_warm_up_are_told(
    start_notifying, heartbeats, webhook
):
    station = start_notifying("dark_after_s = 1.5\nlongest_warm_up_s = 1")
    webhook.hears("The station sees no bed")
    heartbeats.states["8"], heartbeats.open_alarms = "warming_up", {"7": (), "8": ()}
    for state in ("no_signal", "monitoring") * 12:
        heartbeats.states["7"] = state
        time.sleep(0 if "Bed 7" in str(webhook.taken) else 0.6)
    assert "Bed 7 is not being watched: no signal" in str(webhook.taken)
    assert "Bed 8 is not being watched" in str(webhook.taken)
    assert "bed 8: not_ready" in station.picture()["causes"]


def test_a_seizure_goes_first_to_a_service_that_was_down_and_takes_little(
    start_notifying, heartbeats, webhook
):
    webhook.status, webhook.longest = 503, 160
    heartbeats.open_alarms = {"0": (alarm("bad_signal"),)}
    station = start_notifying()
    rig.wait_for(lambda: webhook.refused, "first try")
    # Only now, since a station that connects amid a round of heartbeats hears a later bed first.
    heartbeats.open_alarms |= {bed: (alarm("bad_signal"),) for bed in "12"}
    heartbeats.open_alarms["7"] = (alarm(),)
    rig.wait_for(lambda: "4 waiting" in str(station.picture()["problems"]), "backlog")
    heartbeats.open_alarms = dict.fromkeys(heartbeats.open_alarms, ())
    rig.wait_for(lambda: not station.picture()["causes"][1:], "the end of the alarms")
    assert station.stop() == 0  # what waits must outlast this too

    webhook.status = 200
    station.start()
    rig.wait_for(lambda: len(webhook.taken) == 4, "all four")
    assert [(told["title"], told["type"]) for told in webhook.taken] == [
        ("Bed 7: seizure", "failure"),
        *((f"Bed {i}: bad signal", "info") for i in range(3)),
    ]


@needs_posix("the watchdog is systemd's")
def test_the_heartbeat_stops_with_the_broker_and_the_watchdog_does_not(
    start_station, broker, webhook, own, tmp_path
):
    systemd = own(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    systemd.bind(address := f"\0seizmon-test-{broker.port}")
    systemd.settimeout(30)
    env = {"NOTIFY_SOCKET": f"@{address[1:]}", "WATCHDOG_USEC": "900000"}
    (tmp_path / "url").write_text(webhook.http_url)
    flag = ("--heartbeat-file", tmp_path / "url")
    webhook.status = 404
    station = start_station(*flag, config="[station]\nheartbeat_every_s = 1", env=env)
    rig.wait_for(lambda: "it answers 404" in str(station.picture()["problems"]), "complaint")
    webhook.status = 200
    rig.wait_for(lambda: not station.picture()["problems"], "heartbeat")

    broker.close()
    station.says("NO CONNECTION")
    calls, until = webhook.calls, time.monotonic() + 1.6
    while time.monotonic() < until:
        assert systemd.recv(100).split() == [b"READY=1", b"WATCHDOG=1"]
    assert webhook.calls == calls
    assert webhook.SECRET not in station.output


def test_the_example_unit_has_a_watchdog_and_a_command_that_parses(monkeypatch):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string(UNIT.read_text().replace("\\\n", ""))
    service = unit["Service"]
    assert (service["Type"], service["Restart"]) == ("notify", "always")
    assert int(service["WatchdogSec"]) <= 30
    monkeypatch.setattr("monitor.commands.station.run", lambda args: 7)
    assert main(shlex.split(service["ExecStart"])[1:]) == 7


def test_a_bed_with_80000_alarms_or_an_unknown_one_holds_up_no_other(
    start_notifying, heartbeats, webhook
):
    def status(alarms):
        fields = {"state": "offline", "time": "2026-01-02T03:04:05Z", "last_seq": 1}
        return json.dumps(fields | {"open_alarms": alarms}, separators=(",", ":"))

    flood = [{"alarm_id": str(i), "kind": "bad_signal"} for i in range(80_000)]
    flood[40_000]["kind"] = "seizure"
    heartbeats.client.publish("seizmon/flood/status", status(flood), retain=True)
    novel = {"alarm_id": "1", "kind": "low_oxygen", "priority": "high", "message": "SpO2 80%"}
    heartbeats.client.publish("seizmon/novel/status", status([novel]), retain=True)
    heartbeats.open_alarms["7"] = (alarm(),)
    station = start_notifying()
    for words in ("7: unacknowledged seizure", "flood: unacknowledged seizure", "low oxygen"):
        webhook.hears(words)
    picture = station.picture()
    beds = {bed["name"]: bed for bed in picture["beds"]}
    assert (beds["novel"]["state"], beds["novel"]["alarms"][0]["kind"]) == ("offline", "low_oxygen")
    assert "more alarms" in beds["flood"]["warning"]
    assert len(picture["causes"]) < 210


def test_a_restarted_station_asks_for_the_rest_of_an_alarm_that_closed_meanwhile(
    start_station, heartbeats, broker, own, tmp_path
):
    first, *rest = eeg_payloads(eeg(30), seizure := alarm(at_s=15))
    with closing(open_database(tmp_path / "desk/station")) as database:
        Records(database, 50).note([("bed1", seizure)], {})
        EegStore(database, 1e9).add([Part.of("bed1", first)])
    asked = own(rig.Subscriber(broker.port, ("resend",)))
    heartbeats.sends_eeg, heartbeats.open_alarms["bed1"] = True, ()
    station = start_station()
    asked.first("resend", within_s=30, alarm_id=seizure.alarm_id, held=[0])
    for payload in rest:
        heartbeats.client.publish("seizmon/bed1/eeg", payload)
    query = f"/api/alarm?bed=bed1&id={seizure.alarm_id}"
    rig.wait_for(lambda: json.loads(station.ask(query).text)["is_whole"], "the rest")


def test_each_of_two_services_on_one_line_is_tried_alone(
    start_station, heartbeats, webhook, own, tmp_path
):
    down = own(rig.browser.Webhook())
    down.status, heartbeats.open_alarms = 503, {"7": (alarm(),)}
    (tmp_path / "urls").write_text(f"{webhook.url}, {down.url}")
    start_station("--notify-file", tmp_path / "urls", config="[station]\nescalate_after_s = 0")
    rig.wait_for(lambda: down.refused >= 3, "retries")
    assert [told["title"] for told in webhook.taken] == ["Bed 7: seizure"]
