import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import mahalanobis

from phm_platform.errors import NotFittedError
from phm_platform.methods.normalisation import Baseline, ContextRegression, Mahalanobis, Normaliser
from phm_platform.methods.normalisation.screening import length_before_step
from phm_platform.methods.normalisation.steps import contrasts, find_steps, without_spikes
from phm_platform.methods.normalisation.tracking import track
from phm_platform.simulate.snapshots import SnapshotFleet

CONTEXT = {"egt_degc": ["oat_degc"]}


def histories_of(fleet):
    table = fleet.table().set_index("cycle")
    return [rows.drop(columns="engine_id") for _, rows in table.groupby("engine_id")]


def forecast_errors_by_conditioning(values, slope_sd, wander_sd):
    """Each value against its Gaussian conditional law given all earlier ones, in one Cholesky."""
    t = np.arange(1, len(values) - 6)
    covariance = np.pi / 14 + slope_sd**2 * np.outer(t, t) + wander_sd**2 * np.minimum.outer(t, t)
    root = np.linalg.cholesky(covariance + np.eye(len(t)))
    errors = np.linalg.solve(root, values[7:] - np.median(values[:7]))
    return errors, errors @ errors + 2 * np.log(np.diag(root)).sum()


@given(st.integers(0, 10**6), st.floats(0, 0.02), st.floats(0, 0.05), st.sampled_from([0, 1e6]))
def test_the_filter_is_gaussian_conditioning(seed, slope_sd, wander_sd, offset):
    rng = np.random.default_rng(seed)
    series = [offset + rng.normal(0, 0.5, length).round(1) for length in (60, 10, 25)]
    errors, deviances = zip(
        *(forecast_errors_by_conditioning(s, slope_sd, wander_sd) for s in series), strict=True
    )
    found, deviance, _ = track(series, slope_sd, wander_sd)
    assert found[np.isfinite(found)] == pytest.approx(np.concatenate(errors), abs=1e-6)
    assert deviance == pytest.approx(sum(deviances))


def test_a_fault_is_held_and_then_taken_up_but_an_improvement_is_taken_up_at_once():
    step = np.r_[np.zeros(100), np.full(100, 5.0)]
    fault, improvement = (track([sign * step], 0.001, 0.02, worse=1) for sign in (1, -1))
    assert fault.errors[100:115].min() > 3 and np.abs(fault.errors[125:]).max() < 0.05
    assert np.flatnonzero(improvement.improved).tolist() == [101]
    assert np.abs(improvement.errors[105:]).max() < 0.05 and not fault.improved.any()


@given(st.lists(st.sampled_from([0, 1, 9, -9, np.nan]), max_size=12))
def test_a_spike_stands_out_from_both_its_neighbours(values):
    known = [value for value in values if value == value]
    mirrored = known[1:2] + known + known[-2:-1]
    is_spike = iter(
        [
            min(b - a, b - c) > 5 or min(a - b, c - b) > 5
            for a, b, c in zip(mirrored, mirrored[1:], mirrored[2:], strict=False)
        ]
    )
    expected = [np.nan if value != value or next(is_spike, False) else value for value in values]
    np.testing.assert_array_equal(without_spikes(np.array(values, dtype=float), 5), expected)


@given(
    st.lists(st.floats(-50, 50) | st.just(np.nan), max_size=70),
    st.lists(st.integers(0, 70), max_size=3),
)
def test_contrasts_follow_their_definition(values, bounds):
    bounds = [bound for bound in bounds if bound <= len(values)]
    steps, errors = contrasts(np.array(values), bounds)
    for place in range(len(values)):
        start = max((bound for bound in bounds if bound < place), default=0)
        end = min((bound for bound in bounds if bound > place), default=len(values))
        before = [value for value in values[start:place] if value == value][-20:]
        after = [value for value in values[place:end] if value == value][:20]
        expected = np.nan, np.nan
        if before and after:
            expected = np.mean(after) - np.mean(before), np.sqrt(10 / len(after) + 10 / len(before))
        assert (steps[place], errors[place]) == pytest.approx(expected, abs=1e-9, nan_ok=True)


