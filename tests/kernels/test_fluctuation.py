import numpy as np
import pytest

import kernels

NOISE = np.random.default_rng(0).normal(size=(20, 2500))
SINE = np.sin(2 * np.pi * 10.1 * np.arange(2500) / 250)


def plain_fluctuation(x, size):
    bins = x[: len(x) // size * size].reshape(-1, size).T
    design = np.vander(np.arange(size), 2)
    return np.sqrt(np.mean((bins - design @ np.linalg.lstsq(design, bins)[0]) ** 2))


@pytest.mark.parametrize("integrate", [False, True])
@pytest.mark.parametrize(
    "x", [NOISE[0], NOISE[0].cumsum(), SINE, NOISE[0] + 6e7, NOISE[0] + 1e3 * np.arange(2500)]
)
def test_agrees_with_plain_numpy_even_on_offsets_and_ramps(x, integrate):
    found = kernels.dfa(x, integrate=integrate)
    series = np.cumsum(x - x.mean()) if integrate else x - x.mean()
    plain = np.array([plain_fluctuation(series, size) for size in found.sizes])
    np.testing.assert_allclose(found.fluctuation, plain, rtol=1e-5)
    ln_k = np.log(found.sizes)
    for alpha, low, high in ((found.alpha1, 1, 2.5), (found.alpha2, 3.5, 5.75)):
        inside = (ln_k > low) & (ln_k < high)
        assert alpha == pytest.approx(
            np.polyfit(ln_k[inside], np.log(plain[inside]), 1)[0], abs=1e-5
        )


@pytest.mark.parametrize(
    ("rows", "expected", "tolerance"),
    [(NOISE, (0.305, 0.012), 0.012), (NOISE.cumsum(axis=1), (0.68, 0.49), 0.03)],
)
def test_known_exponents(rows, expected, tolerance):
    found = [kernels.dfa(row) for row in rows]
    assert np.mean([(f.alpha1, f.alpha2) for f in found], 0) == pytest.approx(
        expected, abs=tolerance
    )


def test_a_sine_bends_at_its_period():
    found = kernels.dfa(SINE)
    assert (found.alpha1, found.alpha2, found.ln_kappa) == pytest.approx(
        (2.14, 0.02, 3.0), abs=0.05
    )
    assert found.dominant_hz == pytest.approx(250 / np.exp(found.ln_kappa))


def test_ranges_are_fixed_in_seconds():
    faster = kernels.dfa(np.sin(2 * np.pi * 10.1 * np.arange(10_000) / 1000), rate_hz=1000)
    assert faster.dominant_hz == pytest.approx(kernels.dfa(SINE).dominant_hz, rel=0.1)


def test_classic_form_gives_one_half_for_white_noise():
    alphas = [kernels.dfa(row, integrate=True).alpha2 for row in NOISE]
    assert np.mean(alphas) == pytest.approx(0.5, abs=0.03)


def test_a_straight_line_has_no_exponents():
    assert np.isnan(kernels.dfa(0.1 * np.arange(2500)).alpha1)


def test_moments_of_two_valued_exponents_have_a_closed_form():
    def mu(low, high):
        q = np.arange(5, 11)
        return np.polyfit(q, np.log((low**q + high**q) / 2 / ((low + high) / 2) ** q), 1)[0]

    found = kernels.dfa_moments([0.5, 1.0] * 8 + [np.nan], [0.1, 0.4] * 8 + [0.3])
    assert found.eta == pytest.approx(mu(0.1, 0.4) / mu(0.5, 1.0))
    assert found.nu == pytest.approx(mu(0.2, 0.4))


def test_moments_need_a_spread_of_channels():
    assert np.isnan(kernels.dfa_moments([1, 2], [1, 2]).eta)
    assert np.isnan(kernels.dfa_moments([1, 1, 1], [1, 2, 3]).eta)
