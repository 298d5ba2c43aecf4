"""Measures `seizmon review` in Chromium.

    python -m benchmarks.reviewing archive ../shared/recordings/scalp-*
    python -m benchmarks.reviewing week

`archive` judges 50 entries by keyboard, kills the server, and gives the verdicts to `evaluate` and
`train`. `week` opens a day and a week of 128 simulated channels.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median

import numpy as np
import psutil
from playwright.sync_api import Browser, Page

import rig.browser
from monitor.archive.review.index import read_index, write_index
from monitor.base.receipts import read_receipt, write_receipt
from monitor.eeg.edf_writer import edf_bytes
from monitor.sources.cutting import between
from monitor.sources.simulator import simulate, simulated_layout

ENTRIES, CHANNELS, HOUR_S, MOMENTS = 50, 128, 3600, 20
_BEGAN = datetime(2026, 1, 5, tzinfo=UTC)
# From a key to the frame in which other EEG is whole.
_TIMER = """(key) => {
  const shown = () => ["#panel h2", ".eeg[aria-busy=false] .eeg-readout"]
    .map((selector) => document.querySelector(selector)?.textContent);
  const before = shown();
  window.drawn = new Promise((resolve) => addEventListener("keydown", function start(event) {
    if (event.key !== key) return;
    removeEventListener("keydown", start, true);
    const look = () => {
      const now = shown();
      if (now[1] && String(now) !== String(before)) resolve(performance.now() - event.timeStamp);
      else requestAnimationFrame(look);
    };
    requestAnimationFrame(look);
  }, true));
}"""
_DRAWN = ".eeg[aria-busy=false]"


def _seizmon(*args: object) -> str:
    command = [sys.executable, "-m", "monitor", *map(str, args)]
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def _timed_s(page: Page, key: str) -> float:
    page.evaluate(_TIMER, key)
    page.keyboard.press(key)
    return float(page.evaluate("drawn")) / 1000


def _spread(times_s: Sequence[float]) -> str:
    return f"median {median(times_s):.2f} s, slowest {max(times_s):.2f} s"


def _open(browser: Browser, url: str) -> tuple[Page, float]:
    page, began = browser.new_page(viewport={"width": 1366, "height": 768}), time.monotonic()
    page.goto(url)
    page.wait_for_selector(_DRAWN)
    return page, time.monotonic() - began


def _archive(browser: Browser, folder: Path, archive: Sequence[Path]) -> None:
    """An entry is called a seizure if the recording marks it as one."""
    _seizmon("analyze", *archive, "--out", results := folder / "results")
    with closing(rig.browser.Review(folder, results)) as review:
        page, times_s = _open(browser, review.url)[0], []
        for _ in range(ENTRIES):
            page.wait_for_timeout(300)
            times_s.append(_timed_s(page, "1" if "mark" in page.inner_text("#panel h2") else "2"))
        print(f"{page.inner_text('.done output')}; the next was drawn after a {_spread(times_s)}")
    marks = ("--marks", results / "marks")
    tables = (path.read_text(encoding="utf-8") for path in results.glob("marks/**/*.tsv"))
    print("After a kill, rows with a verdict:", sum(text.count("\tverdict\t") for text in tables))
    total = json.loads(_seizmon("evaluate", *archive, "--json", *marks))["total"]
    print("evaluate:", {key: total[key] for key in ("seizures", "found", "false")})
    print(
        "train:", _seizmon("train", *archive, "--out", folder / "m.json", *marks).splitlines()[-1]
    )


def _repeat(results: Path, hours: int) -> None:
    """Lists the one analysed hour again and again, as files that were joined."""
    hour = replace(read_index(results)[0], name="0", night="0")
    receipt = read_receipt(results / "hour_events.tsv")
    assert receipt
    for number in range(hours):
        began = (_BEGAN + timedelta(hours=number)).replace(tzinfo=None)
        summary = receipt.summary | {"offset_s": number * HOUR_S, "clock_start": began}
        write_receipt(
            results / f"{number}_events.tsv", receipt.model_copy(update={"summary": summary})
        )
    write_index(
        results, (replace(hour, name=str(n), path=f"{hour.path}{n}.edf") for n in range(hours))
    )


def _week(browser: Browser, folder: Path) -> None:
    layout, path, results = simulated_layout(CHANNELS), folder / "hour.edf", folder / "results"
    chunks = simulate(layout, lambda t: np.where(t > 200, t % 300 - 200, -1), 0, 20)
    pieces = between(chunks, layout.rate_hz, 0, HOUR_S)
    samples = np.hstack([piece.samples.astype(np.float32) for piece in pieces])
    path.write_bytes(edf_bytes(samples, layout, _BEGAN, []))
    _seizmon("analyze", path, "--out", results)
    analysed = read_index(results)
    for number in range(7 * 24):
        Path(f"{path}{number}.edf").hardlink_to(path)
    for days in (1, 7):
        write_index(results, analysed)
        _repeat(results, 24 * days)
        began = time.monotonic()
        with closing(rig.browser.Review(folder, results)) as review:
            started_s = time.monotonic() - began
            (page, opened_s), times_s = _open(browser, review.url), []
            for time_s in np.random.default_rng(0).uniform(0, days * 24 * HOUR_S, MOMENTS):
                page.get_by_label("Go to time").fill(f"+{time_s:.0f}")
                times_s.append(_timed_s(page, "Enter"))
            memory_mb = psutil.Process(review.child.pid).memory_info().rss / 1e6
            print(
                f"{days} days, {page.inner_text('.done output')}: the server starts in "
                f"{started_s:.1f} s, and the page opens in {opened_s:.1f} s; any moment after a "
                f"{_spread(times_s)}; the server has {memory_mb:.0f} MB"
            )
            page.close()


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure `seizmon review` in Chromium.")
    parser.add_argument("what", choices=("archive", "week"))
    parser.add_argument("folders", type=Path, nargs="*", metavar="FOLDER")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, rig.browser.chromium() as browser:
        if args.what == "archive":
            _archive(browser, Path(folder), args.folders)
        else:
            _week(browser, Path(folder))


if __name__ == "__main__":
    main()
