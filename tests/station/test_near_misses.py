"""Confidence and near misses, from a real bed to the page in Chromium and to an export."""

import numpy as np
import pytest
from playwright.sync_api import expect

import rig
from monitor.base.confidence import confidence_word
from support import RATE, read, table

BURSTS = {70: (20, 4), 130: (25, 3), 190: (60, 2)}
"""Rhythms that are too weak or too short for an alarm: µV and seconds, by their start."""


def press(page, name):
    page.get_by_role("button", name=name).first.press("Enter")


def test_a_near_miss_outlasts_both_ends_and_is_judged_and_exported(
    visit, start_station, start_monitor, amplifier, subscriber, cli, tmp_path
):
    def with_bursts(samples):
        t = amplifier.time_s + np.arange(samples.shape[1]) / RATE
        size = sum(uv * (at <= t) * (t < at + length) for at, (uv, length) in BURSTS.items())
        samples[:2] += size * (np.sin(2 * np.pi * 6 * t) + 0.4 * np.sin(2 * np.pi * 12 * t))
        return samples

    amplifier.spoil = with_bursts
    monitor = start_monitor(amplifier.name, "--send-eeg")
    rig.wait_for(lambda: amplifier.time_s > 260, "the bursts")
    rig.wait_for(lambda: subscriber.all("status")[-1]["last_near_miss"], "a near miss")
    assert not subscriber.all("alarm", kind="seizure"), "a near miss never rings"
    monitor.kill()
    amplifier.speed = 2
    monitor.start()

    page = visit(start_station().url, viewport={"width": 1366, "height": 768})
    press(page, "bed1")
    expect(page.locator(".history")).not_to_contain_text("Near misses (0)")
    press(page, "Near misses")
    expect(page.locator("#panel h2")).to_contain_text("NEAR MISS")
    expect(page.locator(".review > p").first).to_contain_text("Ordinary EEG scores this high")
    ward = f"{page.url}api/ward"  # which rings until the restarted monitor has its signal
    rig.wait_for(lambda: not page.request.get(ward).json()["causes"], "silence")

    def judge():
        page.keyboard.press("1")
        return page.locator(".done output").inner_text().startswith("1 of")

    expect(page.locator(".eeg[aria-busy=false]")).to_be_visible()
    assert page.locator(".eeg-traces").bounding_box()["height"] >= 0.6 * 768
    rig.wait_for(judge, "verdict", 20)
    page.keyboard.press("u")
    expect(page.locator(".done output")).to_contain_text("0 of")
    page.get_by_role("button", name="Seizure", exact=True).click()
    expect(page.locator(".done output")).to_contain_text("1 of")
    press(page, "bed1")
    expect(page.locator(".history h3")).to_contain_text("0 found, 1 missed")

    def export():
        said = cli("export", tmp_path / "out", "--data-dir", tmp_path / "desk")[1]
        return "Recordings: 1" in said and "incomplete" not in said

    rig.wait_for(export, "whole EEG")
    (mark,) = table(next(tmp_path.glob("out/*/*_events.tsv")))
    recording, _ = read(next(tmp_path.glob("out/*/*.edf")))
    first_s = next(float(n.text.split()[-2]) for n in recording.annotations() if "export" in n.text)
    assert mark["eventType"] == "sz"
    assert any(first_s + float(mark["onset"]) == pytest.approx(at, abs=4) for at in BURSTS)


def test_confidence_rises_while_an_alarm_runs_without_raising_it_again(
    visit, start_station, monitor, amplifier, subscriber, webhook
):
    env = {"SEIZMON_NOTIFY_URLS": webhook.url}
    page = visit(start_station(config="[station]\nescalate_after_s = 0", env=env).url)
    amplifier.speed = 5
    amplifier.seize()
    expect(page.locator(".sureness")).to_contain_text("evidence so far")
    assert "evidence" in webhook.hears("seizure")
    ended = subscriber.first("alarm", kind="seizure", state="ended")
    expect(page.locator(".sureness")).to_have_text(
        f"{confidence_word(ended['confidence'])} evidence"
    )
    raised, last = (change for change in subscriber.changes() if change["kind"] == "seizure")
    listed = [a for status in subscriber.all("status") for a in status["open_alarms"]]
    running = [alarm["confidence"] for alarm in listed if alarm["seq"] == raised["seq"]]
    assert running == sorted(running)
    assert raised["confidence"] < running[-1] <= last["confidence"]
