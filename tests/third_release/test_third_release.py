"""What commit a3b2114 stored and understood. That commit wrote the other files here."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from filelock import FileLock

import rig
import rig.browser
from monitor.eeg.packing import unpack
from monitor.station.records.database import open_database
from support import table

HERE = Path(__file__).parent


def restore(name, folder):
    folder.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / f"{name}.sqlite")) as database:
        database.executescript((HERE / f"{name}.sql").read_text())
    return folder


def test_its_records_and_ward_open_whole(broker, own, cli, tmp_path):
    shutil.copy(HERE / "ward.json", folder := restore("records", tmp_path / "desk/station"))
    station = own(rig.browser.Station(tmp_path, broker.url))

    def listed(query):
        alarms = json.loads(station.ask(f"/api/history?bed=bed1{query}").text)["alarms"]
        return [(alarm["alarm_id"], alarm["kind"], alarm["patient"]) for alarm in alarms]

    assert listed("") == [
        ("marked", "marked_seizure", "B"),
        ("b", "seizure", "B"),
        ("admitted", "admission", "B"),
    ]
    assert listed("&earlier") == [("a", "seizure", "A"), ("before", "seizure", None)]
    alarm = json.loads(station.ask("/api/alarm?bed=bed1&id=a").text)
    assert (alarm["estimate"]["side"], alarm["is_whole"]) == ("left", True)
    assert [alarm["id"] for alarm in station.picture()["beds"][0]["alarms"]] == ["b"]
    assert cli("export", tmp_path / "out", "--data-dir", tmp_path / "desk")[0] == 0
    assert [row["person"] for row in table(tmp_path / "out/people.tsv")] == ["A", "B"]
    with closing(open_database(folder)) as database:
        query = """SELECT patient, total(seconds) FROM watched LEFT JOIN stays ON id = stay_id
            GROUP BY patient"""
        assert dict(map(tuple, database.execute(query))) == {None: 100, "A": 2000, "B": 30_400}


def test_an_export_does_not_upgrade_the_records_under_its_running_station(cli, tmp_path):
    before = (restore("records", tmp_path / "station") / "records.sqlite").read_bytes()
    with FileLock(tmp_path / "station/station.lock"):
        assert "earlier release" in cli("export", tmp_path / "out", "--data-dir", tmp_path)[2]
    assert (tmp_path / "station/records.sqlite").read_bytes() == before


@pytest.mark.parametrize("name", ["alarm", "status", "view", "eeg"])
def test_today_s_schemas_require_nothing_that_it_does_not_send(name):
    def required(folder):
        schema = json.loads((folder / f"{name}.json").read_text())
        parts = {"": schema, **schema.get("$defs", {})}
        return {title: set(part.get("required", ())) for title, part in parts.items()}

    now = required(HERE.parents[1] / "docs/schemas")
    assert all(now[title] <= fields for title, fields in required(HERE).items())


def test_its_stay_and_past_eeg_open_whole_and_its_schemas_hold(
    broker, own, start_monitor, amplifier, cli, tmp_path
):
    shutil.copy(HERE / "stay.json", restore("past", tmp_path / "data/beds/bed1"))
    heard = own(rig.Subscriber(broker.port, ("alarm", "status", "view", "eeg")))
    start_monitor(amplifier.name, "--send-eeg")
    stay = heard.first("status", state="monitoring")["stay"]
    assert json.loads((HERE / "stay.json").read_text())["stay"].items() <= stay.items()

    def look(**asked):
        heard.publish("seizmon/bed1/look", json.dumps({"id": (key := str(asked)), **asked}))
        return heard.first("view", id=key)

    view = look(hours=72)
    old = [reel for reel in view["trends"]["reels"] if not reel["run_id"]]
    assert [(reel["since"], reel["last_s"]) for reel in old] == [(view["since"], 20)]
    assert [(e["reel"], e["start_s"]) for e in view["trends"]["events"]] == [(old[0]["id"], 15)]
    eeg = look(reel=old[0]["id"], from_s=10)["eeg"]
    samples = unpack(*(eeg[key] for key in ("samples", "length", "offsets", "steps")))
    assert samples[0] == pytest.approx(np.arange(1000) % 100, abs=0.01)

    for request in (["mark"], ["patient", "B2", "--correct"], ["patient", "--discharge"]):
        assert cli(*request, "--broker", broker.url)[0] == 0
    heard.first("status", stay=None)
    heard.first("eeg", last=True)
    for name in ("alarm", "status", "view", "eeg"):
        schema = jsonschema.Draft202012Validator(json.loads((HERE / f"{name}.json").read_text()))
        for payload in heard.all(name):
            schema.validate(payload)
