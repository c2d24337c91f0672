import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.changepoints import turing_scores
from phm_platform.errors import InputError
from phm_platform.methods.changepoints import optimal_partitioning, pelt, segment, slope_heuristic
from phm_platform.methods.changepoints.costs import percent_floor
from phm_platform_tests.methods.changepoints import slow


def noisy_steps(levels, length, sd=0.5, seed=0):
    clean = np.repeat(np.array(levels, dtype=float), length)
    return clean + sd * np.random.default_rng(seed).normal(size=clean.size)


@pytest.mark.parametrize("cost", ["mdl", "mdl1p", "rss"])
@settings(max_examples=60)
@given(
    y=slow.signals(),
    min_size=st.integers(3, 25),
    penalty=st.sampled_from([0.0, 3.0, 12.0, 80.0]),
    floor=st.sampled_from([1e-4, slow.FLOOR, 4.0]),
)
def test_pelt_and_optimal_partitioning_reach_the_optimum(cost, y, min_size, penalty, floor):
    costs = slow.cost_table(y, cost, min_size, floor)
    optimum = pytest.approx(slow.least_objective(costs, penalty), rel=1e-8, abs=1e-6)
    for search in (pelt, optimal_partitioning):
        found = search(y, cost=cost, penalty=penalty, min_size=min_size, variance_floor=floor)
        assert found.objective == optimum
        assert slow.objective_of(found.change_points, costs, penalty) == optimum


@pytest.mark.parametrize("min_size", [3, 10, 33])
@pytest.mark.parametrize("sd", [0, 0.3, 3])
def test_frozen_candidates_win_when_a_long_cruise_drifts(min_size, sd):
    t = np.arange(3000)
    y = noisy_steps([75], 3000, sd) + np.interp(t, [0, 1100, 2200, 3000], [0, 0, 1 + sd, 0])
    fast, plain = pelt(y, min_size=min_size), optimal_partitioning(y, min_size=min_size)
    assert fast.objective == pytest.approx(plain.objective, rel=1e-10)
    assert fast.change_points.size == plain.change_points.size > 0


@settings(max_examples=15)
@given(y=slow.signals(max_length=50), min_size=st.integers(5, 12))
def test_the_autoregressive_cost_is_minimised_exactly(y, min_size):
    optimum = slow.least_objective(slow.cost_table(y, "ar", min_size, 0.05), 4.0)
    for search in (pelt, optimal_partitioning):
        found = search(y, cost="ar", penalty=4.0, min_size=min_size, variance_floor=0.05)
        assert found.objective == pytest.approx(optimum, rel=1e-6, abs=1e-4)


def test_only_the_autoregressive_cost_sees_noise_turn_coloured():
    y = np.random.default_rng(1).normal(size=1200)
    for t in range(600, 1200):
        y[t] = -0.7 * y[t - 1] + np.sqrt(1 - 0.7**2) * y[t]
    y += 0.01 * np.arange(1200)
    assert pelt(y).change_points.size == 0
    assert pelt(y, cost="ar").change_points == pytest.approx([600], abs=15)


@pytest.mark.parametrize("cost", ["mdl", "mdl1p", "rss", "ar"])
@pytest.mark.parametrize("sd", [0, 0.5])
def test_defaults_find_plain_steps_and_nothing_else(cost, sd):
    found = pelt(noisy_steps([20, 80, 50], 100, sd), cost=cost)
    assert found.change_points == pytest.approx([100, 200], abs=2 if cost == "ar" else 0)
    assert pelt(noisy_steps([75], 300, sd), cost=cost).change_points.size == 0


def test_the_default_floor_follows_quantisation_but_not_plateaus():
    y = noisy_steps([20, 80], 200, sd=1)
    assert pelt(np.round(y / 2) * 2).variance_floor == pytest.approx(4)
    assert percent_floor(np.round(y / 2) * 2) == pytest.approx(4)
    assert percent_floor(y) == slow.FLOOR
    plateaus = noisy_steps([0, 100] * 10, 30, sd=0)
    assert pelt(plateaus).variance_floor == percent_floor(plateaus) == slow.FLOOR
    assert pelt(y).penalty == pytest.approx(2 * np.log(400))
    assert np.isfinite(pelt(np.ones(50), variance_floor=0).objective)


