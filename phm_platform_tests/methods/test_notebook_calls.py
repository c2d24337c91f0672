"""Calls as they are typed in a notebook: with masks, dates, frames and scikit-learn."""

import pickle
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from phm_platform.errors import InputError
from phm_platform.methods import (
    changepoints,
    curves,
    fatigue,
    fusion,
    normalisation,
    piecewise,
    prognosis,
    resampling,
    sequences,
    som,
    sparse,
)


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


TIME = np.arange(100.0)
FAN = np.where(TIME < 50, 25.0, 85.0) + noise(100)
IS_LOST = (TIME >= 20) & (TIME < 30)
WITH_NAN = np.where(IS_LOST, np.nan, FAN)
WITH_MASK = np.ma.array(np.where(IS_LOST, -32768, FAN), mask=IS_LOST)
CLOCK = pd.date_range("2025-06-01 08:00", periods=100, freq="s")
CALENDAR = pd.date_range("2025-01-01", periods=100)
READINGS = pd.DataFrame(noise(200, 3) * [1, 15, 40] + [90, 650, 1200], columns=["n1", "egt", "ff"])
BITS = pd.DataFrame((noise(80, 3) > 0).astype(int), columns=["step", "drift", "spike"])
right_or_refused = suppress(InputError)


class TestMissingValues:
    def test_resampling_and_cleaning_see_a_mask(self):
        assert_allclose(resampling.resample(TIME, WITH_MASK, n_samples=100).values, WITH_NAN)
        assert_allclose(resampling.clean(TIME, WITH_MASK), WITH_NAN)

    def test_a_piecewise_fit_leaves_masked_points_out(self):
        with pytest.warns(UserWarning, match="Left out 10"):
            fit = piecewise.fit_piecewise(TIME, WITH_MASK, continuity=0)
        assert fit.breakpoints.tolist() == [49.5]

    def test_a_history_sees_a_mask(self):
        assert_allclose(prognosis.History(TIME, WITH_MASK).values.ravel(), WITH_NAN)

    def test_what_allows_no_gap_refuses_a_mask(self):
        with pytest.raises(InputError, match="missing"):
            curves.dissimilarities([WITH_MASK], [FAN])
        with pytest.raises(InputError):
            sequences.optimal_matching([[1, 0], np.ma.masked_equal([1, 0], 0)], 1 - np.eye(2), 1)

    def test_mahalanobis_sees_a_mask_and_pandas_na(self):
        masked = normalisation.Mahalanobis().fit(WITH_MASK.reshape(-1, 1))
        assert_allclose(masked.mean_, FAN[~IS_LOST].mean())
        gappy = READINGS.where(READINGS < 1250)
        assert_allclose(normalisation.Mahalanobis().fit(gappy.convert_dtypes()).mean_, gappy.mean())

    @pytest.mark.parametrize(("truth", "alarms"), [([1, np.nan], [1, 0]), ([1, 0], [-1, 1])])
    def test_detections_are_counted_on_0_and_1_alone(self, truth, alarms):
        with pytest.raises(InputError, match="0 and 1"):
            fusion.Detection.count(truth, alarms)

    def test_a_missing_label_is_no_class(self):
        with pytest.raises(InputError, match="missing"):
            fusion.NaiveBayes().fit(BITS, BITS.step.where(BITS.index > 3))

    def test_no_reading_promises_no_life(self):
        def engine(life):
            wear = np.exp(3 * np.linspace(0, 1, life))[:, None] * [2, -1, 1]
            return prognosis.History(1 + np.arange(life), wear + 0.3 * noise(life, 3, seed=life))

        model = prognosis.RemainingLifeModel(40, n_folds=2).fit([*map(engine, range(60, 81, 4))])
        with right_or_refused:
            blind = model.predict(prognosis.History(1 + np.arange(70), np.full((70, 3), np.nan)))
            assert np.isnan(blind.low[-1]) or blind.low[-1] <= 10


class TestDates:
    @pytest.mark.parametrize("times", [CLOCK, CLOCK - CLOCK[0]])
    def test_resampling_counts_seconds(self, times):
        with right_or_refused:
            found = resampling.resample(times, FAN, n_samples=100)
            assert found.native_rate_hz == pytest.approx(1)
            assert_allclose(found.values, FAN)

    def test_time_to_a_limit_is_not_counted_in_ticks(self):
        with right_or_refused:
            found = prognosis.time_to_limit(CALENDAR, TIME + 0.2 * noise(100), 149)
            assert found.cycles_left == pytest.approx(50, abs=2)

    def test_a_piecewise_fit_refuses_them(self):
        with pytest.raises(InputError, match="dates"):
            piecewise.fit_piecewise(CALENDAR, np.abs(TIME - 30))
        with pytest.raises(InputError, match="dates"):
            piecewise.fit_piecewise(TIME, np.abs(TIME - 30)).predict(CALENDAR)


