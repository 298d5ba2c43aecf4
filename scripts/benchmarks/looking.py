"""Times looking at a real bed of 128 channels in Chromium, and what that costs its alarms.

    python scripts/benchmarks/looking.py [SECONDS]

The bed starts with a day of made-up past. Its alarms are then timed for SECONDS, 600 by default,
while live viewing goes on and off in turns. It needs Mosquitto, Chromium and 5 GB of disk space.
"""

import sqlite3
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
from playwright.sync_api import Page

import rig
import rig.browser
from benchmarks.live import touchy_rules
from monitor.alarms.journal import bed_folder
from monitor.alarms.stays import Stays, new_stay
from monitor.base.settings.alarms import EegSettings
from monitor.eeg.parts import PartCutter
from monitor.eeg.recent import RecentEeg
from monitor.live.eeg.blocks import BlockCutter
from monitor.live.eeg.past_file import FILE_NAME, PastFile, steady_s
from monitor.live.requests.stay_file import StayFile
from monitor.sources.simulator import simulated_layout

CHANNELS, DAY_S, TURN_S = 128, 86_400, 10
_OPEN = ".eeg[aria-busy=false]"


def _fill_a_day(folder: Path) -> None:
    """One block of noise, over and over."""
    folder.mkdir(parents=True)
    cutter = PartCutter(RecentEeg(simulated_layout(CHANNELS), 60), "intracranial", EegSettings())
    StayFile(folder).write(Stays((stay := new_stay("P1"),)))
    blocks, began = BlockCutter("bed1", cutter, stay, None, 0.0), time.time() - DAY_S
    blocks.add(steady_s() - DAY_S, ())
    cutter.signal.write(0.0, np.random.default_rng(0).normal(scale=20, size=(CHANNELS, 2500)))
    PastFile(folder, EegSettings(), stay).add(block := blocks.cut()[0]())
    block_s, payload, row = block.reel.block_s, block.eeg.encode(), block.trends.tobytes()
    with closing(sqlite3.connect(folder / FILE_NAME)) as database, database:
        for number in range(1, count := int(DAY_S / block_s)):
            key, start_s = (blocks.id, number), number * block_s
            moved = payload.replace('"start_s":0.0', f'"start_s":{start_s}', 1)
            at = began + start_s
            database.execute(
                "INSERT INTO eeg VALUES (?, ?, ?, ?, ?)", (*key, began, start_s, moved)
            )
            database.execute(
                "INSERT INTO trends VALUES (?, ?, ?, ?, 1, ?, ?)", (*key, at, block_s, start_s, row)
            )
        database.execute("UPDATE reels SET last_s = ?", [count * block_s])


def _press(page: Page, name: str) -> None:
    page.get_by_role("button", name=name, exact=True).press("Enter")


def _opening(page: Page) -> None:
    _press(page, "Live EEG")
    page.wait_for_selector(_OPEN)
    trends_s, eeg_s = [], []
    for share in (0.1, 0.7, 0.3, 0.9, 0.5):
        began = time.monotonic()
        _press(page, "24 h")
        page.wait_for_selector(".trends[aria-busy=false]")
        trends_s.append(time.monotonic() - began)
        before = page.inner_text(".eeg-readout").split(" · ")[0][:5]
        began = time.monotonic()
        page.click(".trends", position={"x": 100 + 1200 * share, "y": 50})
        page.wait_for_selector(f"{_OPEN} .eeg-readout:not(:has-text('{before}'))")
        eeg_s.append(time.monotonic() - began)
    print(f"A day of trends opened in {np.round(trends_s, 2)} s")
    print(f"A moment's EEG opened in {np.round(eeg_s, 2)} s")
    _press(page, "Close")


def _latency(page: Page, amplifier: rig.Amplifier, heard: rig.Subscriber, run_s: float) -> None:
    delays_ms: dict[bool, list[float]] = {True: [], False: []}
    behind_s = []
    for turn in range(round(run_s / TURN_S)):
        if is_on := turn % 4 in (1, 2):
            _press(page, "Live EEG")
            page.wait_for_selector(_OPEN)
        began = time.monotonic()
        while time.monotonic() < began + TURN_S:
            page.wait_for_timeout(900)
            if is_on:  # the readout has the page's start, rounded down to a second
                start = page.inner_text(".eeg-readout").partition("(")[2].partition(")")[0]
                start_s = np.dot([int(part) for part in start.split(":")], [3600, 60, 1])
                behind_s.append(amplifier.time_s - start_s - 10.5)
        delays_ms[is_on] += [
            1e3 * (at - amplifier.pushed_at[alarm["stream_time_s"]])
            for at, channel, alarm in heard.received.copy()
            if channel == "alarm" and at > began and alarm["state"] == "raised"
            if alarm["channels"]
        ]
        if is_on:
            _press(page, "Close")
    median_s, worst_s = np.quantile(behind_s, [0.5, 1])
    print(f"Live traces were a median {median_s:.1f} s behind; at worst {worst_s:.1f} s, ±0.5 s")
    for is_on, ms in delays_ms.items():
        median, slow = np.quantile(ms, [0.5, 0.9])
        viewing = "on" if is_on else "off"
        print(f"Viewing {viewing}: {len(ms)} alarms; median {median:.1f} ms, 90% {slow:.1f} ms")


def main(folder: Path, run_s: float) -> None:
    _fill_a_day(bed_folder(folder, "bed1"))
    with ExitStack() as stack:
        broker = stack.enter_context(closing(rig.Mosquitto(folder)))
        heard = stack.enter_context(closing(rig.Subscriber(broker.port)))
        amplifier = stack.enter_context(closing(rig.Amplifier(CHANNELS, speed=8)))
        args = ("--stream", amplifier.name, "--broker", broker.url, "--data-dir", folder)
        extras = ("--config", touchy_rules(folder), "--send-eeg")
        stack.enter_context(closing(rig.seizmon(folder / "run.log", "run", *args, *extras)))
        station = stack.enter_context(closing(rig.browser.Station(folder, broker.url)))
        browser = stack.enter_context(rig.browser.chromium())
        heard.first("status", state="monitoring")
        amplifier.speed = 1
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.goto(station.url)
        _opening(page)
        _latency(page, amplifier, heard, run_s)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), float(sys.argv[1]) if sys.argv[1:] else 600.0)
