from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import support
from monitor.base.catalog import GROUPS, OPTIONAL, measure_names
from monitor.base.chunk import Chunk
from monitor.base.errors import UserError
from monitor.base.settings.file import Settings
from monitor.engine.engine import Engine
from monitor.sources.simulator import simulated_layout
from support import eeg, span, times

steps_of = partial(support.steps_of, measure=True)

SIGNAL = eeg(80, [60], channels=2, rate_hz=256)


def results(steps):
    def numbers(measures):
        return measures and np.array(list(measures.values.values())).tobytes()

    # By repr, because from Python 3.13 a dataclass that holds NaN equals no other.
    return [(step.time_s, step.state, repr(step.changes), numbers(step.measures)) for step in steps]


@settings(max_examples=8)
@given(st.lists(st.integers(0, SIGNAL.shape[1]), max_size=200), st.integers(0, SIGNAL.shape[1]))
def test_results_do_not_depend_on_chunk_sizes(cuts, crumbs_at):
    cuts = sorted([*cuts, *range(crumbs_at, crumbs_at + 300)])
    chunks = [Chunk(piece) for piece in np.split(SIGNAL, cuts, axis=1)]
    whole = steps_of(SIGNAL, 256)
    assert times(whole)
    assert results(steps_of(chunks, 256)) == results(whole)


@pytest.mark.parametrize("seconds", [10, 55, 69])
def test_no_later_sample_changes_an_earlier_result(seconds):
    altered = SIGNAL.copy()
    altered[:, seconds * 256 :] += 500
    before, after = results(steps_of(SIGNAL, 256)), results(steps_of(altered, 256))
    assert before[:seconds] == after[:seconds]
    assert before[seconds] != after[seconds]


@pytest.mark.parametrize("profile", ["scalp", "intracranial"])
@pytest.mark.parametrize("change", [lambda x: x * 1e-6, lambda x: x * 1e6, lambda x: 6e4 - x])
def test_units_offset_and_polarity_change_no_alarm(profile, change):
    expected = times(steps_of(SIGNAL, 256, detection={"profile": profile}))
    assert times(steps_of(change(SIGNAL), 256, detection={"profile": profile})) == expected != []


def test_threads_change_nothing_and_the_input_is_left_alone():
    signal = eeg(20, channels=7)
    signal[0, 100] = np.nan
    assert results(steps_of(signal, measures={"threads": 2})) == results(steps_of(signal))
    assert np.isnan(signal[0, 100])


def test_skipping_the_measures_changes_no_alarm_or_state():
    signal = SIGNAL.copy()
    signal[1, 30 * 256 : 35 * 256] = np.nan
    full, lean = (steps_of(signal, 256, measure=wanted) for wanted in (True, False))
    assert [result[:3] for result in results(lean)] == [result[:3] for result in results(full)]
    assert not any(step.measures for step in lean)


def test_no_window_spans_a_gap():
    signal = eeg(30)
    steps = steps_of([Chunk(signal[:, span(0, 12.5)]), Chunk(signal[:, span(15, 30)], gap_s=7)])
    assert [s.time_s for s in steps if s.measures] == [10, 11, 12, *np.arange(29.5, 35)]


def test_gaps_that_leave_no_whole_window_are_announced():
    scraps = [Chunk(eeg(5, seed=i), gap_s=1) for i in range(6)]
    steps = steps_of([*scraps, Chunk(eeg(10))])
    assert len(times(steps, "bad_signal")) == len(times(steps, "bad_signal", active=False)) == 1


@pytest.mark.parametrize(
    ("window_s", "hop_s"), [(10, 1), (4, 0.2), (20, 2), (5, 5), (2, 0.1), (60, 7)]
)
def test_the_window_and_hop_change_only_when_an_alarm_is_reported(window_s, hop_s):
    steps = steps_of(eeg(110, [65]), signal={"window_s": window_s, "hop_s": hop_s})
    assert [s.time_s for s in steps if s.measures][:2] == pytest.approx(
        np.array([0, 1]) * hop_s + np.ceil(window_s / hop_s) * hop_s
    )
    assert next(s.time_s for s in steps if s.state == "monitoring") <= 63
    (raised_s,), (usual_s,) = times(steps), times(steps_of(eeg(110, [65])))
    assert usual_s <= raised_s < usual_s + hop_s


