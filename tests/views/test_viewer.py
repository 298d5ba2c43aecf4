"""The EEG viewer, as a report holds it."""

import json
import re
from dataclasses import replace
from datetime import date, time

import edfio
import numpy as np
import pytest
from playwright.sync_api import expect
from scipy.signal import butter, lfilter

from monitor.base.bipolar import bipolar_pairs
from monitor.cli import main
from monitor.eeg.packing import unpack
from monitor.sources.files.opening import open_recording
from monitor.sources.recording import ReadOptions, Span
from monitor.views.report import carried_eeg
from support import RATE, eeg, span, write_edf

LABELS = ["T3", "F7", "</script><img>", "Cz", "T5"]
# The top and bottom of the ink on the last row, and the column of its top.
LAST_ROW = """(canvas) => {
    const from = Math.round(0.72 * canvas.height), wide = canvas.width - 84 - 150;
    const { data } = canvas.getContext("2d").getImageData(84, from, wide, canvas.height - from);
    const ink = [];
    for (let i = 0; i < data.length; i += 4) {
        if (Math.max(...data.slice(i, i + 3)) < 140) ink.push(i / 4);
    }
    const [top, bottom] = [ink[0], ink.at(-1)].map((i) => from + Math.floor(i / wide));
    return { top, bottom, share: (ink[0] % wide) / (canvas.width - 84), height: canvas.height };
}"""


def record_of(path):
    return json.loads(re.search(r'id="eeg-data">(.*?)</script>', path.read_text("utf-8"))[1])


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """The last channel has an offset, mains, and one dip of 30 uV at 23 s."""
    folder, signal = tmp_path_factory.mktemp("report"), eeg(200, [100], channels=5)
    t = np.arange(signal.shape[1]) / RATE
    signal[3] *= 0.2
    signal[4] = 900 + 8 * np.sin(2 * np.pi * 50 * t) - 30 * np.exp(-(((t - 23) / 0.02) ** 2))
    path = write_edf(folder / "in/night.edf", signal, LABELS, marks=[(100, 35)])
    assert main(["analyze", str(path), "--out", str(folder), "--report"]) == 0
    return folder / "night.html"


def reads(page, text):
    expect(page.locator(".eeg[aria-busy=false] .eeg-readout")).to_contain_text(text)


def gain_of(page):
    return float(re.search(r"([\d.]+) units a row", page.locator(".eeg-readout").inner_text())[1])


def test_the_ink_is_where_the_signal_says(visit, report):
    page = visit(report.as_uri())
    for key in ("Home", "ArrowRight", "ArrowRight"):
        page.locator(".eeg").press(key)
    reads(page, "0:00:20 · 10 s a page")
    ink = page.locator(".eeg-traces").evaluate(LAST_ROW)
    row_px = (ink["height"] - 20) / 6
    assert ink["share"] == pytest.approx(0.3, abs=0.005)
    assert 20 + 5 * row_px - ink["top"] == pytest.approx(28 / gain_of(page) * row_px, abs=2)
    assert ink["bottom"] - (20 + 5 * row_px) < 4 / gain_of(page) * row_px + 1


def test_the_filters_and_the_average_reference_change_the_ink_as_theory_says(visit, report):
    page = visit(report.as_uri())
    for key in ("Home", "ArrowRight", "ArrowRight"):
        page.locator(".eeg").press(key)
    reads(page, "0:00:20")

    def ink_uv():
        page.evaluate("new Promise((drawn) => requestAnimationFrame(drawn))")
        ink = page.locator(".eeg-traces").evaluate(LAST_ROW)
        row_px = (ink["height"] - 20) / 6
        return np.array([5 - (ink[end] - 20) / row_px for end in ("top", "bottom")]) * gain_of(page)

    dip, pixel_uv = -30 * np.exp(-((np.arange(-1, 1, 1 / RATE) / 0.02) ** 2)), gain_of(page) / 30
    for high_hz, low_hz in ((0.1, 15), (5, 70)):
        page.get_by_label("High-pass").select_option(str(high_hz))
        page.get_by_label("Low-pass").select_option(str(low_hz))
        high, low = butter(1, high_hz, "high", fs=RATE), butter(2, low_hz, fs=RATE)
        expected = -lfilter(*low, lfilter(*high, dip))
        assert ink_uv() == pytest.approx([expected.max(), expected.min()], abs=2 + pixel_uv)
    page.get_by_label("High-pass").select_option("0.1")
    page.locator(".eeg").press("r")
    others = (eeg(200, [100], channels=5)[:4].T @ [1, 1, 1, 0.2])[span(12, 28.4)]
    expected = lfilter(*butter(1, 0.1, "high", fs=RATE), others / 5)[8 * RATE :]
    assert ink_uv()[1] == pytest.approx(expected.min(), abs=2 + pixel_uv)
    assert expected.min() < -2 * (2 + pixel_uv), "or this would pass without the average"


