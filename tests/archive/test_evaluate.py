import json
import subprocess
import sys

import pytest

from monitor.archive.scoring import Score, score, total
from monitor.sources.recording import Span
from support import eeg, write_edf

MARK = [Span(1000, 50)]


@pytest.mark.parametrize(
    ("raised_s", "folder", "delays", "false"),
    [
        (979, "", (), 1),
        (980, "", (-20,), 0),
        (990, "scalp-spliced", (), 1),
        (1060, "", (60,), 0),
        (1110, "", (), 0),
        (1111, "", (), 1),
        (1111, "x-partly-labelled", (), 0),
    ],
)
def test_the_strict_rules_at_their_edges(raised_s, folder, delays, false):
    found = score(MARK, [Span(raised_s, 5)], 3600, folder)
    assert (found.delays_s, found.false) == (delays, false)


def test_szcore_merges_what_the_strict_count_does_not():
    found = score(MARK, [Span(100, 5), Span(130, 5), Span(1010, 0)], 3600, "")
    assert (found.false, found.szcore_false, found.szcore_found) == (2, 1, 1)
    assert total([found, found]).figures()["szcore"]["f1"] == pytest.approx(2 / 3)


@pytest.mark.parametrize(("false", "interval"), [(0, (0, 3.689)), (3, (0.619, 8.767))])
def test_the_interval_is_the_exact_poisson_one(false, interval):
    assert Score(false=false, armed_s=3600).false_per_h_interval == pytest.approx(
        interval, abs=1e-3
    )


@pytest.fixture
def marked(tmp_path):
    signal, root = eeg(260, [65, 220], channels=1), tmp_path / "in"
    write_edf(root / "scalp" / "[red]hit.edf", signal, marks=[(65, 35)])
    write_edf(root / "scalp" / "miss.edf", eeg(90), marks=[(70, 10)])
    write_edf(root / "scalp-spliced" / "early.edf", signal, marks=[(80, 20)])
    write_edf(root / "scalp-partly-labelled" / "a.edf", signal, marks=[(65, 35)])
    return root


def test_a_row_per_recording_and_folder(marked, cli):
    write_edf(marked / "unmarked.edf", eeg(12))
    code, out, err = cli("evaluate", marked)
    rows = {line.split()[0]: line.split()[1] for line in out.splitlines() if len(line.split()) > 1}
    assert (code, rows["[red]hit"], rows["scalp/"], rows["Total"]) == (0, "1/1", "1/2", "2/4")
    assert "unmarked.edf" in err


def test_strict_counts_agree_with_the_reference_scorer(marked, tmp_path, cli, score_script):
    ours = json.loads(cli("evaluate", marked, "--json", "--out", tmp_path / "out")[1])["folders"]
    command = [sys.executable, score_script, marked, tmp_path / "out", "--json"]
    theirs = json.loads(subprocess.check_output(command))
    assert ours.keys() == theirs.keys()
    for folder, expected in theirs.items():
        for key in ("seizures", "found", "false", "delays_s", "armed_h"):
            assert ours[folder][key] == pytest.approx(expected[key], abs=0.005), (folder, key)
