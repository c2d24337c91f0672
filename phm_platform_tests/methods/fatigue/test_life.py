import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.fatigue import (
    GrowthCurve,
    LawFit,
    Loading,
    Spectrum,
    count_rainflow,
    fit_regimes,
    inspection_interval,
    integrate_life,
)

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


@pytest.mark.parametrize("m", [2.2, 3, 4, 8])
def test_a_spectrum_life_matches_the_closed_form(m):
    cycles = count_rainflow(np.random.default_rng(0).uniform(1, 80, 20_000), repeated=True)
    expected = closed_form(1, 20, m) / np.sum((cycles.ranges / 80) ** m)
    life = integrate_life(line(m), PLATE, 1, 20, spectrum=cycles)
    assert life.cycles == pytest.approx(expected, rel=3e-4)


def bpqd_rate(delta_k, ratio):
    effective = delta_k / math.sqrt(1 - ratio)
    return 1e-7 * (effective / 5) ** 2.5 * math.log(effective / 5) ** 0.5 if effective > 5 else 0


def cut_off_rate(delta_k, ratio):
    return 1e-9 * delta_k**3 if delta_k > 5 else 0


@pytest.mark.parametrize("n_points", [8, 400])
@pytest.mark.parametrize("rate", [bpqd_rate, cut_off_rate])
def test_a_spectrum_with_a_threshold_matches_growing_cycle_by_cycle(rate, n_points):
    shape = {"threshold": 5, "toughness": 900, "m_positive": 0.5, "m_negative": 0.5}
    law = LawFit("bpqd", {"c": 1e-7, "p": 2.5, "q": 0.5, "d": 0} | shape, 7, 50, 100, 6, 0.1)
    model, threshold = (law, None) if rate is bpqd_rate else (line(c=1e-9), 5)
    cycles = count_rainflow(np.random.default_rng(1).uniform(-20, 90, n_points), repeated=True)
    length_m, n_passes = 0.001, 0
    while length_m < 0.01:
        n_passes += 1
        for low, high in zip(cycles.low.tolist(), cycles.high.tolist(), strict=True):
            if high > 0:
                length_m += rate(1.12 * (high - low) * math.sqrt(math.pi * length_m), low / high)
    life = integrate_life(model, PLATE, 1, 1000 * length_m, threshold=threshold, spectrum=cycles)
    assert life.cycles == pytest.approx(n_passes, rel=1e-3)


def test_the_peak_of_a_spectrum_breaks_the_part_and_compression_does_nothing():
    cycles = Spectrum([0, 90, -300], [40, 100, -1], [1, 1e-9, 1])
    life = integrate_life(line(), PLATE, 1, toughness=40, spectrum=cycles)
    assert life.final_length_mm == pytest.approx(1000 / np.pi * (40 / 112) ** 2)
    assert life.cycles == pytest.approx(8 * closed_form(1, life.final_length_mm))


def test_twice_the_inspection_interval_is_outlived_by_95_in_100_even_from_few_specimens():
    lives = np.random.default_rng(0).lognormal(10, 0.3, (1000, 5))
    failures = [part < 2 * inspection_interval(tested) for part, *tested in lives]
    assert np.mean(failures) == pytest.approx(0.05, abs=0.02)