def test_keys_clicks_and_links(visit, report):
    page = visit(report.as_uri())
    reads(page, "5 rows")
    gain, viewer = gain_of(page), page.locator(".eeg")
    for key, result in [
        ("Home", "0:00:00"),
        ("]", "0:01:33"),
        ("+", "5 s a page"),
        ("b", "2 rows"),
    ]:
        viewer.press(key)
        reads(page, result)
    viewer.press("ArrowUp")
    viewer.press("-")
    reads(page, "10 s a page")
    assert gain_of(page) < gain
    width = page.locator(".eeg-overview").bounding_box()["width"]
    page.locator(".eeg-overview").click(position={"x": 84 + 0.7775 * (width - 84), "y": 20})
    reads(page, "0:02:30")
    page.get_by_role("heading", name="Alarms", exact=True).click()
    page.locator("h3 a[data-time]").click()
    reads(page, "0:01:3")
    assert page.locator("img").count() == 0


def test_a_phone_in_another_time_zone_opens_on_the_traces_and_the_recordings_clock(
    visit, cli, tmp_path
):
    began = {
        "recording": edfio.Recording(startdate=date(2021, 3, 4)),
        "starttime": time(23, 59, 50),
    }
    path = write_edf(tmp_path / "night.edf", eeg(60, channels=2), **began)
    assert cli("analyze", path, "--out", tmp_path / "out", "--report")[0] == 0
    phone = {"viewport": {"width": 400, "height": 500}, "timezone_id": "Asia/Kolkata"}
    page = visit((tmp_path / "out/night.html").as_uri(), **phone)
    reads(page, "23:59:50 (0:00:00)")
    expect(page.locator(".eeg-traces")).to_be_in_viewport(ratio=0.9)
    page.locator(".eeg").press("ArrowRight")
    reads(page, "00:00:00 (0:00:10)")


def test_fingers(visit, report):
    page = visit(report.as_uri(), viewport={"width": 400, "height": 800}, has_touch=True)
    page.locator(".eeg").press("Home")
    reads(page, "0:00:00")
    page.locator(".eeg-traces").scroll_into_view_if_needed()
    y, gain = page.locator(".eeg-traces").bounding_box()["y"] + 100, gain_of(page)
    device = page.context.new_cdp_session(page)

    def stroke(start, end):
        for step, places in enumerate(np.linspace(start, end, 8).tolist()):
            points = [{"x": x, "y": y + down, "id": i} for i, (x, down) in enumerate(places)]
            kind = "touchMove" if step else "touchStart"
            device.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        device.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    stroke([(340, 0)], [(170, 0)])
    reads(page, "0:00:05")
    stroke([(150, 0), (250, 0)], [(120, 0), (280, 0)])
    reads(page, "5 s a page")
    stroke([(200, -40), (200, 40)], [(200, -64), (200, 64)])
    page.get_by_role("button", name="Longer page").tap()
    reads(page, "10 s a page")
    assert gain_of(page) < gain


