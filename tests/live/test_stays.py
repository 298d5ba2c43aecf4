"""Admitting, correcting and discharging, with a real monitor, amplifier, broker and station."""

import json
import shutil
import time

import pytest

import rig
import rig.browser
from monitor.alarms.stays import Stays, new_stay
from monitor.live.requests.stay_file import StayFile
from monitor.payloads.status import StatusMessage
from pseudo_terminal import Terminal
from support import table


@pytest.fixture
def tell(cli, broker):
    def run(*args):
        code, out, err = cli(*args, "--broker", broker.url, "--by", "Ana")
        assert code == 0, err
        return out + err

    return run


def history(station, query=""):
    return json.loads(station.ask(f"/api/history?bed=bed1{query}").text)


def test_an_event_is_its_patient_s_whatever_the_station_missed_or_the_bed_lost(
    start_monitor, amplifier, broker, subscriber, own, tell, cli, tmp_path
):
    monitor = start_monitor(amplifier.name, "--send-eeg")
    station = own(rig.browser.Station(tmp_path, broker.url))
    subscriber.first("status", state="monitoring")
    tell("patient", "A")
    rig.wait_for(lambda: history(station)["patient"] == "A", "patient")
    station.stop()

    def mark(note):
        subscriber.first("status", time.monotonic(), state="monitoring")
        tell("mark", "--note", note)
        return subscriber.first("alarm", note=note)["alarm_id"]

    def judge(alarm_id):
        query = f"/api/alarm?bed=bed1&id={alarm_id}"
        rig.wait_for(lambda: '"is_whole": true' in station.ask(query).text, "EEG")
        said = {"bed": "bed1", "alarm_id": alarm_id, "verdict": {"verdict": "seizure"}}
        assert station.ask("/api/verdict", said).status == 200

    tell("patient", "mistyped")
    of_b = mark("of B")
    tell("patient", "B", "--correct")
    assert "had patient B" in tell("patient", "C")
    station.start()
    judge(of_b)
    (tile,) = station.picture()["beds"]
    assert (tile["patient"], tile["alarms"][0]["other_patient"]) == (
        "C",
        {"code": "B", "is_earlier": True},
    )

    monitor.kill()
    journal = cli("log", "--csv", "--data-dir", tmp_path / "data")[1].splitlines()
    assert [row.rpartition(",")[2] for row in journal if "of B" in row] == ["B"]
    shutil.rmtree(tmp_path / "data")
    monitor.start()
    judge(mark("of nobody knows whom"))
    assert history(station)["patient"] is station.picture()["beds"][0]["patient"] is None
    assert "unknown patients" in cli("export", tmp_path / "out", "--data-dir", tmp_path / "desk")[1]
    assert [row["person"] for row in table(tmp_path / "out/people.tsv")] == ["B", "bed bed1"]


def test_mistakes_cost_no_baseline_history_or_eeg(
    start_monitor, amplifier, broker, subscriber, own, tell, cli, tmp_path
):
    station = own(rig.browser.Station(tmp_path, broker.url))
    start_monitor(amplifier.name, "--send-eeg")
    subscriber.first("status", state="monitoring")
    amplifier.speed = 10  # or a slow computer falls behind while the commands start
    tell("patient", "P21")
    stay = subscriber.first("status", time.monotonic(), state="monitoring")["stay"]

    def past():
        view = json.loads(station.ask("/api/view?bed=bed1&hours=72").text)
        return {reel["id"] for reel in view["trends"]["reels"]} if view["trends"] else set()

    reels, began = rig.wait_for(past, "past EEG"), time.monotonic()
    assert "nothing was changed" in tell("patient", "p21")
    for by in ("Ana", "Ben"):  # as an earlier release asks
        asked = {"action": "patient", "patient": "P21", "by": by}
        subscriber.publish("seizmon/bed1/request", json.dumps(asked))
    assert subscriber.first("alarm", by="Ben")["evidence"]["new_patient"]["value"] == 0
    tell("patient", "P12", "--correct")
    rig.wait_for(lambda: history(station)["patient"] == "P12", "the right code")
    assert {s["state"] for s in subscriber.all("status", began)} == {"monitoring"}
    assert [a["kind"] for a in history(station)["alarms"]] == ["correction", "admission"]

    amplifier.speed = 5
    amplifier.seize()
    subscriber.first("alarm", kind="seizure")
    assert "seizure alarm is running" in tell("patient", "of bed 8")
    amplifier.speed = 10
    tell("mark")
    assert reels.isdisjoint(past())
    assert "has patient P12 again" in tell("patient", "--undo")
    assert (
        "no admission or discharge to undo" in cli("patient", "--undo", "--broker", broker.url)[2]
    )
    assert subscriber.first("status", time.monotonic())["stay"]["id"] == stay["id"]
    assert reels <= past()
    kinds = {a["kind"] for a in history(station)["alarms"]}
    assert {"seizure", "event", "undoing"} <= kinds


