import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.fatigue import GrowthCurve, LawFit, Loading, fit_regimes, integrate_life

PLATE = Loading("factor", 0.2, stress_range_mpa=80, factors=(1.12,))
AMPLITUDE = 1.12 * 80 * math.sqrt(math.pi)


def line(m=3.0, c=1e-11, edges=(1, 100), is_whole_range=True):
    return GrowthCurve(np.array(edges), np.array([[m, math.log10(c)]]), is_whole_range)


def closed_form(initial_mm, final_mm, m=3.0, c=1e-11):
    power = 1 - m / 2
    return ((final_mm / 1000) ** power - (initial_mm / 1000) ** power) / (power * c * AMPLITUDE**m)


@given(st.floats(2.1, 8), st.floats(0.01, 10), st.floats(1.001, 1000))
def test_a_paris_life_matches_the_closed_form(m, initial_mm, growth):
    life = integrate_life(line(m), PLATE, initial_mm, initial_mm * growth)
    assert life.cycles == pytest.approx(closed_form(initial_mm, initial_mm * growth, m), rel=1e-9)


def test_the_crack_stops_at_fracture_or_at_the_final_length():
    critical_mm = 1000 * (40 * 0.8 / AMPLITUDE) ** 2
    life = integrate_life(line(), PLATE, 1, toughness=40)
    assert life.final_length_mm == pytest.approx(critical_mm)
    assert life.cycles == pytest.approx(closed_form(1, critical_mm))
    assert integrate_life(line(), PLATE, 1, 5, toughness=40).final_length_mm == 5
    assert integrate_life(line(), PLATE, 2 * critical_mm, toughness=40).cycles == 0


def test_kinks_of_the_curve_and_of_a_falling_factor_are_integrated():
    delta_k = np.geomspace(4, 30, 60)
    curve, _ = fit_regimes(delta_k, 1e-11 * delta_k**3 * np.minimum(delta_k / 9, 1) ** 4)
    table = {"factors": (1.5, 1.3, 0.4, 1.0), "factor_lengths_mm": (1, 4, 9, 20)}
    loading = Loading("factor", 0.2, stress_range_mpa=80, **table)
    length_mm = np.linspace(1, 20, 190_001)
    expected = np.trapezoid(1 / curve.rate(loading.delta_k(length_mm)), length_mm / 1000)
    assert integrate_life(curve, loading, 1, 20).cycles == pytest.approx(expected, rel=1e-7)


def test_a_parabola_is_continued_by_its_tangent():
    curve = GrowthCurve(np.array([1, 10]), np.array([[1.0, 2.0, -10.0]]))
    np.testing.assert_allclose(np.log10(curve.rate([0.1, 10, 100])), [-12, -7, -3])


def test_extrapolation_is_reported_as_a_share_of_the_life():
    curve = line(edges=(PLATE.delta_k(2), 100))
    share = closed_form(1, 2) / closed_form(1, 10)
    assert integrate_life(curve, PLATE, 1, 10).extrapolated_share == pytest.approx(share)


def test_below_the_threshold_the_life_is_infinite():
    shape = {"threshold": 6, "toughness": 90, "m_positive": 1, "m_negative": 1}
    law = LawFit("bpqd", {"c": 1e-9, "p": 2, "q": 1, "d": 0} | shape, 7, 50, 100, 6, 0.1)
    assert integrate_life(law, PLATE, 1, 10).cycles == math.inf
    assert 0 < integrate_life(law, PLATE, 2, 10).cycles < math.inf
    assert integrate_life(line(), PLATE, 1, 10, threshold=6).cycles == math.inf


def test_a_curve_keeps_its_own_meaning_of_delta_k_under_compression():
    reversed_load = Loading("factor", -1, stress_range_mpa=160, factors=(1.12,))
    lives = [integrate_life(line(is_whole_range=w), reversed_load, 1, 9).cycles for w in (0, 1)]
    assert lives == pytest.approx([closed_form(1, 9), closed_form(1, 9) / 8])


@pytest.mark.parametrize(
    ("lengths", "toughness", "message"),
    [
        ((20,), None, "final length or a toughness"),
        ((20, 15), None, "must exceed"),
        ((5, 15), None, "holds from 10 to"),
        ((15, 60), None, "final length is 60"),
        ((15,), 1e6, "never reaches"),
    ],
)
def test_impossible_lengths_are_refused(lengths, toughness, message):
    with pytest.raises(InputError, match=message):
        integrate_life(line(), Loading("ct", 0.1, 50, 10, 10), *lengths, toughness=toughness)
