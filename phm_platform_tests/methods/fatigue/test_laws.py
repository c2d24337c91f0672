import math

import numpy as np
import pytest

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods import fatigue
from phm_platform.methods.fatigue import compare_laws, find_threshold, fit_law, fit_paris


def paris(k, r):
    return 1e-11 * k**3


def walker(k, r):
    return 1e-11 * ((1 - r) ** 0.6 * k / (1 - r)) ** 3


def forman(k, r):
    return 1e-9 * k**2.8 / ((1 - r) * 70 - k)


def bpqd(k, r):
    effective = k * (1 - r) ** ((0.2 if r < 0 else 0.7) - 1)
    slow, fast = math.log(effective / 2.5), math.log(70 / effective)
    return 1e-9 * (effective / 2.5) ** 2.2 * slow**0.8 * fast**-0.6


def nasgro(k, r):
    a0 = (0.825 - 0.34 * 1.8 + 0.05 * 1.8**2) * math.cos(math.pi * 0.15) ** (1 / 1.8)
    a1 = (0.415 - 0.071 * 1.8) * 0.3
    a3 = 2 * a0 + a1 - 1
    f = max(r, a0 + a1 * r + (1 - a0 - a1 - a3) * r**2 + a3 * r**3) if r >= 0 else a0 + a1 * r
    threshold = 2.5 / ((1 - f) / ((1 - a0) * (1 - r))) ** (1 + (1.2 if r >= 0 else 0.1) * r)
    effective = k * (1 - f) / (1 - r)
    return 1e-10 * effective**3 * (1 - threshold / k) ** 0.6 / (1 - k / (1 - r) / 60) ** 0.9


def points_of(law, noise=0.0, ratios=(-1, 0.1, 0.4, 0.7)):
    ratio = np.repeat(ratios, 40)
    delta_k = np.concatenate([np.geomspace(3.2 * max(1 - r, 1), 54 * (1 - r), 40) for r in ratios])
    scatter = 10 ** np.random.default_rng(0).normal(0, noise, len(ratio))
    return delta_k, np.vectorize(law)(delta_k, ratio) * scatter, ratio


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (paris, {"c": 1e-11, "m": 3}),
        (walker, {"c": 1e-11, "m": 0.6, "p": 3}),
        (forman, {"c": 1e-9, "m": 2.8, "toughness": 70}),
        (bpqd, {"p": 2.2, "q": 0.8, "d": -0.6, "threshold": 2.5, "m_negative": 0.2}),
        (nasgro, {"n": 3, "p": 0.6, "q": 0.9, "toughness": 60, "alpha": 1.8, "cth_positive": 1.2}),
    ],
)
def test_each_law_is_recovered_and_wins_on_its_own_data(law, expected):
    delta_k, rate, ratio = points_of(law)
    fit = fit_law(law.__name__, delta_k, rate, ratio)
    assert {name: fit.parameters[name] for name in expected} == pytest.approx(
        expected, rel=1e-3, abs=0
    )
    np.testing.assert_allclose(fit.rate(delta_k, ratio), rate, rtol=1e-3)
    assert compare_laws(*points_of(law, noise=0.03))[0].law == law.__name__


def test_a_law_gives_no_growth_below_its_threshold_and_fracture_at_its_toughness():
    assert fit_law("nasgro", *points_of(nasgro)).rate([1, 61], 0).tolist() == [0, np.inf]


def test_one_load_ratio_fixes_what_it_cannot_determine():
    fits = {fit.law: fit for fit in compare_laws(*points_of(nasgro, 0.03, ratios=[0.1]))}
    assert "walker" not in fits
    assert fits["nasgro"].n_parameters == 6


def test_the_paris_window_leaves_out_both_tails():
    delta_k = np.geomspace(3.1, 76, 150)
    rate = 1e-11 * delta_k**3 * np.sqrt((1 - 3 / delta_k) / (1 - delta_k / 80))
    rate *= 10 ** np.random.default_rng(0).normal(0, 0.05, 150)
    fit = fit_paris(delta_k, rate)
    assert 3.1 < fit.delta_k_low < 8 and 35 < fit.delta_k_high < 76
    assert fit.m == pytest.approx(3.31, abs=0.08)
    assert fit_paris(delta_k, rate, window=(0, np.inf)).m == pytest.approx(3.49, abs=0.03)


def test_the_window_does_no_harm_on_virklers_even_panels(reference_data):
    length_mm, *records = np.loadtxt(
        reference_data / "cracks/virkler.csv", delimiter=",", skiprows=1
    ).T
    panel, errors = fatigue.Loading("mt", 0.2, width_mm=152.4, stress_range_mpa=48.28), []
    for cycles in records[1::2]:
        rates = fatigue.compute_rates(cycles, length_mm, panel)
        fits = [fit_paris(rates.delta_k, rates.rate, window=w) for w in (None, (0, np.inf))]
        lives = [fatigue.integrate_life(fit.curve, panel, 9, 49.8).cycles for fit in fits]
        errors.append(np.abs(np.log(lives / cycles[-1])))
    automatic, whole = np.mean(errors, axis=0)
    assert automatic == pytest.approx(whole, rel=0.01)


def test_a_short_sharp_tail_is_left_out(reference_data):
    cycles, length_mm = np.loadtxt(reference_data / "cracks/ct/specimen_1.txt", skiprows=1).T
    rates = fatigue.compute_rates(cycles, length_mm, fatigue.Loading("ct", 0.1, 40, 10, 9.81))
    assert fit_paris(rates.delta_k, rates.rate).m == pytest.approx(3.1865, rel=0.02)


def test_a_given_window_includes_its_ends():
    delta_k = np.arange(1.0, 11)
    fit = fit_paris(delta_k, paris(delta_k, 0), window=(3, 5))
    assert (fit.n_points, fit.m, fit.c * 1e11) == pytest.approx((3, 3, 1))
    with pytest.raises(NotEnoughDataError, match="between 20 and 30"):
        fit_paris(delta_k, paris(delta_k, 0), window=(20, 30))
    with pytest.raises(InputError, match="positive"):
        fit_paris(delta_k, delta_k - 1)


def test_the_threshold_needs_five_slow_points():
    rate = np.geomspace(2e-10, 9e-10, 5)
    delta_k = 3 * (rate / 1e-10) ** 0.1
    assert find_threshold([*delta_k, 50], [*rate, 1e-7]) == pytest.approx(3)
    assert find_threshold(delta_k[1:], rate[1:]) is None