@pytest.mark.parametrize("limit", [{"MAX_VALUES": 60_000}, {"MAX_TEXT_BYTES": 80_000}])
def test_a_long_recording_keeps_what_is_nearest_its_events(cli, tmp_path, monkeypatch, limit):
    monkeypatch.setattr(carried_eeg, *limit.copy().popitem())
    signal = eeg(900, [200], channels=2)
    path = write_edf(tmp_path / "in/a.edf", signal, marks=[(700, 20)])
    assert cli("analyze", path, "--out", tmp_path, "--report")[0] == 0
    parts = {part.pop("start_s"): part for part in record_of(tmp_path / "a.html")["parts"]}
    assert {190, 200, 690, 700} <= parts.keys()
    assert len(parts) < 20
    for start_s, part in parts.items():
        expected = signal[:, span(start_s, part.pop("end_s"))]
        np.testing.assert_allclose(unpack(**part), expected, atol=0.03 * expected.std())


def test_every_event_gets_its_first_seconds_before_any_gets_more():
    events = [Span(1000 * i + 5, 500) for i in range(1, 9)]
    assert carried_eeg.choose_parts(events, 10, 86_400, 8) == set(range(100, 900, 100))


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ("Fp1,T3,F7,O1,Cz,Pz", "Fp1-F7 F7-T3 T3-O1 Cz-Pz"),
        ("EEG C4-REF,EEG F4-REF,EEG P4-REF", "F4-C4 C4-P4"),
        ("LA2,LA1,LA10,RH1,RH2", "LA1-LA2 LA2-LA10 RH1-RH2"),
        ("left,right", "left-right"),
        ("FP1-F7,F7-T7", ""),
        ("LA1-LA2,LA2-LA3", ""),
        ("Cz", ""),
    ],
)
def test_bipolar_pairs(labels, names):
    assert [name for _, _, name in bipolar_pairs(labels.split(","))] == names.split()


def test_contacts_are_chosen_by_electrode_and_a_reader_s_choices_are_remembered(visit, tmp_path):
    labels = [f"{electrode}{number}" for number in range(1, 5) for electrode in ("LA", "LH", "RA")]
    path = write_edf(tmp_path / "depth.edf", eeg(150, [100], channels=12), labels)
    assert main(["analyze", str(path), "--out", str(tmp_path), "--report"]) == 0
    page = visit((tmp_path / "depth.html").as_uri())
    page.get_by_label("Channels", exact=True).select_option(label="Electrode LH")
    reads(page, "4 of 12 rows")
    page.keyboard.press("i")
    expect(page.get_by_label("Channels", exact=True)).to_have_value("-2")
    reads(page, " of 12 rows")
    gain = gain_of(page)
    for key in ("i", "b", "ArrowUp", "-", "v"):
        page.keyboard.press(key)
    page.get_by_label("Low-pass").select_option("30")
    page.reload()
    reads(page, "20 s a page")
    reads(page, "· 9 rows")
    assert gain_of(page) < gain
    expect(page.get_by_label("Low-pass")).to_have_value("30")
    expect(page.locator(".eeg-overview")).to_be_hidden()


def test_a_time_can_be_typed(visit, report):
    page = visit(report.as_uri())
    field = page.get_by_label("Go to time")
    for typed, complaint in {"soon": "Type a time", "5:00": "no EEG", "0:01:05": ""}.items():
        field.fill(typed)
        field.press("Enter")
        message = field.evaluate("(field) => field.validationMessage")
        assert (complaint in message, bool(message)) == (True, bool(complaint))
    reads(page, "0:01:00")


def test_a_file_that_cannot_seek_is_read_once_for_the_same_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(carried_eeg, "MAX_VALUES", 12 * 2 * 1000)
    table = np.random.default_rng(0).normal(size=(90_000, 2))
    np.savetxt(tmp_path / "a.csv", table, "%.2f", ",", header="C3,C4", comments="")
    recording, reads = open_recording(tmp_path / "a.csv", ReadOptions(rate_hz=100)), []
    counted = replace(
        recording, stretch=lambda *span: reads.append(span) or recording.stretch(*span)
    )
    events = [Span(at_s, 1) for at_s in (100, 400, 800)]
    parts = carried_eeg.CarriedEeg(counted, events).parts()
    assert len(reads) == 1
    assert parts == carried_eeg.CarriedEeg(replace(counted, seeks=True), events).parts()
    assert len(reads) == 4
