import asyncio
import json
import sqlite3
from contextlib import aclosing, closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import monitor
from monitor.alarms.journal import Journal
from monitor.alarms.stays import new_stay
from monitor.base.errors import UserError
from monitor.sources.simulator import simulated_layout
from monitor.station.records.alarms import Records, Verdict, today
from monitor.station.records.database import open_database
from monitor.station.records.eeg_store import EegStore, Fate, Part
from monitor.station.records.history import history_of
from monitor.station.records.stays import move
from monitor.station.records.storage import Storage
from monitor.ward.seen import SeenAlarm
from rig.systems import needs_posix, open_in_a_viewer
from support import alarm, eeg, eeg_payloads, info, read, table

SIGNAL = eeg(240, [100, 180])


def payloads_of(change, profile="scalp"):
    return eeg_payloads(SIGNAL, change, profile)


def marks_in(folder, change):
    rows = table(next(folder.rglob(f"*{change.alarm_id}_events.tsv")))
    return [(row["eventType"], float(row["onset"]), float(row["duration"])) for row in rows]


class Desk:
    def __init__(self, folder, room_bytes=1e9):
        self.database = open_database(folder / "station")
        self.records, self.eeg = Records(self.database, 50), EegStore(self.database, room_bytes)

    def take(self, change, verdict=None, profile="scalp", **times):
        """Says whether all of its EEG was kept."""
        self.records.note([(change.bed, change)], {})
        fates = self.eeg.add([Part.of(change.bed, p) for p in payloads_of(change, profile)])
        if verdict:
            self.records.judge(change.bed, change.alarm_id, Verdict(verdict=verdict, **times), "me")
        return set(fates) == {Fate.HELD}

    def close(self):
        self.database.close()


def test_a_file_in_use_costs_an_export_only_itself_and_its_eeg_is_not_freed(own, tmp_path, cli):
    desk, first, second = own(Desk(tmp_path)), alarm(at_s=105), alarm(at_s=185)
    export = ("export", tmp_path / "out", "--data-dir", tmp_path)
    desk.take(first, "seizure")
    assert cli(*export)[0] == 0
    desk.take(second, "seizure")
    with open_in_a_viewer(recording := next(tmp_path.rglob("*.edf"))):
        code, _, error = cli(*export, "--free")
    assert (code, error.startswith(f"seizmon: {recording} is open in another")) == (1, True)
    assert len(table(tmp_path / "out/people.tsv")) == 2
    assert [bool(desk.eeg.index("bed1", a.alarm_id)) for a in (first, second)] == [True, False]


def test_the_quota_takes_the_oldest_unjudged_eeg_and_never_a_judged_one(own, tmp_path, cli):
    desk, alarms = own(Desk(tmp_path, 2.4e6)), [alarm(at_s=105) for _ in range(9)]

    def holding():
        return [i for i, each in enumerate(alarms) if desk.eeg.index("bed1", each.alarm_id)]

    assert all(desk.take(each, "seizure" * (i == 0)) for i, each in enumerate(alarms[:5]))
    assert holding() == [0, 3, 4]
    assert [desk.take(each, "unsure") for each in alarms[5:8]] == [True, True, False]
    assert (holding(), desk.eeg.judged_share() > 0.8) == ([0, 5, 6, 7], True)
    assert (tmp_path / "station/records.sqlite").stat().st_size < 2.45e6

    for _ in range(2):
        assert (
            "Recordings: 4" in cli("export", tmp_path / "out", "--data-dir", tmp_path, "--free")[1]
        )
    assert (desk.take(alarms[8]), holding()) == (True, [7, 8])
    assert "verdicts.tsv only: 3" in cli("export", tmp_path / "new", "--data-dir", tmp_path)[1]
    assert "holds other files" in cli("export", tmp_path, "--data-dir", tmp_path)[2]


