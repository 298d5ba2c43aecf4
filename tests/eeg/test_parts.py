import json
import math
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from monitor.eeg.packing import pack, unpack
from monitor.eeg.recent import RecentEeg
from monitor.sources.simulator import simulated_layout
from support import alarm, cutter_for, eeg, span, steps_of

VALUES = st.floats(-(2.0**60), 2.0**60, width=32, allow_subnormal=False) | st.just(np.nan)


@given(arrays(np.float32, array_shapes(min_dims=2, max_dims=2), elements=VALUES))
def test_packing_keeps_16_bits_of_each_channel_and_what_is_missing(samples):
    packed = pack(samples)
    back = unpack(**packed)
    assert (np.isnan(back) == np.isnan(samples)).all()
    for row, original in zip(np.nan_to_num(back), np.nan_to_num(samples), strict=True):
        np.testing.assert_allclose(row, original, atol=np.abs(original).max() / 60_000)


@pytest.mark.parametrize("rate_hz", [64, 173.61, 499, 500, 1017.25, 2048])
def test_recent_eeg_keeps_time_whatever_the_rate_chunks_and_gaps(rate_hz):
    recent, t = (
        RecentEeg(simulated_layout(1, rate_hz), 30),
        np.arange(round(50 * rate_hz)) / rate_hz,
    )
    signal = np.sin(2 * np.pi * 3 * t) + (rate_hz >= 500) * np.sin(2 * np.pi * 190 * t)
    cuts = np.sort(np.random.default_rng(0).choice(np.arange(1, t.size), 300, replace=False))
    for piece in np.split(np.arange(t.size), cuts):
        if (kept := piece[(t[piece] < 30) | (t[piece] >= 35)]).size:
            recent.write(t[kept[0]], signal[None, kept])
    (held,) = recent.read(0, recent.index(51))
    times = np.arange(held.size) / recent.layout.rate_hz
    there = (np.abs(times - 25) < 4.9) | (np.abs(times - 42.5) < 7.4)
    np.testing.assert_allclose(held[there], np.sin(2 * np.pi * 3 * times[there]), atol=0.05)
    assert np.isnan(held[(times < 19.9) | (np.abs(times - 32.5) < 2.4) | (times > 50.1)]).all()
    assert recent.layout.rate_hz < 500


def test_a_seizure_is_sent_from_before_its_alarm_until_after_its_end():
    signal, raised = eeg(260, [140]), alarm(at_s=145)
    steps, parts = steps_of(signal, measure=True), []
    cutter = cutter_for(simulated_layout(4))
    for second, step in enumerate(steps):
        cutter.signal.write(second, signal[:, span(second, second + 1)])
        cutter.add_trends([step])
        if step.time_s == 145:
            cutter.follow(raised)
        if step.time_s == 180:
            cutter.follow(raised.model_copy(update={"state": "ended", "stream_time_s": 180}))
        parts += [draft.packed() for draft in cutter.cut()]
    assert (parts[0].start_s, parts[0].end_s) == (135, 145)
    assert [(p.part, p.last) for p in parts] == [
        (i, i == len(parts) - 1) for i in range(len(parts))
    ]
    parts.sort(key=lambda part: part.start_s)
    samples = np.hstack([unpack(p.samples, p.length, p.offsets, p.steps) for p in parts])
    np.testing.assert_allclose(samples, signal[:, span(25, 210)], atol=0.01)
    trends = {time_s: values for part in parts for time_s, *values in part.trends}
    assert list(trends) == list(range(26, 211))
    assert trends[155][0] > 0.5 > trends[100][0]
    assert trends[155][1] == pytest.approx(steps[154].measures.values["psic_beta"][0], abs=1e-4)
    schema = json.loads((Path(__file__).parents[2] / "docs/schemas/eeg.json").read_text())
    jsonschema.validate(json.loads(parts[0].encode()), schema)


def test_touchy_rules_cannot_crowd_out_a_seizure():
    cutter = cutter_for(simulated_layout(4))
    cutter.signal.write(0.0, eeg(80))
    for change in [*(alarm("threshold") for _ in range(50)), alarm("overload"), seizure := alarm()]:
        cutter.follow(change)
    sent = list(dict.fromkeys(draft.packed().alarm_id for draft in cutter.cut()))
    assert (len(sent), sent[0]) == (5, seizure.alarm_id)


@pytest.mark.parametrize("silent_until_s", [196, math.inf])
def test_an_event_whose_amplifier_is_unplugged_gets_its_last_part(silent_until_s):
    cutter = cutter_for(simulated_layout(4))
    cutter.signal.write(0.0, eeg(83))
    cutter.follow(alarm("threshold", marked_by="Ana"))
    parts = [draft.packed() for draft in cutter.cut() + cutter.cut(190)]
    assert not any(part.last for part in parts), "the signal may yet come back"
    (last,) = (draft.packed() for draft in cutter.cut(silent_until_s))
    assert (last.part, last.last, last.end_s) == (len(parts), True, pytest.approx(83))