def test_a_contrast_stops_at_other_steps_and_passes_over_gaps():
    values = np.random.default_rng(0).normal(size=90) - 4 * (np.arange(90) >= 50)
    values[[45, 52]] = np.nan
    expected = np.nanmean(values[50:71]) - np.nanmean(values[40:50])
    assert contrasts(values, [40, 50])[0][50] == pytest.approx(expected)
    assert [find_steps(values, 0.32, sign) for sign in (-1, 1)] == [[50], []]


def test_there_is_no_residual_outside_the_fitted_conditions():
    rng = np.random.default_rng(0)
    altitude, junk = rng.uniform(33_000, 39_000, 600), rng.normal(size=600)
    altitude[::50] = 0  # cruise reports from the ground
    context = np.column_stack([altitude, junk, rng.normal(size=600)])
    context = np.column_stack([context, context[:, 2] + rng.normal(0, 0.02, 600)])
    egt = (
        np.where(altitude, 900 - altitude / 150, 400) + 9 * context[:, 2] + rng.normal(size=600)
    )[:, None]
    model = ContextRegression().fit(context, egt, np.arange(600) // 100)
    assert np.nanstd(model.residuals(context, egt)) == pytest.approx(1, abs=0.15)
    flights = [[0, 0, 0, 0], [20_000, 0, 0, 0], [36_000, 9999, 0, 0], [36_000, 0, np.nan, 1]]
    residuals = model.residuals(flights, [[400], [767], [660], [669]])[:, 0]
    assert residuals == pytest.approx([np.nan, np.nan, 0, 0], abs=0.5, nan_ok=True)
    assert model.predict([[30_000, 0, 0, 0]])[0, 0] == pytest.approx(700, abs=2)


def test_wear_noise_and_weather_are_learned_despite_faulty_engines():
    histories = histories_of(SnapshotFleet(24, 300, 1, wear=0.01, n_faulty=12, fault_size=5))
    normaliser = Normaliser(CONTEXT).fit(histories)
    baseline = normaliser.baselines_["egt_degc"]
    assert baseline.noise_sd == pytest.approx(3, rel=0.05)
    assert baseline.autocorrelation == pytest.approx(0.5, abs=0.05)
    assert baseline.wear == pytest.approx(0.03, rel=0.25)

    healthy = pd.concat(normaliser.transform(h).innovations["egt_degc"] for h in histories[12:])
    weather = np.concatenate([history["oat_degc"] for history in histories[12:]])
    assert healthy.std() == pytest.approx(1, abs=0.06)
    assert abs(healthy.autocorr()) < 0.06
    assert abs(healthy.reset_index(drop=True).corr(pd.Series(weather))) < 0.06


def test_gaps_and_wild_values_do_not_spoil_the_fit():
    histories = histories_of(SnapshotFleet(6, 200, 1))
    for history in histories:
        history.loc[[1, 50], "egt_degc"] = 9999.0, np.nan
        history.loc[[70, 90], "oat_degc"] = np.inf, -9999.0
    normaliser = Normaliser(CONTEXT).fit(histories)
    assert normaliser.baselines_["egt_degc"].noise_sd == pytest.approx(3, rel=0.15)
    found = normaliser.transform(histories[0])
    assert found.residuals["egt_degc"].isna().to_numpy().nonzero()[0].tolist() == [49, 69, 89]
    assert abs(found.innovations["egt_degc"].loc[:45].mean()) < 0.5


def test_one_engine_s_stuck_sensor_or_missing_weather_does_not_spoil_the_others():
    histories = histories_of(SnapshotFleet(4, 200, 1))
    histories[1].loc[100:, "egt_degc"] = 820.0
    histories[2]["oat_degc"] = np.nan
    for number, history in enumerate(histories):
        history["weight"] = np.random.default_rng(number).choice([60, 65, 70, 75, np.nan], 200)
    normaliser = Normaliser({"egt_degc": ["oat_degc", "weight"]}).fit(histories)
    residuals = normaliser.transform(histories[0]).residuals["egt_degc"]
    assert residuals.notna().all()
    assert abs(np.polyfit(histories[0]["oat_degc"], residuals, 1)[0]) < 0.15
    assert normaliser.transform(histories[2]).residuals.isna().all(axis=None)


def test_a_wild_value_leaves_no_echo_on_the_next_flight():
    history = np.r_[np.zeros(50), 30, np.zeros(5)]
    innovations = Baseline(noise_sd=1, autocorrelation=0.5, wear=0).innovations(history)
    assert innovations[50] > 3 and np.abs(innovations[51:]).max() < 0.2


def test_hindsight_tells_a_small_step_from_a_curve():
    noise, ages = np.random.default_rng(0).normal(size=300), np.arange(300)
    assert length_before_step(noise + 0.02 * ages + 1.2 * (ages >= 90)) == pytest.approx(90, abs=8)
    assert length_before_step(noise + 1.5 * np.sin(ages / 58)) > 300


def test_a_flight_never_depends_on_later_ones_and_storage_changes_nothing():
    histories = histories_of(SnapshotFleet(4, 120, 2, n_faulty=1, fault_size=6))
    normaliser = Normaliser({"egt_degc": ["oat_degc"], "fuel_flow_kgh": []}).fit(histories)
    whole = Normaliser.from_arrays(normaliser.to_arrays()).transform(histories[0])
    for length in (1, 10, 24, 97):
        for part, full in zip(normaliser.transform(histories[0][:length]), whole, strict=True):
            pd.testing.assert_frame_equal(part, full[:length], check_exact=True)


def test_what_cannot_be_monitored_is_left_out_with_a_reason():
    histories = histories_of(SnapshotFleet(3, 60, 1))
    for history in histories:
        history["constant"] = 0.1
        history["rare"] = history["egt_degc"].where(history.index < 5)
    names = ("egt_degc", "constant", "rare", "absent")
    normaliser = Normaliser(dict.fromkeys(names, ("oat_degc", "unknown"))).fit(histories)
    assert list(normaliser.baselines_) == ["egt_degc"]
    assert "never varies" in normaliser.left_out_["constant"]
    assert "20 flights" in normaliser.left_out_["rare"] and "absent" in normaliser.left_out_
    assert not Normaliser(CONTEXT).fit([histories[0][:1]]).baselines_
    with pytest.raises(NotFittedError):
        Normaliser(CONTEXT).transform(histories[0])


@pytest.mark.parametrize(("method", "fits"), [("auto", 1), ("clusters", 1), ("lasso", 0)])
def test_distinct_conditions_get_a_regression_each(method, fits):
    rng = np.random.default_rng(0)
    condition, jitter = rng.integers(4, size=800), rng.normal(0, 0.1, 800)
    noise = rng.normal(0, 0.1 * (1 + condition))
    context = (10.0 * condition + jitter)[:, None]
    values = (np.array([5, 90, 20, 70])[condition] + 8 * (-1) ** condition * jitter + noise)[
        :, None
    ]
    model = ContextRegression(method, n_clusters=4).fit(context, values, np.arange(800) // 100)
    residuals = model.residuals(context, values)[:, 0]
    assert (np.std(residuals - noise) < 0.1) == fits
    if fits:
        evened = residuals * model.weights(context)[:, 0]
        assert evened[condition == 0].std() == pytest.approx(evened[condition == 3].std(), rel=0.1)


def test_mahalanobis_respects_correlation_and_missing_values():
    healthy = np.random.default_rng(0).multivariate_normal([1, 2], [[1, 0.9], [0.9, 1]], 20000)
    model = Mahalanobis.from_arrays(Mahalanobis().fit(healthy).to_arrays())
    scores = model.score([[3, 4], [3, 0], [3, np.nan], [np.nan, np.nan]])
    precision = np.linalg.inv(np.cov(healthy.T))
    expected = [mahalanobis(row, healthy.mean(axis=0), precision) ** 2 for row in ([3, 4], [3, 0])]
    assert scores[:2] == pytest.approx(expected, rel=0.01)
    assert scores[2] == pytest.approx(4, rel=0.05) and np.isnan(scores[3])


@pytest.mark.parametrize("seed", [0, 19, 80, 147])
def test_conditions_that_are_recorded_twice_do_no_harm(seed):
    rng = np.random.default_rng(seed)
    conditions, flag = rng.normal(size=(400, 2)), rng.random(400) < 0.3
    context = np.column_stack([conditions, 2 * conditions, flag])
    noise = rng.normal(size=(400, 1))
    values = conditions[:, :1] + noise
    model = ContextRegression("lasso").fit(context, values, np.repeat(np.arange(5), 80))
    assert np.std(model.residuals(context, values) - noise) < 0.3
