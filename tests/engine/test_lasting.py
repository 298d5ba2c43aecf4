"""Changes that last, and status epilepticus that comes in fits."""

import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from monitor.base.chunk import Chunk
from monitor.base.settings.file import Settings
from monitor.engine.engine import Engine
from monitor.sources.simulator import simulated_layout
from support import RATE, changes, eeg, span, steps_of, times

both_profiles = pytest.mark.parametrize(
    "detection", [{"profile": "scalp"}, {"profile": "intracranial"}]
)


def sedated(seconds):
    """A seizure of 8 s at 60 s, from which on broad alpha and slow waves stay."""
    rng, signal = np.random.default_rng(0), eeg(seconds, [60], channels=2, seizure_s=8)
    for band, size in (((1, 5), 60), ((6, 14), 60)):
        noise = sosfilt(
            butter(2, band, "band", fs=RATE, output="sos"), rng.normal(size=signal.shape)
        )
        signal[:, span(62, seconds)] += size * noise[:, span(62, seconds)] / noise.std()
    return signal


def with_seizures(signal, onsets, seizure_s, size=4):
    seconds = signal.shape[1] / RATE
    return signal + size * (eeg(seconds, onsets, 2, seizure_s=seizure_s) - eeg(seconds, channels=2))


@both_profiles
def test_a_lasting_change_gives_way_to_a_notice_and_is_then_the_baseline(detection):
    steps = steps_of(with_seizures(sedated(500), [400], 30), detection=detection)
    (notice,), (first, second) = changes(steps, "threshold"), times(steps)
    assert first < 70
    assert notice.until_acknowledged
    assert 110 < notice.stream_time_s < 250
    handover = steps[round(notice.stream_time_s) - 1].changes
    assert [(c.kind, c.active) for c in handover] == [("threshold", True), ("seizure", False)]
    assert not times(steps, "threshold", active=False) + times(steps, "prolonged_seizure")
    assert 400 < second < 410


@both_profiles
def test_each_seizure_that_begins_during_a_lasting_alarm_is_a_new_alarm(detection):
    steps = steps_of(with_seizures(sedated(260), [110, 165, 220], 8), detection=detection)
    assert times(steps)[1:] == pytest.approx([116, 171, 226], abs=4)
    assert steps[109].in_seizure


@both_profiles
def test_a_declared_baseline_ends_the_alarm_and_the_next_seizure_is_seen(detection):
    signal = with_seizures(sedated(220), [160], 30)
    rule = {"name": "large", "measure": "amplitude", "compare": "ratio", "above": 2}
    engine = Engine(simulated_layout(2), Settings(detection=detection, rules=[rule]))
    assert engine.feed(Chunk(signal[:, span(0, 95)]))[-1].in_seizure
    (ended,) = engine.rebase("Declared")
    assert (ended.kind, ended.active, ended.message) == ("seizure", False, "Declared")
    steps = engine.feed(Chunk(signal[:, span(95, 220)]))
    assert {step.state for step in steps} == {"monitoring"}
    assert times(steps) == [pytest.approx(165, abs=4)]
    assert times(steps, "threshold", active=False)[0] < 105


def fits(period_s, count, seizure_s):
    onsets = [60 + period_s * i for i in range(count)]
    return steps_of(eeg(onsets[-1] + 400, onsets, channels=1, seizure_s=seizure_s))


def test_alarms_under_30_s_apart_are_one_episode():
    steps = fits(50, 10, 18)
    (prolonged,) = changes(steps, "prolonged_seizure")
    assert len(times(steps)) == 10
    assert prolonged.stream_time_s == pytest.approx(times(steps)[0] + 300, abs=3)
    assert times(steps, "prolonged_seizure", active=False) == [times(steps, active=False)[-1] + 30]


def test_alarms_that_fill_a_fifth_of_the_hour_are_one_prolonged_alarm():
    steps = fits(100, 30, 25)
    (prolonged,) = changes(steps, "prolonged_seizure")
    assert sum(step.in_seizure for step in steps[: round(prolonged.stream_time_s)]) == 720
    assert "20% of the last hour" in prolonged.message
    assert times(steps, "prolonged_seizure", active=False) == [times(steps, active=False)[-1] + 300]


def test_rarer_seizures_are_never_prolonged():
    steps = fits(220, 20, 25)
    assert (len(times(steps)), times(steps, "prolonged_seizure")) == (20, [])
