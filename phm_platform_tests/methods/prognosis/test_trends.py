import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.prognosis import OperatingConditions, fit_wear_trend, lines, time_to_limit

CYCLES = np.arange(1.0, 121)


def test_set_points_get_a_cluster_and_a_scale_each():
    rng = np.random.default_rng(0)
    point = rng.integers(4, size=2000)
    context = np.array([[0, 0], [10, 0.3], [25, 0.6], [42, 0.8]])[point]
    context = context + rng.normal(0, 1e-3, context.shape)
    wear = rng.normal(size=2000)
    levels = np.array([640, 500, 610, 540])[point]
    values = np.column_stack([levels + (1 + point) * wear, levels])
    model = OperatingConditions().fit(values, context)
    standardised = model.standardise(values, context)
    assert np.corrcoef(standardised[:, 0], wear)[0, 1] > 0.995
    assert not standardised[:, 1].any()


def test_a_curved_envelope_is_removed_and_gaps_stay_gaps():
    rng = np.random.default_rng(1)
    altitude = rng.uniform(0, 40, 3000)
    fuel = 3000 * np.exp(-altitude / 25) + rng.normal(0, 10, 3000)
    fuel[0], altitude[1] = np.nan, np.nan
    corrected = OperatingConditions().fit(fuel, altitude).correct(fuel, altitude)[:, 0]
    assert np.isnan(corrected[:2]).all()
    assert corrected[2:].std() < 11
    assert corrected[2:].mean() == pytest.approx(np.nanmean(fuel), abs=1)


def test_wear_is_not_put_down_to_the_season():
    rng = np.random.default_rng(7)
    engines, cycles = np.repeat(["A", "B"], 120), np.tile(CYCLES, 2)
    warmth = 0.15 * cycles + 10 * (engines == "B") + rng.normal(0, 5, 240)
    wear = 0.2 * cycles + 20 * (engines == "B")
    egt = 800 + 3 * warmth + wear + rng.normal(size=240)
    corrected = OperatingConditions().fit(egt, warmth, engines).correct(egt, warmth)
    assert (corrected[:, 0] - wear).std() < 1.2


@pytest.mark.parametrize(("side", "sign"), [("upper", 1), ("lower", -1)])
def test_a_clean_bend_reaches_its_limit_on_time(side, sign):
    values = 1e6 + sign * 0.5 * np.maximum(CYCLES - 80, 0)
    time = time_to_limit(CYCLES, values, 1e6 + sign * 35, side=side)
    assert time.status == "approaching"
    assert (time.low, time.high, time.slope) == pytest.approx((30, 30, sign * 0.5), rel=1e-4)
    assert time_to_limit(CYCLES, values, 1e6 + sign * 15, side=side).cycles_left == 0


def test_the_interval_holds_the_crossing_about_nine_times_in_ten():
    rng = np.random.default_rng(2)
    held = []
    for onset in rng.integers(0, 80, 200):
        trend = 0.15 * np.maximum(CYCLES - onset, 0)
        time = time_to_limit(CYCLES, trend + rng.normal(size=120), trend[-1] + 0.15 * 50)
        held.append(time.low <= 50 <= time.high)
    assert 0.85 <= np.mean(held) <= 0.97


def test_noise_steps_and_improvement_are_no_trend():
    rng = np.random.default_rng(3)
    shapes = [0 * CYCLES, 4.0 * (CYCLES > 70), -0.1 * CYCLES] * 30
    statuses = [time_to_limit(CYCLES, each + rng.normal(size=120), 20).status for each in shapes]
    assert statuses.count("no trend") >= 87
    assert time_to_limit(CYCLES, np.ones(120), 20).status == "no trend"


def test_short_and_malformed_histories():
    assert time_to_limit(CYCLES, np.where(CYCLES < 10, CYCLES, np.nan), 20).status == "too short"
    with pytest.raises(InputError, match="side"):
        time_to_limit(CYCLES, CYCLES, 20, side="above")


@pytest.mark.parametrize("n", [150, 5000])
def test_a_wear_trend_finds_where_wear_speeds_up(n):
    cycles = np.arange(1, n + 1)
    values = 600 + (5 * cycles + 60 * np.maximum(cycles - 0.7 * n, 0)) / n
    values += np.random.default_rng(4).normal(0, 0.5, n)
    values[::7] = np.nan
    slow, fast = fit_wear_trend(cycles, values)
    assert slow.end_cycle == fast.start_cycle == pytest.approx(0.7 * n, rel=0.02)
    assert (fast.slope_per_cycle * n, fast.scatter) == pytest.approx((65, 0.5), rel=0.15)
    assert fit_wear_trend(cycles, np.ones(n)) == fit_wear_trend(cycles[:9], cycles[:9]) == []


@given(st.lists(st.integers(1, 30), min_size=7, max_size=25))
def test_explanations_equal_direct_least_squares(gaps):
    x = np.cumsum(gaps) / sum(gaps) - 1
    y = np.random.default_rng(len(x)).normal(size=len(x)) + 3 * x
    onsets = x[3:-2]
    changes = [[], *([np.minimum(x - at, 0)] for at in onsets), *([x < at] for at in onsets)]
    fits = lines.explain(x, y)
    for i, change in enumerate(changes):
        design = np.column_stack([np.ones(len(x)), x, *change])
        coefficients, [squares], *_ = np.linalg.lstsq(design, y)
        assert [*fits.trends[i], fits.squares[i]] == pytest.approx([*coefficients[:2], squares])
        covariance = fits.line_covariance + np.outer(fits.doubts[i], fits.doubts[i])
        assert covariance == pytest.approx(np.linalg.inv(design.T @ design)[:2, :2])
    assert fits.best_residuals @ fits.best_residuals == pytest.approx(fits.squares.min())


def test_a_recorders_error_codes_move_no_trend():
    sound = 600 + 0.1 * CYCLES + np.random.default_rng(5).normal(size=120)
    spoilt = np.where(np.isin(CYCLES, [1, 50, 51, 120]), 9999, sound)
    assert time_to_limit(CYCLES, spoilt, 620).cycles_left == pytest.approx(80, abs=10)
    [piece] = fit_wear_trend(CYCLES, spoilt)
    assert piece.slope_per_cycle == pytest.approx(0.1, abs=0.01)


def test_a_jump_past_the_limit_counts_once_it_is_confirmed():
    values = np.random.default_rng(6).normal(size=120) + 30 * (CYCLES > 117)
    statuses = [time_to_limit(CYCLES[:n], values[:n], 20).status for n in (118, 120)]
    assert statuses == ["no trend", "reached"]
