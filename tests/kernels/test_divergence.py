import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import curve_fit

import kernels
from monitor.engine.measures.shells import Shells
from studies.models import EDGE_OF_CHAOS, henon, langevin, logistic


def shell(radius):
    return radius / math.sqrt(2), radius


def plain_divergence(x, shell, dimension=4, delay=1, horizon=20, exclude=25):
    length = len(x) - (dimension - 1) * delay
    points = np.array([x[axis * delay :][:length] for axis in range(dimension)]).T
    i, j = np.triu_indices(length - horizon, max(exclude, 1))
    start = np.linalg.norm(points[i] - points[j], axis=1)
    inside = (start >= shell[0]) & (start <= shell[1]) & (start > 0)
    i, j, start = i[inside], j[inside], start[inside]
    curve = []
    for t in range(horizon + 1):
        ratios = np.linalg.norm(points[i + t] - points[j + t], axis=1) / start
        curve.append(np.log(ratios[ratios > 0]).mean() if ratios.any() else np.nan)
    return np.array(curve), len(i)


@given(
    seed=st.integers(0, 1000),
    dimension=st.integers(1, 7),
    delay=st.integers(1, 3),
    horizon=st.integers(1, 33),
    exclude=st.integers(0, 40),
    radius=st.floats(0.3, 8),
    thinness=st.floats(0, 0.95),
    form=st.sampled_from(["plain", "offset", "tiny", "quantised", "clipped", "outlier"]),
)
def test_agrees_with_plain_numpy(seed, dimension, delay, horizon, exclude, radius, thinness, form):
    x, unit = langevin(0.1, 400, seed=seed), 1e-9 if form == "tiny" else 1.0
    x = {
        "offset": x + 6e4,
        "quantised": np.round(x),
        "clipped": np.clip(x, -1.5, 1.5),
        "outlier": np.where(np.arange(400) == 99, 1e9, x),
    }.get(form, x * unit)
    bounds = (thinness * radius * unit * 1.0000123, radius * unit * 1.0000123)
    options = {"dimension": dimension, "delay": delay, "horizon": horizon, "exclude": exclude}
    found = kernels.divergence(x, bounds, **options)
    curve, pairs = plain_divergence(x, bounds, **options)
    assert found.pairs == pairs
    np.testing.assert_allclose(found.curve, curve, atol=1e-9)


@pytest.mark.parametrize("offset", [-0.001, 0, 0.001])
def test_noisy_logistic_map_collapses_onto_one_power_law(offset):
    curve = kernels.divergence(
        logistic(EDGE_OF_CHAOS + offset, 0.001), shell(5e-4), exclude=10
    ).curve
    by_slope = kernels.psic_slope(curve)
    assert 1.05 < by_slope.beta < 1.2
    assert by_slope.q == pytest.approx(1 - 1 / by_slope.beta)
    assert 1.05 < kernels.psic_fit(curve).beta < 1.32


def test_clean_edge_of_chaos_is_almost_flat():
    curve = kernels.divergence(logistic(EDGE_OF_CHAOS), shell(1e-4), exclude=10).curve
    assert kernels.psic_slope(curve).beta == pytest.approx(0.12, abs=0.08)


def test_noisy_henon_map_is_like_the_logistic_one():
    curve = kernels.divergence(henon(1.38637288, 0.01, 0.001), shell(5e-4), exclude=10).curve
    assert 1.1 < kernels.psic_slope(curve).beta < 1.25


@pytest.mark.parametrize(
    ("series", "exponent"), [(logistic(4), math.log(2)), (henon(1.4, 0.3, points=30_000), 0.419)]
)
def test_both_lyapunov_estimators_meet_theory(series, exponent):
    curve = kernels.divergence(series, shell(1e-3), exclude=10).curve
    assert kernels.lyapunov(curve) == pytest.approx(exponent, abs=0.02)
    assert kernels.lyapunov(curve, 250) == pytest.approx(250 * kernels.lyapunov(curve))
    assert kernels.wolf_lyapunov(series) == pytest.approx(exponent, abs=0.03)


def test_wolf_finds_no_divergence_in_a_sine():
    assert kernels.wolf_lyapunov(np.sin(0.2537 * np.arange(3000))) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("series", "verdict"),
    [
        (logistic(4), "chaos"),
        (henon(1.4, 0.3), "chaos"),
        (logistic(EDGE_OF_CHAOS, 0.001), "psic"),
        (np.zeros(1000), "neither"),
    ],
)
def test_envelope_tells_chaos_from_psic(series, verdict):
    assert kernels.envelope_test(series, [5e-4, 1e-3, 2e-3], exclude=10).verdict == verdict


def test_white_noise_curves_lie_a_whole_shell_ratio_apart():
    noise = np.random.default_rng(0).normal(size=5000)
    assert kernels.envelope_test(noise, [0.2, 0.4]).separation == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize(("q", "rate"), [(-0.5, 2.0), (0.2445, 0.7), (0.999, 0.3), (1.1, 0.2)])
def test_fit_recovers_equation_2_on_both_sides_of_q_1(q, rate):
    fit = kernels.psic_fit(np.log1p((1 - q) * rate * np.arange(21)) / (1 - q), rate_hz=10)
    assert (fit.q, fit.lambda_q) == pytest.approx((q, 10 * rate), abs=1e-4)


def test_fit_of_a_straight_line_is_q_1():
    fit = kernels.psic_fit(0.4 * np.arange(21))
    assert (fit.q, fit.lambda_q) == pytest.approx((1, 0.4), abs=1e-5)


def test_fit_agrees_with_scipy_on_a_measured_curve():
    curve = kernels.divergence(langevin(0.05, 2500), shell(1.0)).curve
    (beta, rate), _ = curve_fit(
        lambda t, b, r: b * np.log1p(r * t / b), np.arange(21), curve, bounds=(1e-3, 100)
    )
    fit = kernels.psic_fit(curve)
    assert (fit.beta, fit.lambda_q) == pytest.approx((beta, rate), rel=1e-3)


def test_capped_pairs_are_repeatable_and_unbiased_even_when_the_window_changes_halfway():
    errors = []
    for seed in range(40):
        x = np.concatenate([langevin(0.02, 1250, seed=seed), langevin(0.6, 1250, seed=seed)])
        capped, again = (kernels.divergence(x, shell(1.0), max_pairs=300) for _ in range(2))
        assert capped.pairs == 300
        np.testing.assert_array_equal(capped.curve, again.curve)
        errors.append(capped.curve[10] - kernels.divergence(x, shell(1.0)).curve[10])
    assert abs(np.mean(errors)) < 3 * np.std(errors) / math.sqrt(len(errors)) < 0.025


def test_an_emptied_shell_is_widened_until_it_holds_enough_pairs():
    quiet = langevin(0.05, 2500)
    windows, radii = np.array([quiet, 30 * quiet, 0 * quiet]), np.full(3, 0.3 * quiet.std())
    shells = Shells(3, max_pairs=500)
    curves, pairs, growth = shells.follow(windows, radii)
    assert kernels.divergence(windows[1], shell(radii[1])).pairs < 30 <= pairs[1]
    assert growth[0] == 1 < growth[1]
    assert np.isfinite(curves).all(axis=1).tolist() == [True, True, False]
    for _ in range(2):
        curves = shells.follow(np.array([quiet] * 3), radii).curves
    np.testing.assert_array_equal(curves, [curves[0]] * 3)