def test_an_empty_bed_is_quiet_until_eeg_has_come_to_it(monitor, amplifier, subscriber, tell):
    def stream_lost(state):
        return subscriber.first("alarm", began, kind="stream_lost", state=state)

    began, amplifier.stalled = time.monotonic(), True
    stream_lost("raised")
    tell("patient", "--discharge")
    assert stream_lost("ended")["message"] == "The bed is empty"
    began = time.monotonic()
    tell("patient", "--undo")
    stream_lost("raised")

    amplifier.stalled = False
    subscriber.first("status", time.monotonic(), state="monitoring")
    assert "still arriving" in tell("patient", "--discharge")
    subscriber.first("status", time.monotonic(), state="monitoring")
    began, amplifier.stalled = time.monotonic(), True
    status = subscriber.first("status", began, state="no_signal")
    assert (status["stays"][0]["empty"], subscriber.all("alarm", began, state="raised")) == (
        True,
        [],
    )

    amplifier.stalled = False
    monitor.says("EEG is arriving in an empty bed")
    amplifier.seize()
    stay = subscriber.first("alarm", kind="seizure")["stay"]
    assert (stay["patient"], stay["empty"], stay["revision"] > 0) == (None, False, True)
    began, amplifier.stalled = time.monotonic(), True
    stream_lost("raised")


def test_a_patient_is_not_admitted_to_the_only_bed_that_happens_to_run(broker, subscriber, cli):
    for bed, state in {"7": "monitoring", "8": "offline"}.items():
        status = StatusMessage(bed=bed, state=state, open_alarms=())
        subscriber.publish(f"seizmon/{bed}/status", status.encode(), retain=True)
    assert "name one with --bed: 7, 8" in cli("patient", "P8", "--broker", broker.url)[2]


def test_all_of_it_works_at_the_bedside(broker, subscriber, own, tmp_path):
    where = ("--stream", "absent", "--broker", broker.url, "--data-dir", tmp_path)
    bedside = own(Terminal("run", *where))
    bedside.shows("an unknown patient")
    bedside.press_until("e", lambda: subscriber.all("alarm", marked_by="bedside"))

    def answer(keys, shown):
        asked = bedside.shown.count(b"The bed has")
        bedside.press_until("n", lambda: bedside.shown.count(b"The bed has") > asked)
        bedside.press(keys)
        bedside.shows(shown)

    answer("\tP7\r", "Bed bed1, patient P7")
    answer("P8\r", "EVENT of earlier patient P7")
    answer("\t\t\r", "EMPTY: no patient")
    answer("\t\r", "UNDOING")
    assert subscriber.first("status", time.monotonic())["stay"]["patient"] == "P8"


def test_a_full_disk_leaves_no_earlier_patient_for_the_next_start(small_disk, tmp_path):
    file = StayFile(tmp_path / "data")
    file.write(stays := Stays((new_stay("A"),)))
    small_disk.fill()
    with pytest.raises(OSError, match="space"):
        file.write(stays.beginning(new_stay("B")))
    assert file.read().present.patient is None
