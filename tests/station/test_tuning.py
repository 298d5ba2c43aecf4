"""Tuning a real bed, by command and on the page in Chromium."""

import time
from contextlib import closing

import pytest
from playwright.sync_api import expect

from monitor.alarms.stays import new_stay
from monitor.payloads.status import Outlook
from monitor.station.records.alarms import Records, Verdict
from monitor.station.records.database import open_database
from monitor.station.records.tuning import preview_of
from support import alarm


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


def test_a_tuning_is_recorded_and_shown_outlasts_a_restart_and_ends_with_the_stay(
    visit, start_station, monitor, amplifier, subscriber, broker, start, cli, tmp_path
):
    def tell(*args):
        command = start(*args, "--broker", broker.url, "--by", "Ana")
        return command.child.wait(60), command.output

    page = visit(start_station().url)
    page.locator("#name").fill("Ben")
    amplifier.seize()
    subscriber.first("alarm", kind="seizure", state="ended")
    began = time.monotonic()
    for wrong, cause in {"1,2,3,4": "nothing to watch", "1,[b]9": "no channel '[b]9'"}.items():
        code, said = tell("tune", "--ignore", wrong, "--sensitivity", "low")
        assert (code, cause in said) == (2, True), said
    code, said = tell("tune", "--sensitivity", "low")
    assert (code, "about 1 of this stay's 1 seizure alarms" in said) == (0, True), said
    expect(page.locator(".tuning")).to_have_text("Tuned by Ana: low sensitivity")

    press(page, "Tune")
    page.get_by_label("Sensitivity").select_option("high")
    expect(page.locator("#panel")).to_contain_text("kept 1 of this stay's 1 seizure alarms")
    page.get_by_label("Channels to ignore").fill("2, ")
    press(page, "Ignore just these")
    expect(page.locator(".tuning")).to_contain_text("by Ben: low sensitivity, ignoring")
    assert {status["state"] for status in subscriber.all("status", began)} == {"monitoring"}
    assert "Ben tuned the bed to low" in cli("log", "--data-dir", tmp_path / "data")[1]

    amplifier.stalled = True
    subscriber.first("alarm", kind="stream_lost")
    monitor.kill()  # while an alarm is active
    amplifier.stalled = False
    monitor.start()
    status = subscriber.first("status", time.monotonic(), state="monitoring")
    (ignored,) = status["stays"][0]["tuning"]["ignored"]
    assert (status["sensitivity"], status["outlook"]["kept"]["low"]) == ("low", 1)
    amplifier.seize()
    assert (
        ignored
        not in subscriber.first("alarm", time.monotonic(), kind="seizure", state="raised")[
            "channels"
        ]
    )

    tell("patient", "B")
    expect(page.locator(".tuning")).to_have_count(0)
    assert "normal sensitivity, and ignores no channel" in tell("tune")[1]
    tell("patient", "--undo")
    expect(page.locator(".tuning")).to_have_count(1)
    assert tell("tune", "--sensitivity", "normal", "--ignore", "none")[0] == 0
    expect(page.locator(".tuning")).to_have_count(0)


def test_the_forecast_names_the_confirmed_seizure_that_would_be_lost(tmp_path):
    with closing(open_database(tmp_path)) as database:
        records, stay, ids = Records(database, 50), new_stay("A"), []
        records.note_stays({"bed1": (stay.id, [stay])})
        said = [(0.9, "seizure"), (0.3, "not_seizure"), (0.2, "seizure"), (None, "unsure")]
        for seq, (confidence, verdict) in enumerate(said, 1):
            change = alarm(seq=seq, at_s=100.0 * seq, stay=stay, confidence=confidence)
            records.note([("bed1", change)], {})
            records.judge("bed1", change.alarm_id, Verdict(verdict=verdict), "Ana")
            ids.append(change.alarm_id)
        records.note([("bed1", alarm(seq=9, stay=new_stay("earlier"), confidence=0.1))], {})
        bars = {"low": 0.5, "normal": 0.25, "high": 0.1}
        outlook = Outlook(rings_from=bars, kept=dict.fromkeys(bars, 0))
        preview = preview_of(records, "bed1", "normal", outlook)
    assert (preview["alarms"], preview["confirmed"]) == (4, 2)
    counts = [(level["kept"], level["found"]) for level in preview["levels"].values()]
    assert counts == [(2, 1), (4, 2), (4, 2)]
    assert [row["alarm_id"] for row in preview["levels"]["low"]["changed"]] == [ids[2], ids[1]]


@pytest.mark.parametrize("nothing", ["", " ", ",", " , ,"])
def test_only_the_word_none_clears_the_ignored_channels(cli, nothing):
    code, _, said = cli("tune", "--ignore", nothing)
    assert (code, "say none" in said) == (2, True)