def test_a_flood_of_alarms_keeps_those_with_a_verdict(own, tmp_path):
    desk, first = own(Desk(tmp_path)), alarm()
    desk.take(first, "seizure")
    desk.records.note([("bed1", alarm("overload")) for _ in range(200)], {})
    listed = history_of(desk.records, "bed1")["alarms"]
    assert (len(listed), listed[-1]["alarm_id"]) == (51, first.alarm_id)


def test_false_alarms_per_day_count_the_newest_verdicts_on_seizure_alarms(own, tmp_path):
    records = own(Desk(tmp_path)).records
    old = alarm().model_copy(update={"raised_at": alarm().raised_at - timedelta(40)})
    alarms = [alarm(), alarm(), alarm(), alarm("threshold"), old, alarm()]
    records.note([("bed1", each) for each in alarms * 2], {("bed1", "", today()): 6 * 3600})
    for each, verdict in [*((each, "not_seizure") for each in alarms[:5]), (alarms[0], "seizure")]:
        records.judge("bed1", each.alarm_id, Verdict(verdict=verdict), "me")
    history = history_of(records, "bed1")
    assert (history["false_per_day"], history["total"]["unjudged"]) == (8, 1)
    assert history_of(records, "bed2")["false_per_day"] is None
    verdicts = records.alarm("bed1", alarms[0].alarm_id)["verdicts"]
    assert [each["verdict"] for each in verdicts] == ["seizure", "not_seizure"]


def test_an_export_has_the_signal_the_profile_and_every_seizure_in_it(own, tmp_path, cli):
    desk, folder = own(Desk(tmp_path)), tmp_path / "out"
    desk.take(first := alarm(at_s=105), "seizure", onset_s=100, end_s=135, person="A")
    desk.take(alarm(at_s=185))
    desk.take(other := alarm(bed="../Bed 1", at_s=60), "not_seizure", "intracranial")
    assert cli("export", folder, "--data-dir", tmp_path)[0] == 0

    assert marks_in(folder, first) == [("sz", 100, 35), ("uncertain", 185, 55)]
    assert marks_in(folder, other) == [("bckg", 0, 240)]
    people = {row["person"]: folder / row["recording"] for row in table(folder / "people.tsv")}
    assert [info(cli, people[p])["profile"] for p in ("A", "bed ../Bed 1")] == [
        "scalp",
        "intracranial",
    ]
    recording, samples = read(people["A"])
    assert recording.layout.labels == simulated_layout(4).labels
    np.testing.assert_allclose(samples, SIGNAL, atol=0.02)


@pytest.mark.parametrize("kind", ["prolonged_seizure", "threshold", "bad_signal"])
def test_one_files_seizure_is_not_anothers_background(own, tmp_path, cli, kind):
    desk = own(Desk(tmp_path))
    desk.take(false := alarm(at_s=60), "not_seizure")
    desk.take(true := alarm(kind, at_s=105), "seizure", onset_s=100, end_s=130)
    desk.take(alarm("bad_signal", at_s=200))
    assert cli("export", tmp_path / "out", "--data-dir", tmp_path)[0] == 0
    assert marks_in(tmp_path, true) == [("sz", 25, 30)]
    assert marks_in(tmp_path, false) == [("uncertain", 100, 30)]


def test_an_end_before_the_alarm_needs_an_onset(own, tmp_path, cli):
    desk, seizure = own(Desk(tmp_path)), alarm(at_s=105)
    with pytest.raises(UserError, match="move the onset too"):
        desk.take(seizure, "seizure", end_s=103)
    desk.take(seizure, "seizure", onset_s=90, end_s=103)
    assert cli("export", tmp_path / "out", "--data-dir", tmp_path)[0] == 0
    assert marks_in(tmp_path, seizure) == [("sz", 90, 13)]


def test_parts_share_one_commit_and_a_misfit_spoils_no_other(own, tmp_path):
    desk, seizure, statements = own(Desk(tmp_path)), alarm(at_s=105), []
    first, *rest = payloads_of(seizure)
    misfit = payloads_of(seizure, "intracranial")[1]
    desk.database.set_trace_callback(statements.append)
    fates = desk.eeg.add([Part.of("bed1", payload) for payload in (first, misfit, *rest)])
    assert fates == [Fate.HELD, Fate.MISFIT, *[Fate.HELD] * len(rest)]
    assert statements.count("COMMIT") == 1
    assert desk.eeg.progress("bed1", seizure.alarm_id) == (list(range(len(rest) + 1)), True)


