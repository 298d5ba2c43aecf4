"""Live and past EEG in Chromium, with a real station, broker, monitor and LSL stream."""

import json
from datetime import UTC, datetime

import numpy as np
import pytest
from playwright.sync_api import expect

import rig
from support import alarm, read, table

BURST_S = (150, 153)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).press("Enter")


def click_at(page, canvas, share):
    width = page.locator(canvas).bounding_box()["width"]
    page.locator(canvas).click(position={"x": 84 + share * (width - 84), "y": 60})


def go_to(page, time_s):
    with page.expect_response(lambda answer: "hours=4" in answer.url) as answered:
        press(page, "4 h")
    expect(page.locator(".trends[aria-busy=false]")).to_be_visible()
    trends = answered.value.json()["trends"]
    place_s = trends["reels"][-1]["origin_s"] + time_s - trends["from_s"]
    click_at(page, ".trends", place_s / (trends["to_s"] - trends["from_s"]))
    expect(page.locator(".liveness")).to_have_text("PAST EEG")
    expect(page.locator(".eeg[aria-busy=false]")).to_be_visible()


def set_mark(page, name, share):
    press(page, f"Set {name}")
    click_at(page, ".eeg-traces", share)


def test_a_reader_finds_marks_and_exports_what_raised_no_alarm(
    visit, start_station, start_monitor, amplifier, broker, own, cli, tmp_path
):
    def burst(samples):
        is_due = BURST_S[0] <= amplifier.time_s < BURST_S[1]
        return samples + 5000 * is_due

    amplifier.spoil, views = burst, own(rig.Subscriber(broker.port, ("view",)))
    station, monitor = start_station(), start_monitor(amplifier.name, "--send-eeg")
    page = visit(station.url)
    rig.wait_for(lambda: amplifier.time_s > 200, "background")
    amplifier.speed = 1
    assert not any(view["eeg"] for view in views.all("view")), (
        "EEG travels only while someone looks"
    )
    press(page, "Live EEG")
    expect(page.locator(".liveness")).to_have_text("LIVE")
    expect(page.locator(".eeg[aria-busy=false]")).to_be_visible()
    assert page.viewport_size["height"] == 720
    assert page.locator(".eeg-traces").bounding_box()["height"] > 260, "19 rows fit on a laptop"
    amplifier.stalled = True
    expect(page.locator(".liveness")).to_contain_text("NOT LIVE: STOPPED")

    monitor.kill()
    expect(page.locator("#panel")).to_contain_text("This is not up to date")
    monitor.start()
    amplifier.stalled = False
    expect(page.locator(".liveness")).to_have_text("LIVE")
    go_to(page, 151)
    set_mark(page, "onset", 0.2)
    set_mark(page, "end", 0.8)
    press(page, "Declare free of seizures")
    expect(page.locator("#problems")).to_contain_text("must last from 60 s")
    press(page, "Mark a seizure")
    expect(page.locator(".verdict output")).to_contain_text("Saved")
    for time_s, name in ((15, "onset"), (105, "end")):
        go_to(page, time_s)
        set_mark(page, name, 0.5)
    press(page, "Declare free of seizures")
    expect(page.locator(".verdict output")).to_contain_text("Saved")
    press(page, "bed1")
    expect(page.locator(".history h3")).to_contain_text("0 found, 1 missed")

    def is_whole(listed):
        return json.loads(station.ask(f"/api/alarm?bed=bed1&id={listed['alarm_id']}").text)[
            "is_whole"
        ]

    listed = [
        a for a in json.loads(station.ask("/api/history?bed=bed1").text)["alarms"] if a["verdict"]
    ]
    rig.wait_for(lambda: all(map(is_whole, listed)), "the copies")
    assert cli("export", tmp_path / "out", "--data-dir", tmp_path / "desk")[0] == 0
    files = {table(path)[0]["eventType"]: path for path in tmp_path.glob("out/*/*_events.tsv")}
    assert float(table(files["bckg"])[0]["duration"]) == 80
    (mark,) = table(files["sz"])
    samples = read(files["sz"].with_name(files["sz"].name.replace("events.tsv", "eeg.edf")))[1]
    burst_s = np.flatnonzero(samples[0] > 2500)[0] / 250
    assert burst_s - float(mark["onset"]) == pytest.approx(2, abs=0.8)

    old = next(view["live"]["id"] for view in views.all("view") if view["live"])
    assert json.loads(station.ask(f"/api/view?bed=bed1&reel={old}").text)["eeg"]
    assert (
        station.ask("/api/request", {"bed": "bed1", "action": "patient", "patient": "P2"}).status
        == 200
    )
    view = json.loads(station.ask(f"/api/view?bed=bed1&reel={old}&hours=72").text)
    assert (view["eeg"], old in json.dumps(view["trends"])) == (None, False)
    assert station.ask("/api/view?bed=bed1&hours=73").status == 400


