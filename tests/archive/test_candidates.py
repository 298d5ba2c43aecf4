import datetime as dt
import json
from itertools import pairwise

import edfio
import pytest

import monitor
from monitor.archive.ranking import UNLISTED
from monitor.archive.scoring import rank
from monitor.base.candidates import Candidate
from monitor.sources.recording import Span
from monitor.views.report.carried_eeg import choose_parts
from support import RATE, eeg, faint_rhythm, span, spike_and_wave, table, write_edf

SIGNAL = faint_rhythm(eeg(400, [300], channels=2), 100) + spike_and_wave(400, 20, 5)
MARKS = [(20, 5), (300, 35)]


def write_piece(path, start_s, end_s):
    """One range for all files, so that a cut changes no sample."""
    signals = [
        edfio.EdfSignal(row, RATE, label=label, physical_range=(-3000, 3000))
        for row, label in zip(SIGNAL[:, span(start_s, end_s)], ("T3", "F7"), strict=True)
    ]
    path.parent.mkdir(exist_ok=True)
    day = edfio.Recording(startdate=dt.date(2024, 1, 1))
    edfio.Edf(signals, recording=day, starttime=dt.time(1, *divmod(start_s, 60))).write(path)
    marks = [(at - start_s, s) for at, s in MARKS if start_s <= at < end_s]
    rows = [f"{at}\t{s}\tsz\n" for at, s in marks] or [f"0\t{end_s - start_s}\tbckg\n"]
    events = path.with_name(f"{path.stem}_events.tsv")
    events.write_text("onset\tduration\teventType\n" + "".join(rows))
    return path


def test_analyze_lists_what_the_library_does_and_a_resumed_run_the_same(cli, tmp_path):
    path, out = write_edf(tmp_path / "=a.edf", SIGNAL, ["=T3", "<b>"]), tmp_path / "out"
    flags = ("--out", out, "--report", "--profile", "scalp")
    assert "near misses: 1; brief discharges:" in cli("analyze", path, *flags)[1]
    rows = table(out / "candidates.csv")
    assert list(rows[0])[:5] == ["recording", "start_s", "end_s", "confidence", "alarmed"]
    assert [(row["kind"], row["alarmed"]) for row in rows[:3]] == [
        ("brief discharge", "false"),
        ("near miss", "false"),
        ("alarm", "true"),
    ]
    found = monitor.detect(path, profile="scalp", measures=False).candidates
    numbers = [[float(row[name]) for name in ("start_s", "end_s", "confidence")] for row in rows]
    assert numbers == [[each.start_s, each.end_s, each.confidence] for each in found]
    assert (rows[1]["recording"], rows[1]["channels"]) == ("'=a", "'=T3")
    assert [row["confidence"] for row in table(out / "=a_events.tsv")] == [rows[2]["confidence"]]
    page = (out / "=a.html").read_text("utf-8")
    assert all(words in page for words in ("Near misses: 1.", "strong (0.9", "&lt;b&gt;"))
    assert '"label": "Near miss"' in page
    assert "Near misses</th><td>1" in next(out.glob("*.patient.html")).read_text("utf-8")
    (out / "candidates.csv").unlink()
    assert "already done" in cli("analyze", path, *flags)[1]
    assert table(out / "candidates.csv") == rows


def test_a_table_of_that_name_which_is_not_ours_is_left_alone(cli, tmp_path):
    (own := tmp_path / "candidates.csv").write_text("patient,surgery\n")
    error = cli("analyze", write_edf(tmp_path / "a.edf", eeg(50)), "--out", tmp_path)[2]
    assert ("not replaced" in error, own.read_text()) == (True, "patient,surgery\n")


def test_joined_files_list_and_rank_what_the_whole_does_each_in_its_own_time(cli, tmp_path):
    """The cuts go through the discharge, the near miss and the alarm."""
    cuts = [0, 22, 103, 250, 308, 310, 400]
    for start_s, end_s in pairwise(cuts):
        write_piece(tmp_path / f"night/{start_s}.edf", start_s, end_s)
    write_piece(tmp_path / "whole/0.edf", 0, 400)

    def listed(name, *flags):
        out = ("--out", tmp_path / f"{name}-out", *flags)
        cli("analyze", tmp_path / name, *out)
        ranked = json.loads(cli("evaluate", tmp_path / name, "--json", *out)[1])
        rows = table(out[1] / "candidates.csv")
        for row in rows:
            offset_s = float(row.pop("recording"))
            times = (name for name in ("start_s", "end_s", "alarm_s") if row[name])
            row |= {name: round(float(row[name]) + offset_s, 2) for name in times}
        return sorted(rows, key=lambda row: row["start_s"]), ranked["total"]["candidates"]

    rows, ranking = listed("night", "--join")
    assert (rows, ranking) == listed("whole")
    assert (ranking["met_after_false_entries"]["0"], ranking["false_entries"]) == (2, 1)
    parts = [table(tmp_path / f"night-out/{at}_events.tsv")[0] for at in (250, 308, 310)]
    assert [row["confidence"] for row in parts] == [rows[2]["confidence"]] * 3


def test_a_long_report_keeps_a_seizure_first_and_then_the_surest_near_misses():
    kept = choose_parts([Span(1000, 60)], 10, 86400, 10, [Span(5000, 5), Span(3000, 5)])
    assert (set(range(97, 103)) | {499, 500} <= kept, 300 in kept) == (True, True)
    assert 300 not in choose_parts([Span(1000, 60)], 10, 86400, 8, [Span(5000, 5), Span(3000, 5)])


def entry(start_s, end_s, confidence, raised_s=None):
    return Candidate(start_s, end_s, confidence, raised_s is not None, raised_s=raised_s)


def test_reading_down_a_list():
    marks = [Span(at, 10) for at in (100, 500, 900, 1300)]
    entries = [
        entry(100, 130, 0.9, raised_s=105),
        entry(140, 150, 0.8),  # after a seizure, so neither true nor false
        entry(300, 600, 0.7, raised_s=305),  # false, though the second seizure lies in it
        entry(501, 509, 0.6),
        entry(700, 720, 0.3),
        entry(905, 925, 0.3),
        entry(2000, 2010, 0.95),
    ]
    ranking = rank(marks, entries, "ward", uncertain=[Span(1990, 15)])
    assert ranking.seizures == (0.9, 0.6, 0.3, UNLISTED)
    assert [ranking.met(false) for false in range(4)] == [1, 2, 3, 3]
    assert ranking.true_outranks_false == 1
    doubting = rank(marks, [entry(100, 130, 0.7, raised_s=105)], "ward")
    assert (ranking + doubting).true_outranks_false == pytest.approx(0.5)
    assert rank(marks, entries, "ward-partly-labelled").met(0) == 3
