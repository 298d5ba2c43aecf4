import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from kernels import rows

RULE = rows.Rule(cap=2.0, needed=5.0, release=1.5, quiet_ticks=10)
RNG = np.random.default_rng(0)


@pytest.mark.parametrize(("count", "order"), [(1, 1), (3, 3), (9, 4)])
def test_the_cascade_is_scipys_however_it_is_cut(count, order):
    sections = signal.butter(order, [2, 25], "band", fs=250, output="sos")
    x, state = np.random.default_rng(1).normal(size=(count, 900)), np.zeros((count, order, 2))
    parts = [rows.cascade_rows(p.copy(), sections, state) for p in np.split(x, [1, 400], axis=1)]
    np.testing.assert_allclose(np.hstack(parts), signal.sosfilt(sections, x), atol=1e-12)


def test_a_rows_dfa_is_exactly_the_same_beside_any_others():
    x = np.random.default_rng(1).normal(size=(7, 1000)).cumsum(axis=1)
    x[1], x[5, 3] = 0.0, np.nan
    alone = np.hstack([rows.dfa_rows(row[None], 250.0, False) for row in x])
    np.testing.assert_array_equal(rows.dfa_rows(x, 250.0, False), alone)
    assert np.isnan(alone[0]).nonzero()[0].tolist() == [1, 5]


@pytest.mark.parametrize("unit", [1e-12, 1, -1e12])
def test_a_sines_shape_is_as_theory_says(unit):
    x = unit * np.sin(2 * np.pi * np.arange(500) / 62.5)
    size, _, skewness, kurtosis, _, best, lag, *_ = rows.shape_rows(x[None], 250, 110)[:, 0]
    assert (size / abs(unit), skewness) == pytest.approx((2 / np.pi, 0), abs=0.01)
    assert (kurtosis, best) == pytest.approx((1.5, 1), abs=0.01)
    assert lag == pytest.approx(62.5, abs=0.5)


def test_moments_are_scipys():
    x = RNG.exponential(size=500)
    x -= x[250:].mean()
    expected = stats.skew(x[250:]), stats.kurtosis(x[250:], fisher=False)
    assert rows.shape_rows(x[None], 250, 110)[2:4, 0] == pytest.approx(expected, 1e-4)


def test_the_peak_is_found_between_bins():
    x = np.sin(2 * np.pi * 20.3 * np.arange(500) / 500) * signal.windows.hann(500)
    power = np.abs(np.fft.rfft(x))[None] ** 2
    assert np.exp(rows.peak_rows(power, 2, 60)[2, 0]) == pytest.approx(20.3, abs=0.03)


def test_only_sharp_regular_pulses_count_as_pulses():
    regular, irregular = np.zeros((2, 760))
    regular[::37] = irregular[RNG.choice(760, 20)] = 1
    rhythm = np.sin(2 * np.pi * np.arange(760) / 37)
    found = rows.pulse_rows(np.array([regular, irregular, rhythm]), 250, 510)
    assert (found[0] > 0.95, found[1] < 0.6, found[2]) == (True, True, 0)


def test_agreement_is_the_correlation_with_the_others():
    x = RNG.normal(size=(4, 5000)) + RNG.normal(size=5000)
    expected = np.corrcoef(np.diff(x[0]), np.diff(x[1:].sum(axis=0)))[0, 1]
    assert rows.agreement_rows(x[None])[0, 0] == pytest.approx(expected, abs=1e-4)


def raised(margins):
    evidence, quiet = np.zeros((1, margins.shape[1])), np.array([rows.CLOSED])
    return np.flatnonzero(rows.sweep(margins, np.zeros(1), evidence, quiet, RULE)).tolist()


def test_one_huge_tick_is_not_enough_and_a_faint_run_is():
    assert raised(np.array([[99.0], [-9.0]] * 20)) == []
    assert raised(np.full((20, 1), 0.5)) == [9]


def test_evidence_does_not_pass_from_channel_to_channel():
    assert raised(np.where(np.tile(np.eye(4), (5, 1)), 20.0, -20.0)) == []


@given(st.integers(0, 999))
def test_quiet_channels_never_bring_an_alarm_forward(seed):
    margins = np.random.default_rng(seed).normal(0.5, 2, size=(60, 2))
    padded = np.hstack([margins, np.full((60, 30), -8.0)])
    assert min(raised(padded), default=99) >= min(raised(margins), default=99)