def test_a_mark_at_the_live_end_waits_for_its_eeg_is_defended_and_can_be_withdrawn(
    visit, start_station, start_monitor, amplifier, cli, tmp_path
):
    station, _ = start_station(), start_monitor(amplifier.name, "--send-eeg")

    def get(query):
        answer = station.ask(f"/api/{query}")
        return json.loads(answer.text) if answer.status == 200 else {}

    def export():
        assert cli("export", tmp_path / "out", "--data-dir", tmp_path / "desk")[0] == 0
        return sorted(table(path)[0]["eventType"] for path in tmp_path.glob("out/*/*_events.tsv"))

    rig.wait_for(lambda: amplifier.time_s > 130, "background")
    amplifier.speed = 1
    live = rig.wait_for(lambda: get("view?bed=bed1").get("live"), "EEG")
    end_s = live["last_s"]
    stretch = {"verdict": "seizure", "reel": live["id"], "onset_s": end_s - 50, "end_s": end_s}
    assert station.ask("/api/stretch", {"bed": "bed1", "stretch": stretch}).status == 200
    (marked,) = get("history?bed=bed1")["alarms"]
    query = f"alarm?bed=bed1&id={marked['alarm_id']}"
    rig.wait_for(lambda: get(query)["parts"], "a copy")
    assert not get(query)["is_whole"]
    amplifier.speed = 20
    rig.wait_for(lambda: get(query)["is_whole"], "the rest")
    amplifier.speed = 1
    assert max(part["end_s"] for part in get(query)["parts"]) >= end_s + 30

    page = visit(station.url)
    press(page, "Live EEG")
    for time_s, name in ((15, "onset"), (end_s - 20, "end")):
        go_to(page, time_s)
        set_mark(page, name, 0.5)
    press(page, "Declare free of seizures")
    expect(page.locator("#panel")).to_contain_text("has a marked seizure in it. Do you mean it?")
    assert export() == ["sz"]
    press(page, "It is free of seizures")
    expect(page.locator(".verdict output")).to_contain_text("Saved")

    press(page, "bed1")
    page.get_by_role("row").filter(has_text="MARKED SEIZURE").get_by_role("button").press("Enter")
    page.get_by_role("button", name="Withdraw this mark").click()
    expect(page.locator(".verdict output")).to_contain_text("Withdrawn, by")
    assert "missed" not in get("history?bed=bed1")["total"]
    rig.wait_for(lambda: export() == ["bckg"], "an export without it")


def test_the_hour_that_comes_twice_is_told_apart(visit, start_station, heartbeats):
    times = [datetime(2026, 10, 25, hour, 30, tzinfo=UTC) for hour in (0, 1)]
    heartbeats.open_alarms = {"7": [alarm(seq=t.hour, raised_at=t) for t in times]}
    page = visit(start_station().url, timezone_id="Europe/Berlin", locale="en-GB")
    expect(page.locator(".open-alarm h3")).to_contain_text(["2:30:00 CET", "2:30:00 CEST"])