def test_an_export_says_which_eeg_is_incomplete(own, tmp_path, cli):
    desk, seizure = own(Desk(tmp_path)), alarm(at_s=105)
    desk.records.note([("bed1", seizure)], {})
    desk.records.judge("bed1", seizure.alarm_id, Verdict(verdict="seizure"), "me")
    payloads = payloads_of(seizure)
    for arriving, word in [(payloads[:5] + payloads[6:], "incomplete"), (payloads, "whole")]:
        desk.eeg.add([Part.of("bed1", payload) for payload in arriving])
        said = cli("export", tmp_path / "out", "--data-dir", tmp_path)[1]
        noted = next(tmp_path.rglob("*.edf")).read_bytes()
        assert ("incomplete" in said) == (b"incomplete" in noted) == (word == "incomplete")
        assert table(tmp_path / "out/verdicts.tsv")[0]["eeg"] == word


@pytest.mark.parametrize(
    "fault",
    [
        {"length": 2499},
        {"length": 300_000},
        {"samples": "AAAA"},
        {"samples": "€"},
        {"steps": [1.0]},
        {"lead": 4},
        {"rate_hz": 0},
        {"start_s": 1e9},
    ],
)
def test_eeg_that_makes_no_sense_is_refused(fault):
    sound = json.loads(payloads_of(alarm())[-1])
    assert Part.of("bed1", json.dumps(sound).encode()).message.length == 2500
    with pytest.raises(ValueError, match=r"\w"):
        Part.of("bed1", json.dumps(sound | fault).encode())


def test_a_damaged_or_newer_file_is_refused_and_left_alone(tmp_path):
    path = tmp_path / "records.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(UserError, match="newer seizmon"):
        open_database(tmp_path)
    path.write_text("no database" * 100)
    with pytest.raises(UserError, match="not a database"):
        open_database(tmp_path)
    assert path.read_text() == "no database" * 100


@needs_posix("Windows lets nobody move an open file")
def test_alarms_wait_while_the_file_cannot_be_written(tmp_path):
    async def night():
        async with aclosing(Storage(tmp_path, 100)) as storage:
            storage.note("bed1", alarm())
            (tmp_path / "records.sqlite").rename(tmp_path / "moved")
            await storage.catch_up()
            assert "not being stored" in storage.problem
            (tmp_path / "moved").rename(tmp_path / "records.sqlite")
            await storage.catch_up()
            assert (storage.problem, len(history_of(storage.records, "bed1")["alarms"])) == (
                None,
                1,
            )

    asyncio.run(night())


def test_an_estimate_is_kept_with_its_alarm_and_a_bad_one_costs_nothing(own, tmp_path):
    records, sent = own(Desk(tmp_path)).records, json.loads(alarm().encode())

    def note(**fields):
        records.note([("bed1", SeenAlarm.model_validate(sent | fields))], {})
        return records.estimate("bed1", (sent | fields)["alarm_id"])

    assert note(onset_s="soon", first_channels=3, side=[], spread="wide") is None
    assert records.alarm("bed1", sent["alarm_id"])["raised_s"] == 75
    found = note(onset_s=70.5, first_channels=["T3", "F7\x1b"], side="left")
    assert found == {"onset_s": 70.5, "first_channels": "T3, F7\\x1b", "side": "left"}
    for number in range(50):
        note(alarm_id=str(number), onset_s=1)
    assert records.estimate("bed1", sent["alarm_id"]) is None