@pytest.mark.parametrize("cost", ["mdl", "rss", "ar"])
@given(seed=st.integers(0, 99), power=st.floats(-9, 9), offset=st.sampled_from([0, -40, 1e4]))
def test_the_changes_are_the_same_in_any_unit(cost, seed, power, offset):
    drift = seed % 3 * np.random.default_rng(seed + 100).normal(size=120).cumsum()
    y = noisy_steps([20, 26, 50], 40, sd=1, seed=seed) + drift
    converted = (-1) ** seed * 10**power * (y + offset)
    expected = pelt(y, cost=cost).change_points.tolist()
    assert pelt(converted, cost=cost).change_points.tolist() == expected


def test_frequent_steps_are_no_wander_but_a_random_walk_is():
    stairs = noisy_steps(np.arange(12) * 10, 20)
    assert pelt(stairs).change_points.tolist() == list(range(20, 240, 20))
    walk = np.random.default_rng(0).normal(size=400).cumsum()
    assert pelt(walk).change_points.size <= 2 < 10 < segment(walk, variance_floor=0).starts.size


def test_the_default_beats_the_published_pelt_on_the_turing_series(reference_data):
    means = turing_scores(reference_data / "changepoints").groupby("method").mean(numeric_only=True)
    assert means.loc["Published PELT"].tolist() == pytest.approx([0.692, 0.678], abs=1e-3)
    assert (means.loc["`pelt`"] > means.loc["Published PELT"]).all()


@pytest.mark.parametrize(
    ("y", "arguments", "complaint"),
    [
        ([], {}, "empty"),
        ([1, np.nan], {}, "index 1"),
        ([[1, 2]], {}, "one dimension"),
        (["a"], {}, "numbers"),
        ([1e200], {}, "rescale"),
        ([1], {"min_size": 2}, "min_size"),
        ([1], {"penalty": -1}, "penalty"),
        ([1], {"variance_floor": np.nan}, "variance_floor"),
        ([1], {"cost": "l2"}, "l2"),
    ],
)
def test_bad_input_is_named(y, arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        pelt(y, **arguments)


@pytest.mark.parametrize("seed", range(5))
def test_the_slope_heuristic_follows_its_definition(seed):
    y = noisy_steps([10, 60, 30, 90], 60, sd=4, seed=seed)
    costs = slow.cost_table(y, "mdl", 10, n_parameters=0)
    row, totals = costs[0], []
    for _ in range(11):
        totals.append(row[-1])
        row = (row[:, None] + costs).min(axis=0)
    k, totals = np.arange(11), np.array(totals)
    split = min(range(3, 9), key=lambda s: slow.rss(totals, 1, s) + slow.rss(totals, s, 11))
    penalty = -2 * np.polyfit(k[split:], totals[split:], 1)[0]

    found = slope_heuristic(y, max_changes=10, variance_floor=slow.FLOOR)
    assert found.penalty == pytest.approx(penalty)
    assert found.objective == pytest.approx((totals + penalty * k).min())
    assert slow.objective_of(found.change_points, costs, penalty) == pytest.approx(found.objective)


def test_the_slope_heuristic_warns_and_falls_back_without_a_tail():
    with pytest.warns(RuntimeWarning, match="default penalty"):
        assert slope_heuristic(noisy_steps([20, 80], 100, sd=0)).change_points.tolist() == [100]


@pytest.mark.parametrize("method", ["pelt", "optimal", "slope", "online"])
def test_no_segment_crosses_a_gap(method):
    y = noisy_steps([20, 80, 50, 90], 100)
    y[[0, 1, 250, 252, 399]] = np.nan, np.inf, np.nan, np.nan, np.nan
    found = segment(y, method=method)
    assert found.starts[:6].tolist() == [2, 100, 200, 251, 253, 300]
    covered = np.concatenate(list(map(np.arange, found.starts, found.ends)))
    assert np.array_equal(covered, np.flatnonzero(np.isfinite(y)))
    assert segment(np.full(9, np.nan), method=method).starts.size == 0


def test_segments_carry_their_least_squares_lines():
    y = noisy_steps([20, 80], 100) + 0.1 * np.arange(200) + 1e6
    found = segment(y)
    line = np.polyfit(np.arange(100), y[100:] - 1e6, 1)
    assert [found.slopes[1], found.intercepts[1] - 1e6] == pytest.approx(line)
    assert found.variances[1] == pytest.approx(slow.rss(y, 100, 200) / 100)