class TestFramesAndShapes:
    def test_a_series_is_an_array(self):
        assert resampling.native_rate_hz(pd.Series(np.arange(6000) / 8)) == pytest.approx(8)
        baseline = normalisation.Baseline(1.0, 0.0, 0.0)
        assert_allclose(baseline.innovations(pd.Series(FAN, CLOCK)), baseline.innovations(FAN))

    def test_mahalanobis_matches_columns(self):
        model = normalisation.Mahalanobis().fit(READINGS)
        assert_allclose(model.score(READINGS.iloc[:, ::-1]), model.score(READINGS))

    def test_a_classifier_matches_columns(self):
        model, turned = fusion.NaiveBayes().fit(BITS, BITS.step), BITS.iloc[:, ::-1]
        assert_array_equal(model.predict(turned), BITS.step)
        for row in range(4):
            named, plain = map(model.contributions, (turned.iloc[row], BITS.values[row]))
            assert_allclose(named[1], plain[1])
        with pytest.raises(InputError, match="missing from the bits: drift"):
            model.predict(BITS.rename(columns={"drift": "trend"}))

    def test_a_search_matches_columns(self):
        assert curves.find_matches(READINGS.iloc[70:90, ::-1], READINGS).starts[0] == 70

    def test_a_column_of_lives_is_not_broadcast(self):
        lives = np.array([5.0, 40, 110])
        with right_or_refused:
            assert prognosis.nasa_score(lives.reshape(-1, 1), lives) == 0

    def test_a_wear_trend_is_of_one_variable(self):
        with pytest.raises(InputError):
            prognosis.fit_wear_trend(TIME, np.column_stack([FAN, TIME]))

    def test_geometry_factors_may_be_arrays(self):
        table = {"factors": np.array([1.0, 1.2]), "factor_lengths_mm": np.array([5.0, 15])}
        loading = fatigue.Loading("factor", 0.0, stress_range_mpa=80, **table)
        assert loading.delta_k(10) == pytest.approx(1.1 * 80 * np.sqrt(np.pi / 100))


class TestScikitLearn:
    def test_a_clone_has_the_settings_and_nothing_learned(self):
        from sklearn.base import clone

        twin = clone(som.SelfOrganizingMap((2, 5)).fit(READINGS))
        assert repr(twin) == "SelfOrganizingMap(shape=(2, 5))"
        assert not hasattr(twin, "prototypes_")

    def test_pipelines_and_searches(self):
        from sklearn.model_selection import GridSearchCV
        from sklearn.pipeline import make_pipeline
        from sklearn.preprocessing import Binarizer, StandardScaler

        steps = make_pipeline(Binarizer(), fusion.NaiveBayes())
        search = GridSearchCV(steps, {"naivebayes__prior": [[1, 1e-9], [1, 1]]}, cv=2)
        assert_array_equal(search.fit(BITS, BITS.step).predict(BITS), BITS.step)
        mapped = make_pipeline(StandardScaler(), som.SelfOrganizingMap((1, 2))).fit(READINGS)
        assert set(mapped.predict(READINGS)) == {0, 1}

    def test_a_minisom_can_be_pickled(self):
        network = som.SelfOrganizingMap((2, 3)).fit(READINGS).to_minisom()
        assert_array_equal(pickle.loads(pickle.dumps(network)).get_weights(), network.get_weights())


class TestOddSignals:
    def test_a_step_is_found_in_small_units(self):
        volts = 1e-3 * (noise(160) + np.repeat([0, 10], 80))
        assert changepoints.pelt(volts).change_points.tolist() == [80]

    def test_a_stuck_sensor_does_not_make_the_noise_look_small(self):
        y = np.r_[30 + noise(180, seed=1), np.full(120, 60.0)]
        assert changepoints.pelt(y, cost="rss").change_points.tolist() == [180]

    def test_half_a_sample_is_no_window(self):
        with pytest.raises(InputError, match="window must be a whole number"):
            changepoints.ChowDetector(window=24.5)

    def test_a_ramp_is_upsampled_without_stairs(self):
        ramp = resampling.resample(0.9 * TIME[:10], TIME[:10], n_samples=16, rate_hz=2).values
        assert_allclose(np.diff(ramp[1:]), 1 / 1.8, rtol=0.1)

    @pytest.mark.filterwarnings("error")
    def test_a_false_alarm_past_the_last_row_is_not_taken_silently(self):
        detector = sparse.TelemetryDetector(10).fit(noise(1000, 2), warn=False)
        with pytest.raises((InputError, Warning)):
            detector.with_false_alarm(noise(300, 2, seed=1), 280, 340)
