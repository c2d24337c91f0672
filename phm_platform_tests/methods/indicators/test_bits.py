import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.indicators import (
    SEVEN_TESTS,
    Indicator,
    IndicatorGrid,
    binary_indicators,
    confirmation_probability,
    firing_windows,
    register_test,
    rolling_indicators,
)
from phm_platform_tests.methods.indicators import by_definition

SIGNED = ("u_up", "u_down", "slope_up", "slope_down", "level_up", "level_down", "scatter")


def awkward_series(seed, length, flaw):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=length) + rng.normal() * (np.arange(length) > length / 2)
    if flaw == "ties":
        values = np.round(values / 4, 1)
    elif flaw == "stuck":
        start = rng.choice([0, length // 3, length - 12])
        values[start : start + 12] = 0.5
    elif flaw == "gaps":
        values[[0, length // 2, -1]] = np.nan, np.inf, np.nan
    return {"offset": values + 1e6, "tiny": values * 1e-9}.get(flaw, values)


@pytest.mark.parametrize("test", SEVEN_TESTS + SIGNED)
@settings(max_examples=6)
@given(
    seed=st.integers(0, 10**6),
    length=st.integers(13, 36),
    flaw=st.sampled_from(["ties", "stuck", "gaps", "offset", "tiny"]),
)
def test_decisions_are_scipys(test, seed, length, flaw):
    grid = IndicatorGrid((test,), (1, 3), (11, 30), (0.005, 0.1, 0.45), (1, 3))
    series = awkward_series(seed, length, flaw)
    assert binary_indicators([series], grid)[0].tolist() == by_definition.indicators(series, grid)


@settings(max_examples=10)
@given(seed=st.integers(0, 10**6), flaw=st.sampled_from(["none", "stuck", "gaps"]))
def test_the_cusum_is_pages_and_latest_sees_one_window(seed, flaw):
    series = awkward_series(seed, 24, flaw)
    for rules in [("latest",), ("plain", "latest")]:
        grid = IndicatorGrid(("cusum_up",), (1,), (2, 10), (0.001, 0.1, 0.45), (1, 3), rules)
        assert binary_indicators([series], grid)[0].tolist() == by_definition.indicators(
            series, grid
        )


def test_default_grid_follows_the_definition_column_by_column():
    series = awkward_series(1, 108, "none")
    bits = binary_indicators([series])
    assert bits.shape == (1, 1620) and bits.dtype == bool
    assert bits[0].tolist() == by_definition.indicators(series, IndicatorGrid())
    assert IndicatorGrid().names[7] == "u:s1:w30:a0.005:d1:conf(2,3)"


def test_a_row_does_not_depend_on_its_neighbours():
    series = [awkward_series(seed, 13 + seed % 130, "ties") for seed in range(300)]
    together = binary_indicators(series)
    for row in (0, 95, 256, 299):
        assert (together[row] == binary_indicators([series[row]])[0]).all()


def test_constant_empty_and_tiny_series_set_no_bit():
    series = [np.full(150, 0.1), [], [1.0, 2.0], np.full(40, np.nan)]
    assert not binary_indicators(series, IndicatorGrid(SEVEN_TESTS)).any()
    assert binary_indicators([]).shape == (0, 1620)


def test_a_straight_line_has_a_slope_and_no_change_of_slope():
    line = [0.1 * np.arange(100)]
    assert binary_indicators(line, IndicatorGrid(("slope_up",))).any()
    assert not binary_indicators(line, IndicatorGrid(("slope_change", "slope_down"))).any()


def test_rolling_bits_are_those_of_the_latest_points():
    grid = IndicatorGrid(("u_up", "f"), (1, 3), (10, 15), (0.05, 0.3), (1, 4))
    series = [awkward_series(seed, 70, "gaps") for seed in range(2)]
    for values, rolled in zip(series, rolling_indicators(series, grid, 30), strict=True):
        recent = [values[:end][np.isfinite(values[:end])][-30:] for end in range(22, 71)]
        assert (rolled[21:] == binary_indicators(recent, grid, anchor="newest")).all()
        assert not rolled[:10].any()


def test_newest_anchor_mirrors_the_oldest():
    series, grid = awkward_series(3, 77, "none"), IndicatorGrid(windows=(30,))
    newest = binary_indicators([series], grid, anchor="newest")
    assert (newest == binary_indicators([series[::-1]], grid)).all()
    assert (newest != binary_indicators([series], grid)).any()


def test_firing_windows_point_at_the_step():
    series = np.r_[np.nan, np.zeros(30), np.ones(30)]
    windows = firing_windows(series, Indicator("ks", 1, 10, 0.01, 1, "plain"), lookback=50)
    assert windows.tolist() == [[26, 35]]


def test_gaussian_smoothing_gives_other_bits_on_smoothed_columns_only():
    series = [awkward_series(5, 120, "none")]
    differs = (binary_indicators(series) != binary_indicators(series, smoother="gaussian"))[0]
    assert {bit.smoothing for bit, d in zip(IndicatorGrid(), differs, strict=True) if d} == {5}


def test_a_registered_test_and_outside_bits_become_columns():
    register_test("higher_peak", lambda a, b: np.where(b.max(1) > a.max(1) + 5, 0.0, 1.0))
    grid = [Indicator("higher_peak", 1, 10, 0.05, 1, "plain")]
    spike = np.r_[np.zeros(20), 9.0, np.zeros(20)]
    bits = binary_indicators([spike, np.zeros(41)], grid, extra_bits=[0, 1])
    assert bits.tolist() == [[True, False], [False, True]]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: binary_indicators(np.zeros(50)), "list of one-dimensional"),
        (lambda: binary_indicators([["a"]]), "must hold numbers"),
        (lambda: binary_indicators([[1.0]], extra_bits=[2]), "only 0 and 1"),
        (lambda: list(IndicatorGrid(tests=("median",))), "no test 'median'"),
        (lambda: list(IndicatorGrid(rules=("conf(5,3)",))), "not a rule"),
        (lambda: list(IndicatorGrid(alphas=(5,))), "between 0 and 1"),
        (lambda: IndicatorGrid(windows=()), "at least one"),
        (lambda: register_test("u", min), "built-in"),
    ],
)
def test_mistakes_are_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_three_of_five_has_the_published_probabilities():
    assert confirmation_probability(3, 5, 0.05) == pytest.approx(0.001158, abs=1e-6)
    assert confirmation_probability(3, 5, 0.95) == pytest.approx(0.99884, abs=1e-5)
