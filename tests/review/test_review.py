"""`seizmon review` in Chromium, on an archive that the test writes."""

import datetime as dt
import json
import shutil

import edfio
import numpy as np
import pytest
from playwright.sync_api import expect

import rig
import rig.browser
from monitor.cli import main
from monitor.eeg.packing import unpack
from support import RATE, eeg, span, table, write_edf

NIGHT = eeg(480, [100, 225, 400])
DRAWN = ".eeg[aria-busy=false]"


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    """One patient's night in two files, with a seizure across the join, and another's file."""
    folder = tmp_path_factory.mktemp("analysed")
    day = {"recording": edfio.Recording(startdate=dt.date(2026, 1, 2))}
    for minute in (0, 4):
        part, path = NIGHT[:, span(60 * minute, 60 * minute + 240)], f"archive/sub-a/n{minute}.edf"
        write_edf(folder / path, part, starttime=dt.time(22, minute), **day)
    write_edf(
        folder / "archive/sub-b/day.edf", eeg(240, [100], seed=1), marks=[(100, 35), (200, 9)]
    )
    args = ("analyze", folder / "archive", "--join", "--report", "--out", folder / "results")
    assert main(list(map(str, args))) == 0
    return folder


@pytest.fixture
def review(analysed, own, tmp_path):
    server = own(
        rig.browser.Review(tmp_path, shutil.copytree(analysed / "results", tmp_path / "results"))
    )
    yield server
    assert "Traceback" not in server.output


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def test_verdicts_by_keyboard_outlast_a_kill_and_reach_evaluate_train_and_the_pages(
    visit, review, analysed, cli, tmp_path
):
    archive, results, before = analysed / "archive", tmp_path / "results", files_in(analysed)
    page = visit(review.url, viewport={"width": 1366, "height": 768})
    surest = max(table(results / "candidates.csv"), key=lambda row: float(row["confidence"]))
    expect(page.locator(".review > p").first).to_contain_text(surest["recording"])
    page.get_by_label("Your name").fill("Ana")
    page.get_by_label("Kinds").select_option("Alarms and marks")
    done = page.locator(".done output")
    expect(done).to_have_text("0 of 5 judged")
    expect(page.locator(DRAWN)).to_be_visible()
    assert page.locator(".eeg-traces").bounding_box()["height"] >= 0.6 * 768

    def key(name, judged):
        expect(page.locator(DRAWN)).to_be_visible()
        page.keyboard.press(name)
        expect(done).to_contain_text(f"{judged} of")

    page.get_by_label("Order").select_option("By time")
    page.locator(".queue li button").first.click()
    expect(page.locator("#panel h2")).to_contain_text("22:01:4")
    key("1", 1)
    key("u", 0)
    expect(page.locator("#panel h2")).to_contain_text("22:01:4")
    key("2", 1)
    for name in ("g", *"22:03:44", "Enter", "o", "Enter"):
        page.keyboard.press(name)
    page.keyboard.press("j")
    page.keyboard.press("k")
    expect(page.locator(".verdict output").first).to_contain_text("Not saved")
    key("1", 2)
    review.kill()
    expect(page.locator(DRAWN)).to_be_visible()
    page.keyboard.press("1")
    expect(page.locator("#failure")).to_contain_text("not saved")

    marks = ("--marks", results / "marks")
    code, out, err = cli("evaluate", archive, "--join", "--json", *marks)
    total = json.loads(out)["folders"]["sub-a"]
    assert (code, total["seizures"], total["found"], total["false"]) == (0, 1, 1, 1)
    assert "nobody has read" in err
    rows = [
        row for name in ("n0", "n4") for row in table(results / f"marks/sub-a/{name}_events.tsv")
    ]
    assert [(r["onset"], r["reviewer"]) for r in rows if r["eventType"] == "sz"] == [
        ("224.00", "Ana"),
        ("0.00", "Ana"),
    ]
    assert (
        json.loads(cli("evaluate", archive / "sub-a", "--join", "--json", *marks)[1])["total"][
            "false"
        ]
        == 1
    )
    assert cli("train", archive, "--out", tmp_path / "model.json", *marks)[0] == 0

    review.start()
    key("1", 3)
    expect(page.locator("#failure")).to_be_hidden()

    def verdicts():
        return [row["verdict"] for row in table(results / "seizures.csv")]

    rig.wait_for(lambda: verdicts() == ["rejected", "confirmed", "confirmed", "unjudged"], "table")
    assert review.stop() == 0
    again = ("analyze", archive, "--join", "--report", "--out", results, "--sensitivity", "high")
    assert (cli(*again)[0], verdicts()) == (0, ["rejected", "confirmed", "confirmed", "unjudged"])
    stay = visit(next(results.glob("*a.patient.html")).as_uri())
    expect(stay.locator("table").first).to_contain_text("2 confirmed")
    expect(stay.locator("#diary .seizure")).to_have_count(2)
    assert files_in(analysed) == before


