import numpy as np
import pytest

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.fatigue import Loading, compute_rates, fit_paris, flag_rates

COMPACT = {"geometry": "ct", "width_mm": 50, "thickness_mm": 10, "max_load_kn": 10}
PLATE = Loading("factor", 0.1, stress_range_mpa=100, factors=(1.0,))


def test_compact_tension_at_half_its_width():
    k_max = 0.01 / (0.01 * np.sqrt(0.05)) * 9.659
    assert Loading(load_ratio=0.1, **COMPACT).delta_k(25) == pytest.approx(0.9 * k_max, rel=1e-4)
    assert Loading(load_ratio=-1, **COMPACT).delta_k(25) == pytest.approx(k_max, rel=1e-4)


def test_middle_tension_gives_the_delta_k_of_the_thesis_table():
    by_stress = Loading("mt", 0.2, width_mm=152.4, stress_range_mpa=48.28)
    by_load = Loading("mt", 0.2, width_mm=152.4, thickness_mm=2.54, max_load_kn=23.36)
    for loading in (by_stress, by_load):
        np.testing.assert_allclose(loading.delta_k([11.2, 42.2]), [9.18, 21.89], atol=0.01)
        assert loading.k_max(11.2) == pytest.approx(9.18 / 0.8, abs=0.01)


def test_a_tabulated_factor_is_interpolated_and_never_extended():
    loading = Loading(
        "factor", 0.1, stress_range_mpa=100, factors=(1, 2), factor_lengths_mm=(5, 15)
    )
    ratios = loading.delta_k([4, 10, 16]) / PLATE.delta_k([4, 10, 16])
    np.testing.assert_allclose(ratios, [np.nan, 1.5, np.nan])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"load_ratio": 1}, "below 1"),
        ({"load_ratio": np.nan}, "below 1"),
        ({"width_mm": -3}, "width_mm must be positive"),
        ({"thickness_mm": None}, "needs width_mm, thickness_mm"),
        ({"stress_range_mpa": 9}, "not both"),
        ({"factors": (1.1,)}, "its own geometry factor"),
    ],
)
def test_an_impossible_loading_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Loading(**{"load_ratio": 0.1, **COMPACT, **change})


def test_secant_rates_apply_at_the_mean_length():
    rates = compute_rates([0, 1000, 1500], [10, 11, 13], PLATE)
    np.testing.assert_allclose(rates.rate, [1e-6, 4e-6])
    np.testing.assert_allclose(rates.delta_k, 100 * np.sqrt(np.pi * np.array([0.0105, 0.012])))


@pytest.mark.parametrize("half_window", [1, 3])
def test_polynomial_rates_are_those_of_a_parabola_through_each_window(half_window):
    rng = np.random.default_rng(0)
    cycles, length_mm = rng.uniform(50, 500, 15).cumsum(), 10 + rng.uniform(0.1, 1, 15).cumsum()
    rates = compute_rates(cycles, length_mm, PLATE, method="polynomial", half_window=half_window)
    assert len(rates.rate) == 15 - 2 * half_window
    for start, middle in enumerate(cycles[half_window:-half_window]):
        window = slice(start, start + 2 * half_window + 1)
        parabola = np.poly1d(np.polyfit(cycles[window], length_mm[window], 2))
        assert rates.length_mm[start] == pytest.approx(parabola(middle))
        assert rates.rate[start] == pytest.approx(parabola.deriv()(middle) / 1000)


def test_invalid_points_are_kept_and_flagged():
    loading = Loading(load_ratio=0.1, yield_stress_mpa=400, **COMPACT)
    rates = compute_rates(range(6), [8, 9, 15, 14.9, 16, 60], loading)
    assert rates.flags.tolist() == ["outside_geometry", "", "no_growth", "", "ligament_yields"]
    assert flag_rates([5, 0, 5], [1e-8, 1e-8, 0]).flags.tolist() == ["", "no_load", "no_growth"]


def test_a_panel_yields_when_its_ligament_carries_too_much():
    panel = Loading("mt", 0, width_mm=100, thickness_mm=2, max_load_kn=32, yield_stress_mpa=400)
    assert panel.ligament_yields([24.9, 25.1]).tolist() == [False, True]


def test_a_faulty_record_is_refused():
    with pytest.raises(InputError, match="200 is followed by 200"):
        compute_rates([100, 200, 200], [1, 2, 3], PLATE)
    with pytest.raises(NotEnoughDataError, match="7 readings"):
        compute_rates([1, 2, 3], [1, 2, 3], PLATE, method="polynomial")


@pytest.mark.parametrize(("noise_mm", "resolution_mm"), [(0.02, 1e-6), (0.1, 1e-6), (0, 0.1)])
@pytest.mark.parametrize("seed", range(3))
def test_dense_readings_are_thinned_to_the_true_law(noise_mm, resolution_mm, seed):
    cycles = np.linspace(0, 1, 1500 + seed) * (2 * (0.005**-0.5 - 0.03**-0.5))
    length_mm = 1000 * (0.005**-0.5 - cycles / 2) ** -2
    cycles /= 1e-11 * (100 * np.sqrt(np.pi)) ** 3
    length_mm += np.random.default_rng(seed).normal(0, noise_mm, len(cycles))
    length_mm = resolution_mm * np.round(length_mm / resolution_mm)
    rates = compute_rates(cycles, length_mm, PLATE)
    line = fit_paris(rates.delta_k, rates.rate)
    assert line.m == pytest.approx(3, abs=0.05)
    assert line.curve.rate(20) == pytest.approx(8e-8, rel=0.015)
    assert not compute_rates(cycles, length_mm, PLATE, thin=False).is_valid.all()
