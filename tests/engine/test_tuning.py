"""Changing the sensitivity of a running engine, and the channels that it ignores."""

import numpy as np
import pytest

from monitor.base.chunk import Chunk
from monitor.base.results import NOW_IGNORED, MonitorState
from monitor.base.settings.file import Settings
from monitor.engine.engine import Engine
from monitor.sources.simulator import simulated_layout
from support import RATE, changes, eeg

LABELS = simulated_layout(4).labels
FOCAL = np.vstack([eeg(260, [80, 200], channels=2), eeg(260, channels=2, seed=1)])


def run(samples, tunings, **settings):
    """Gives the steps, and the changes that tuning itself made."""
    engine = Engine(simulated_layout(4), Settings.model_validate(settings), measure=False)
    steps, made = [], []
    for second in range(samples.shape[1] // RATE):
        if tuning := tunings.get(second):
            made += engine.rebase("") if tuning == "rebase" else engine.tune(*tuning)
        steps += engine.feed(Chunk(samples[:, second * RATE : (second + 1) * RATE]))
    return steps, made


def raised_s(steps):
    return [change.stream_time_s for change in changes(steps)]


@pytest.mark.parametrize("level", ["low", "high"])
def test_a_sensitivity_acts_as_if_it_had_been_set_at_the_start(level):
    steps, _ = run(FOCAL, {70: (level, ())})
    assert raised_s(steps) == raised_s(run(FOCAL, {}, detection={"sensitivity": level})[0])
    assert [list(s.concern) for s in steps[:85]] == [
        list(s.concern) for s in run(FOCAL, {})[0][:85]
    ]
    assert {step.state for step in steps[60:]} == {MonitorState.MONITORING}


def test_ignored_channels_raise_nothing_and_keep_their_baselines():
    rule = {"name": "large", "measure": "amplitude", "above": 3, "compare": "ratio"}
    steps, _ = run(FOCAL, {60: ("normal", LABELS[:2]), 198: ("normal", ())}, rules=[rule])
    raised = [(c.kind, c.stream_time_s) for step in steps for c in step.changes if c.active]
    assert sorted(kind for kind, _ in raised) == ["seizure", "threshold"]
    assert all(200 < time_s < 220 for _, time_s in raised)
    assert not [each for step in steps[:198] for each in step.candidates]


def test_a_channel_is_watched_again_after_a_new_baseline_that_it_had_no_part_in():
    steps, _ = run(FOCAL, {50: ("normal", LABELS[:2]), 130: "rebase", 140: ("normal", ())})
    assert raised_s(steps) == [pytest.approx(207, abs=7)]


def test_an_alarm_ends_only_when_all_its_channels_are_ignored():
    steps, made = run(
        FOCAL[:, : 110 * RATE], {98: ("normal", LABELS[1:]), 104: ("normal", LABELS[:2])}
    )
    assert [(c.kind, c.stream_time_s, c.message) for c in made] == [("seizure", 104, NOW_IGNORED)]
    assert not steps[-1].in_seizure


def test_an_ignored_channel_s_fault_is_silent_and_it_cannot_keep_the_bed_green():
    signal = eeg(130)
    signal[0, 50 * RATE :] = signal[1:3, 90 * RATE :] = 0
    steps, made = run(signal, {70: ("normal", (LABELS[0], LABELS[3])), 120: ("normal", ())})
    faults = [c.channels for step in steps for c in step.changes if c.active]
    assert faults == [LABELS[:1], LABELS[1:3], LABELS[:1]]
    assert [change.message for change in made] == [NOW_IGNORED]
    assert [steps[i].state for i in (80, 115)] == [MonitorState.MONITORING, MonitorState.NO_SIGNAL]


def test_ignored_channels_do_not_reach_the_others_through_the_median_reference():
    steps, _ = run(FOCAL, {0: ("normal", LABELS[:2])}, signal={"reference": "median"})
    assert not raised_s(steps)


def test_a_stream_that_has_only_ignored_channels_is_watched():
    assert len(raised_s(run(FOCAL, {0: ("normal", LABELS)})[0])) == 2