@pytest.mark.parametrize(
    "chosen",
    [
        {"measures": {"optional": tuple(OPTIONAL.keys() - {"wolf", "entropy"}), "threads": 2}},
        {"signal": {"window_s": 2, "hop_s": 2}},
        {"rules": [{"name": "r", "measure": "psic_q", "above": 9}]},
    ],
)
def test_measuring_later_and_in_batches_changes_nothing(chosen):
    signal = eeg(130, [65], channels=6)
    signal[2, span(20, 40)] = 0
    chunks = [Chunk(signal[:, span(0, 105)]), Chunk(signal[:, span(105, 130)], gap_s=3)]
    engine = Engine(simulated_layout(6), Settings(**chosen))
    decided = (engine.decide(each) for chunk in chunks for each in engine.observe(chunk))
    assert results(engine.all_measured(decided)) == results(steps_of(chunks, **chosen))


def test_every_optional_measure_is_available_and_can_be_shed():
    rule = {"name": "r", "measure": "entropy_delta", "above": 9}
    chosen = Settings(measures={"optional": tuple(OPTIONAL)}, rules=[rule])
    engine = Engine(simulated_layout(4), chosen)
    alpha = 30 * np.sin(2 * np.pi * 10 * np.arange(60 * 250) / 250)
    values = engine.feed(Chunk(eeg(60) + alpha))[-1].measures.values
    assert tuple(values) == measure_names(OPTIONAL)
    assert [name for name, row in values.items() if np.isnan(row).all()] == []
    engine.shed_optional = True
    values = engine.feed(Chunk(eeg(1)))[-1].measures.values
    shed = {name for names in OPTIONAL.values() for name in names} - set(OPTIONAL["entropy"])
    assert {name for name, row in values.items() if np.isnan(row).all()} == shed


@pytest.mark.parametrize("group", sorted(GROUPS.keys() - {"wolf", "entropy"}))
def test_a_rule_is_decided_before_the_rest_of_the_window_is_measured(group):
    measure = GROUPS[group][0]
    signal = eeg(14) + 30 * np.sin(2 * np.pi * 10 * np.arange(14 * 250) / 250)
    rules = [{"name": "r", "measure": measure, "above": -1e9, "duration_s": 0}]
    chosen = Settings(measures={"optional": (group,) if group in OPTIONAL else ()})
    expected = Engine(simulated_layout(4), chosen).feed(Chunk(signal))

    engine = Engine(simulated_layout(4), Settings(rules=rules))
    decided = next(s for s in map(engine.decide, engine.observe(Chunk(signal))) if s.changes)
    assert decided.measures is None
    values = expected[round(decided.time_s) - 1].measures.values
    for name, row in values.items():
        np.testing.assert_array_equal(engine.measured(decided).measures.values[name], row)
    assert decided.changes[0].evidence[measure].value in values[measure]
    assert times(support.steps_of(signal, rules=rules), "threshold") == [decided.time_s]


def test_the_median_reference_removes_what_all_channels_share():
    common = 100 * eeg(12, channels=1, seed=5)
    clean, noisy = (
        steps_of(eeg(12) + extra, signal={"reference": "median"}) for extra in (0, common)
    )
    np.testing.assert_allclose(noisy[-1].signal, clean[-1].signal, atol=1e-6)


def test_low_rates_warn_and_too_low_ones_are_refused():
    assert "below 200 Hz" in Engine(simulated_layout(1, 50), Settings()).warnings[0]
    assert len(times(steps_of(eeg(100, [65], rate_hz=50), 50))) == 1
    with pytest.raises(UserError, match="49 Hz"):
        Engine(simulated_layout(1, 49), Settings())
