"""A bed's past EEG and trends, from samples to the answers to looks, on a real file."""

import asyncio
import shutil
import sqlite3
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.alarms.stays import Stays, new_stay
from monitor.base import tasks
from monitor.base.chunk import Layout
from monitor.base.settings.alarms import EegSettings
from monitor.eeg.packing import unpack
from monitor.live.eeg import past as past_eeg
from monitor.live.eeg.past import PastEeg
from monitor.live.eeg.past_file import LEFT_FREE_BYTES
from monitor.live.eeg.trends import columns_of
from monitor.payloads.past import MEASURES, TREND_ROWS, LookMessage
from support import RATE, alarm, cutter_for, eeg, span, steps_of

LAYOUT = Layout(("T3", "T4"), RATE, ("uV", "uV"))
FIRST = Stays((new_stay("A"),))


def values_of(packed):
    return unpack(packed.samples, packed.length, packed.offsets, packed.steps)


def run_bed(
    folder, signal, *looks, steps=(), stays=FIRST, gap=(1e9, 0), each_second=None, **settings
):
    """One run of a monitor. A look is a dict, where the reel `own` stands for this run's."""

    async def run():
        past = PastEeg("bed1", folder, EegSettings(**settings), stays)
        cutter = cutter_for(LAYOUT)
        for second in range(signal.shape[1] // RATE):
            at_s, own = second + gap[1] * (second >= gap[0]), steps[second : second + 1]
            if each_second:
                each_second(second)
            past.add(cutter, (at_s, at_s + 1), own, past_eeg.time.monotonic())
            cutter.signal.write(at_s, signal[:, span(second, second + 1)])
            cutter.add_trends(own)
            if second == 75:
                past.follow(alarm())
            if second % 50 == 49:
                past.store()
                await past.answer(LookMessage(id="wait for the disk", reel="none"))
        own = (await past.answer(LookMessage(id="1"))).live.id
        asked = [look | {"reel": own} if look.get("reel") == "own" else look for look in looks]
        views = [await past.answer(LookMessage(id="2", **look)) for look in asked]
        past.close()
        await asyncio.sleep(0.05)
        return views

    return tasks.run(run())


def test_the_trends_and_the_eeg_are_those_of_the_signal_and_outlast_a_restart(tmp_path):
    signal = eeg(200, channels=2)
    signal[1, span(100, 120)] += 400 * np.sin(2 * np.pi * 7 * np.arange(20 * RATE) / RATE)
    steps = steps_of(signal, layout=LAYOUT, measure=True)
    (live,) = run_bed(tmp_path, signal, {"reel": "own", "from_s": 197}, steps=steps)
    np.testing.assert_allclose(values_of(live.eeg), signal[:, span(197, 200)], atol=0.02)

    looks = ({"hours": 1}, {"reel": live.live.id, "from_s": 105})
    view, past = run_bed(tmp_path, signal[:, span(0, 50)], *looks)
    np.testing.assert_allclose(values_of(past.eeg), signal[:, span(100, 110)], atol=0.02)
    trends, (second, first) = view.trends, view.trends.reels
    assert second.origin_s == pytest.approx(first.origin_s + 200), "a fast replay overlaps none"
    rows, column = values_of(trends), 110
    left, right = rows[: -len(MEASURES), column].reshape(2, -1)
    assert (right.argmax() + 1, right[6] - left[6] > 20) == (7, True)
    amplitude, score, *_ = rows[-len(MEASURES) :]
    assert amplitude[column] == pytest.approx((400 / 2**0.5 + amplitude[50]) / 2, rel=0.1)
    assert score[column] == pytest.approx(
        max(s.concern.max() for s in steps[110:120]) / 2, abs=0.01
    )
    assert np.subtract(trends.unwatched, trends.from_s).round().tolist() == [[0, 40], [200, 250]]
    assert [(e.reel, e.kind, e.start_s) for e in trends.events] == [(first.id, "seizure", 75)]

    (view,) = run_bed(
        tmp_path, signal[:, span(0, 50)], {"hours": 72}, stays=FIRST.beginning(new_stay("B"))
    )
    assert (len(view.trends.reels), view.trends.events) == (1, ())


def test_a_leap_of_the_amplifier_s_clock_costs_no_trends(tmp_path):
    (view,) = run_bed(tmp_path, eeg(100, channels=2), {"hours": 1}, gap=(45, 3e7))
    assert [reel.last_s for reel in view.trends.reels] == [3e7 + 100, 45]
    assert view.trends.to_s - view.trends.from_s == pytest.approx(100, abs=1)


def test_a_brief_peak_shows_in_three_days_and_a_gap_stays_empty():
    starts_s = np.delete(np.arange(0, 72 * 3600, 10.0), range(5000, 6000))
    rows = np.ones((len(starts_s), TREND_ROWS), np.float32)
    rows[100] = 30
    packed = columns_of(np.column_stack([starts_s, starts_s + 10]), rows, 0, 72 * 3600)
    amplitude = unpack(**packed)[-len(MEASURES)]
    assert np.flatnonzero(amplitude > 29).tolist() == [1000 // 216]
    assert np.flatnonzero(np.isnan(amplitude)).tolist() == list(range(232, 277))


@pytest.mark.parametrize("limit", ["quota", "disk"])
def test_the_oldest_eeg_gives_way_and_the_trends_stay(tmp_path, monkeypatch, limit):
    path = tmp_path / "past.sqlite"

    def usage(_):
        return SimpleNamespace(free=LEFT_FREE_BYTES + 3e5 - size())

    def size():
        return path.stat().st_size if path.exists() else 0

    if limit == "disk":
        monkeypatch.setattr(shutil, "disk_usage", usage)
    looks = ({"hours": 1}, {"reel": "own", "from_s": 0}, {"reel": "own", "from_s": 370})
    quota_mb = 0.3 if limit == "quota" else 100
    view, oldest, newer = run_bed(tmp_path, eeg(500, channels=2), *looks, quota_mb=quota_mb)
    assert (oldest.eeg, newer.eeg.start_s, 2e5 < size() < 3.2e5) == (None, 370, True)
    assert view.trends.to_s - view.trends.from_s == pytest.approx(500)
    assert ("nearly full" in str(view.problem)) == (limit == "disk")


@pytest.fixture
def clocks(monkeypatch):
    """How far the bed's two clocks are ahead of the true ones."""
    ahead = SimpleNamespace(wall_s=0.0, steady_s=0.0)
    shifted = SimpleNamespace(
        time=lambda: time.time() + ahead.wall_s + ahead.steady_s,
        monotonic=lambda: time.monotonic() + ahead.steady_s,
    )
    for module in ("past", "blocks", "past_file"):
        monkeypatch.setattr(f"monitor.live.eeg.{module}.time", shifted)
    return ahead


def test_eeg_expires_as_the_monitor_runs_and_before_trends_do(tmp_path, clocks):
    def wait_a_day(second):
        clocks.steady_s = 25 * 3600 * (second >= 50)

    signal = eeg(100, channels=2)
    (old,) = run_bed(tmp_path, signal[:, span(0, 50)], {})
    looks = ({"hours": 24}, {"hours": 72}, {"reel": old.live.id})
    day, days, past = run_bed(tmp_path, signal, *looks, each_second=wait_a_day)
    assert (past.reel.id, past.eeg) == (old.live.id, None)
    assert [np.isfinite(values_of(view.trends)[0, 0]) for view in (day, days)] == [False, True]


@pytest.mark.parametrize("step_s", [3600, -3600, 2 * 86_400])
@pytest.mark.parametrize("lasting_s", [20, 1000])
def test_a_step_of_the_clock_paints_and_deletes_nothing(tmp_path, clocks, step_s, lasting_s):
    def step(second):
        clocks.wall_s = step_s * (140 <= second < 140 + lasting_s)

    looks = ({"hours": 1}, {"reel": "own", "from_s": 0})
    view, oldest = run_bed(tmp_path, eeg(200, channels=2), *looks, each_second=step)
    assert (view.trends.to_s - view.trends.from_s, oldest.eeg.start_s) == (pytest.approx(200), 0)
    assert view.live.clock_s + 200 == pytest.approx(time.time() + clocks.wall_s, abs=60)


def test_a_clock_that_is_set_right_soon_after_a_start_paints_nothing(tmp_path, clocks):
    def set_right(second):
        clocks.wall_s = 5 * 86_400 * (second < 60)

    run_bed(tmp_path, signal := eeg(150, channels=2), {})
    set_right(0)
    (view,) = run_bed(tmp_path, signal, {"hours": 1}, each_second=set_right)
    assert view.trends.to_s - view.trends.from_s == pytest.approx(300, abs=30)


def test_a_start_under_a_wrong_clock_deletes_nothing(tmp_path, clocks):
    (old,) = run_bed(tmp_path, signal := eeg(50, channels=2), {})
    clocks.wall_s = 400 * 86_400
    (past,) = run_bed(tmp_path, signal, {"reel": old.live.id})
    assert past.eeg.start_s == 0


@pytest.mark.parametrize("cause", ["damaged", "newer"])
def test_a_file_that_cannot_be_used_is_named_and_left_alone_and_live_eeg_goes_on(tmp_path, cause):
    path = tmp_path / "past.sqlite"
    with closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 3")
    path.write_bytes(before := path.read_bytes() if cause == "newer" else b"junk" * 2000)
    (view,) = run_bed(tmp_path, eeg(50, channels=2), {"reel": "own", "from_s": 49})
    assert (cause in view.problem, view.eeg.length, path.read_bytes()) == (True, RATE, before)