def test_a_reader_adds_a_seizure_and_declares_a_stretch_free(visit, review, tmp_path):
    page = visit(review.url)
    page.get_by_label("Kinds").select_option("Alarms and marks")
    page.get_by_label("Whose").select_option(index=1)

    def mark(from_s, to_s, name):
        for key, time_s in (("o", from_s), ("e", to_s)):
            expect(page.locator(DRAWN)).to_be_visible()
            for each in ("g", *f"+{time_s}", "Enter", key, "Enter"):
                page.keyboard.press(each)
        page.get_by_role("button", name=name).click()

    expect(page.locator(DRAWN)).to_be_visible()
    page.keyboard.press("a")
    mark(300, 320, "Mark a seizure")
    expect(page.locator(".done output")).to_have_text("1 of 4 judged")
    mark(50, 170, "Declare free of seizures")
    page.get_by_role("button", name="It is free of seizures").click()
    expect(page.locator(".done output")).to_have_text("3 of 5 judged")
    added = [
        r for r in table(tmp_path / "results/marks/sub-a/n4_events.tsv") if r["basis"] == "verdict"
    ]
    assert [(r["onset"], r["duration"], r["eventType"]) for r in added] == [
        ("60.00", "20.00", "sz")
    ]
    page.keyboard.press("u")
    expect(page.locator(".done output")).to_have_text("1 of 4 judged")


def test_the_eeg_is_the_recording_s_across_the_join_and_other_sites_get_none(review):
    first = json.loads(review.ask("/api/queue").text)["nights"][0]["files"][0]["id"]
    block = json.loads(review.ask(f"/api/eeg?recording={first}&from_s=235&to_s=245").text)
    np.testing.assert_allclose(unpack(**block), NIGHT[:, 235 * RATE : 245 * RATE], atol=0.05)
    assert review.ask("/api/queue", Origin="http://elsewhere.example").status == 403
    for query in (
        "recording=9&from_s=0&to_s=1",
        f"recording={first}&from_s=0&to_s=1e9",
        "recording=x",
    ):
        assert review.ask(f"/api/eeg?{query}").status in (400, 409)


def test_a_moved_or_changed_recording_is_named_and_can_be_found_again(visit, own, cli, tmp_path):
    path, results = write_edf(tmp_path / "old/p/a.edf", eeg(150, [100])), tmp_path / "results"
    assert "run `seizmon analyze" in cli("review", results)[2]
    assert cli("analyze", tmp_path / "old", "--out", results)[0] == 0
    (tmp_path / "old").rename(tmp_path / "new")
    page = visit(own(rig.browser.Review(tmp_path, results)).url)
    assert "has it open" in cli("review", results)[2]
    expect(page.locator("#panel")).to_contain_text(f"{path} is not there any more")
    page.get_by_label("The archive's folder").fill(str(results))
    page.keyboard.press("Enter")
    expect(page.locator("#failure")).to_contain_text("has none of the recordings")
    page.get_by_label("The archive's folder").fill(str(tmp_path / "new"))
    page.keyboard.press("Enter")
    expect(page.locator(DRAWN)).to_be_visible()
    page.keyboard.press("1")
    expect(page.locator(".said")).to_contain_text("Saved")

    write_edf(tmp_path / "new/p/a.edf", eeg(150, [100], seed=1))
    page.reload()
    expect(page.locator("#panel")).to_contain_text("has changed since it was analysed")
    assert cli("analyze", tmp_path / "new", "--out", results)[0] == 0
    page.reload()
    expect(page.locator(".queue aside")).to_contain_text("kept but not used")
    assert not list(results.glob("marks/**/*_events.tsv"))