def test_no_clock_decides_whose_an_alarm_is_or_which_came_last(own, tmp_path):
    records, now = own(Desk(tmp_path)).records, datetime.now(UTC)
    first = new_stay("A").model_copy(update={"since": now - timedelta(1)})
    second = new_stay("B").model_copy(update={"since": now + timedelta(minutes=10)})
    records.note_stays({"bed1": (second.id, [second, first])})
    minutes = {50: 11, 400: 5, 900: -55}  # by stream time
    alarms = [
        alarm(at_s=at_s, stay=second, run_id="r", raised_at=now + timedelta(minutes=late))
        for at_s, late in minutes.items()
    ]
    records.note([("bed1", each) for each in alarms[::-1]], {})
    listed = history_of(records, "bed1")["alarms"]
    assert [(row["raised_s"], row["patient"]) for row in listed] == [
        (900, "B"),
        (400, "B"),
        (50, "B"),
    ]


def test_a_typed_code_does_not_follow_an_alarm_that_is_moved(own, tmp_path, cli):
    desk, seizure = own(Desk(tmp_path)), alarm(at_s=105, stay=new_stay())
    desk.take(seizure, "seizure", person="typed")
    with pytest.raises(UserError, match="no such stay"):
        move(desk.records, "bed1", seizure.alarm_id, "other", "me")
    move(desk.records, "bed1", seizure.alarm_id, "", "me")
    assert cli("export", tmp_path / "out", "--data-dir", tmp_path)[0] == 0
    assert [row["person"] for row in table(tmp_path / "out/people.tsv")] == ["bed bed1"]
    assert table(tmp_path / "out/moves.tsv")[0]["was"] == "typed"


@pytest.mark.parametrize(
    ("kind", "patient", "marks"),
    [
        ("threshold", "B", [("bckg", 0, 240)]),
        ("threshold", "A", [("uncertain", 10, 120)]),
        ("seizure", "A", [("uncertain", 10, 230)]),
    ],
)
def test_an_alarm_with_no_known_end_is_bounded_or_named(own, tmp_path, cli, kind, patient, marks):
    desk, stays = own(Desk(tmp_path)), {code: new_stay(code) for code in "AB"}
    by = {"marked_by": "Ana"} if kind == "threshold" else {}
    desk.records.note([("bed1", alarm(kind, at_s=10, stay=stays["A"], run_id="r", **by))], {})
    desk.take(quiet := alarm(at_s=110, stay=stays[patient], run_id="r"), "not_seizure")
    said = cli("export", tmp_path / "out", "--data-dir", tmp_path)[1]
    assert (marks_in(tmp_path, quiet), "end is not known" in said) == (marks, patient == "A")


def test_open_alarms_keep_their_eeg_and_what_does_not_fit_is_told(tmp_path):
    async def night():
        async with aclosing(Storage(tmp_path, 1.5)) as storage:
            closed, *alarms = (alarm(at_s=105) for _ in range(3))
            storage.open_alarms = lambda: {("bed1", each.alarm_id) for each in alarms}
            for each in (closed, *alarms):
                storage.note("bed1", each)
            await storage.keep_eeg([Part.of("bed1", payload) for payload in payloads_of(closed)])
            for pair in zip(*map(payloads_of, alarms), strict=True):
                await storage.keep_eeg([Part.of("bed1", payload) for payload in pair])
            await storage.keep_eeg([Part.of("bed1", payloads_of(alarms[0])[0])])
            held = [storage.eeg.progress("bed1", each.alarm_id)[0] for each in (closed, *alarms)]
            assert [parts[:15] for parts in held] == [[], list(range(15)), list(range(15))]
            assert "EEG of bed bed1 does not fit" in storage.problem
            assert storage.records.alarm("bed1", alarms[1].alarm_id)["lacked_room"]

    asyncio.run(night())


def test_a_python_with_too_old_an_sqlite_is_told_so_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 22, 0))
    with pytest.raises(UserError, match=r"needs 3\.25"):
        open_database(tmp_path)
    with closing(Journal(tmp_path)) as journal, pytest.raises(UserError, match=r"needs 3\.25"):
        journal.restore()
    sources = (path.read_text("utf-8") for path in Path(monitor.__file__).parent.rglob("*.py"))
    assert not any("ON CONFLICT DO" in text for text in sources), "that form needs 3.35"
