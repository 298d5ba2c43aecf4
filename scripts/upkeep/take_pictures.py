"""Photographs the pages for the manual, with simulated beds and a simulated archive.

    python -m upkeep.take_pictures docs

Needs Chromium, Mosquitto and the `plots` extra, which brings Pillow.
"""

import argparse
import io
import subprocess
import sys
import tempfile
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from PIL import Image
from playwright.sync_api import Browser, Page

import rig
import rig.browser
from monitor.eeg.edf_writer import edf_bytes
from monitor.sources.cutting import between
from monitor.sources.simulator import simulate, simulated_layout

_DRAWN = ".eeg[aria-busy=false]"
_CHANNELS, _GAP_PX = 19, 24


def _visit(browser: Browser, url: str, is_phone: bool = False) -> Page:
    width, height = (390, 768) if is_phone else (1366, 768)
    page = browser.new_page(viewport={"width": width, "height": height}, is_mobile=is_phone)
    page.set_default_timeout(180_000)
    page.goto(url)
    page.mouse.click(2, 2)  # which allows sound
    return page


def _save(path: Path, *pages: Page) -> None:
    for page in pages:
        page.wait_for_selector(_DRAWN)
        page.wait_for_timeout(1000)
    shots = [Image.open(io.BytesIO(page.screenshot())) for page in pages]
    width = sum(shot.width + _GAP_PX for shot in shots) - _GAP_PX
    picture, left = Image.new("RGB", (width, shots[0].height), "white"), 0
    for shot in shots:
        picture.paste(shot, (left, 0))
        left += shot.width + _GAP_PX
    picture.quantize(256).save(path, optimize=True)


def _ward(browser: Browser, folder: Path, out: Path) -> None:
    with ExitStack() as stack:
        broker = stack.enter_context(closing(rig.Mosquitto(folder)))
        station = stack.enter_context(closing(rig.browser.Station(folder, broker.url)))
        amplifiers = {}
        for bed, channels in {"7": _CHANNELS, "8": 2}.items():
            amplifiers[bed] = amplifier = stack.enter_context(closing(rig.Amplifier(channels)))
            where = ("--stream", amplifier.name, "--broker", broker.url, "--data-dir", folder)
            monitor = rig.seizmon(folder / bed, "run", "--bed", bed, "--send-eeg", *where)
            stack.enter_context(closing(monitor)).says("monitoring", 300)
            station.ask("/api/request", {"bed": bed, "action": "patient", "patient": f"P{bed}"})
        amplifier = amplifiers["7"]
        rig.wait_for(lambda: amplifier.time_s > 500, "background", 300)
        amplifier.speed = amplifiers["8"].speed = 2
        desk, phone = _visit(browser, station.url), _visit(browser, station.url, is_phone=True)
        onset_s = amplifier.seize()
        rig.wait_for(lambda: amplifier.time_s > onset_s + 22, "seizure")
        _save(out / "station.png", desk, phone)
        amplifier.speed = 20
        rig.wait_for(lambda: amplifier.time_s > onset_s + 200, "its end")
        amplifier.speed = 1
        desk.locator(".acknowledge").press("Enter")
        desk.get_by_role("button", name="Live EEG").first.press("Enter")
        desk.wait_for_selector(".trends[aria-busy=false]")
        _save(out / "live.png", desk)


def _archive(browser: Browser, folder: Path, out: Path) -> None:
    layout, (archive, results) = simulated_layout(_CHANNELS), (folder / "P7", folder / "results")
    archive.mkdir()
    for hour, length_s in enumerate((35, 3, 20)):
        chunks = simulate(layout, lambda t: np.where(t > 200, t % 700 - 200, -1), hour, length_s)
        samples = np.hstack([chunk.samples for chunk in between(chunks, layout.rate_hz, 0, 3600)])
        began = datetime(2026, 1, 2, hour + 1, tzinfo=UTC)
        data = edf_bytes(samples.astype(np.float32), layout, began, [])
        (archive / f"hour-{hour + 1}.edf").write_bytes(data)
    analyze = ("analyze", archive, "--join", "--out", results)
    subprocess.run([sys.executable, "-m", "monitor", *map(str, analyze)], check=True)
    with closing(rig.browser.Review(folder, results)) as review:
        page = _visit(browser, review.url)
        for key in "112":
            page.wait_for_selector(_DRAWN)
            page.keyboard.press(key)
            page.wait_for_timeout(500)
        _save(out / "review.png", page)


def main() -> None:
    parser = argparse.ArgumentParser(description="Photograph the pages for the manual.")
    parser.add_argument("out", type=Path, metavar="FOLDER")
    parser.add_argument("--only", choices=("ward", "archive"))
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, rig.browser.chromium() as browser:
        for name, take in {"ward": _ward, "archive": _archive}.items():
            if args.only in (None, name):
                take(browser, Path(folder), args.out)


if __name__ == "__main__":
    main()
