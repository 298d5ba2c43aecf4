"""Holds the figures of docs/detection.md on a subset with every patient and kind of control."""

import json
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy.signal import resample_poly

from monitor.sources.files.marks import find_marks
from support import read, steps_of, times


def evaluate(cli, profile, *paths):
    code, out, _ = cli("evaluate", *paths, "--profile", profile, "--json")
    assert code == 0
    return json.loads(out)["total"]


def test_intracranial_figures(cli, recordings):
    total = evaluate(cli, "intracranial", *recordings.glob("intracranial*"))
    assert (total["found"], total["seizures"], total["false"]) == (5, 5, 0)
    assert total["median_delay_s"] <= 10


def test_scalp_seizures(cli, recordings):
    total = evaluate(cli, "scalp", recordings / "scalp", recordings / "scalp-spliced")
    assert (total["seizures"], total["false"]) == (23, 0)
    assert total["found"] >= 20
    assert total["median_delay_s"] <= 20


@pytest.mark.parametrize("name", ["scalp/siena-PN00-1-F8", "intracranial/neurovista-1"])
def test_an_alarm_ends_with_its_seizure_and_not_with_the_slowing_after_it(recordings, name):
    recording, signal = read(recordings / f"{name}.edf")
    (ended_s,) = times(steps_of(signal, layout=recording.layout), active=False)
    assert 0 < ended_s - find_marks(recording).seizures[0].end_s < 30


def test_scalp_controls(cli, recordings):
    free = sorted((recordings / "scalp-seizure-free").glob("*.edf"))
    named = [path for path in free if path.name.startswith(("blinks", "eyes"))]
    total = evaluate(cli, "scalp", recordings / "scalp-splice-controls", *free[::3], *named)
    assert total["armed_h"] > 1
    assert total["false"] <= 1


@pytest.mark.parametrize(
    "name", ["intracranial/neurovista-1", "intracranial/study005-a", "scalp-spliced/PN13-1"]
)
def test_rate_and_unit_do_not_move_an_alarm(recordings, name):
    recording, signal = read(recordings / f"{name}.edf")
    layout = recording.layout
    (expected,) = times(steps_of(signal, layout=layout))
    assert times(steps_of(signal * 1e-6, layout=layout)) == [expected]
    raised = []
    for rate_hz in (200, 250, 256, 512):
        up, down = (Fraction(rate_hz) / Fraction(layout.rate_hz)).as_integer_ratio()
        resampled = resample_poly(signal - signal[:, :1], up, down, axis=1)
        raised += times(steps_of(resampled, layout=replace(layout, rate_hz=rate_hz)))
    assert len(raised) == 4
    assert np.ptp([expected, *raised]) <= 2
