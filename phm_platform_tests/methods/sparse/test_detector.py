from typing import get_args

import numpy as np
import pandas as pd
import pytest

from phm_platform.errors import InputError, NotEnoughDataError, NotFittedError, UsageError
from phm_platform.methods.sparse import (
    CalibrationWarning,
    MethodName,
    MethodOptions,
    TelemetryDetector,
)
from phm_platform.settings.telemetry import TelemetrySettings
from phm_platform_tests.methods.sparse.pump import pump

SMALL = MethodOptions(n_atoms=60)
SPARSE_METHODS = ["fused", "local", "addict", "g-addict", "w-addict", "c-addict"]


def small(method, **options):
    n_atoms = 4 if method == "c-addict" else 60
    return TelemetryDetector(
        10, method=method, stride=5, options=MethodOptions(n_atoms=n_atoms, **options)
    ).fit(pump(900), warn=False)


def shaken(n_rows=300, seed=1):
    table = pump(n_rows, seed)
    table.loc[150:169, "flow"] += 3 * (-1) ** np.arange(20)
    return table


def highest(events):
    return max(events, key=lambda event: event.peak_score)


@pytest.fixture(scope="module")
def detector():
    return TelemetryDetector(10).fit(pump(3000))


@pytest.mark.parametrize("method", get_args(MethodName))
def test_every_method_finds_a_plain_fault_and_survives_storage(method):
    fitted, table = small(method), shaken()
    detection = fitted.detect(table)
    event = highest(fitted.find_events(table))
    assert 145 <= event.peak_row < 175
    assert (event.channels[0].name, event.kind) == ("flow", "continuous")
    assert detection.alarms[155:165].all()
    assert detection.alarms[:130].mean() < 0.25
    assert (detection.alarms == (detection.scores > fitted.threshold_)).all()
    restored = TelemetryDetector.from_arrays(fitted.to_arrays())
    assert (restored.score_rows(table) == detection.scores).all()


def test_the_settings_offer_every_method():
    assert get_args(TelemetrySettings.model_fields["method"].annotation) == get_args(MethodName)


@pytest.mark.filterwarnings("ignore::phm_platform.methods.sparse.CalibrationWarning")
@pytest.mark.parametrize(
    "options",
    [
        *({"dictionary": name} for name in ("selection", "k-svd", "online")),
        *({"tuning": name} for name in ("oc-sdt", "sure")),
        {"score": "norm"},
    ],
    ids=str,
)
def test_every_option_finds_the_fault(options):
    assert 150 <= small("g-addict", **options).score_rows(shaken()).argmax() < 170


def test_a_heavy_weight_mutes_a_channel():
    scores = small("g-addict", channel_weights={"flow": 1000}).score_channels(shaken())
    assert scores["flow"].max() < 1 < small("g-addict").score_channels(shaken())["flow"].max()


def test_the_false_alarm_rate_is_a_ceiling_that_new_healthy_rows_approach():
    """Healthy rows are calibrated without the tenth of the atoms nearest in time, so they score
    higher than new rows do: 0.5 % alarm on average, and single records give 0.2 to 0.9 %."""
    detector = TelemetryDetector(10, stride=5, options=MethodOptions(n_atoms=1000))
    detections = [
        detector.fit(pump(10_000, seed), warn=False).detect(pump(10_000, seed + 100))
        for seed in range(4)
    ]
    p_values = np.concatenate([each.p_values for each in detections])
    assert 0.0025 < np.mean([each.alarms for each in detections]) <= 0.01
    assert (p_values <= 0.1).mean() == pytest.approx(0.1, abs=0.03)


def test_a_broken_relation_between_a_state_and_a_value_is_found(detector):
    table = pump(600, seed=2)
    table.loc[300:359, "pressure"] = 3 - table.loc[300:359, "pressure"]
    assert detector.discrete_channels_ == ["valve"]
    assert detector.detect(table).alarms[305:355].all()


def test_an_unseen_state_is_a_discrete_event_with_its_expected_state(detector):
    table = pump(300, seed=3)
    table.loc[100:104, "valve"] = "stuck"
    event = highest(detector.find_events(table))
    channel, is_stuck = event.channels[0], np.isin(event.context_rows, range(100, 105))
    assert (channel.name, event.kind) == ("valve", "discrete")
    assert set(channel.signal[is_stuck]) == {"stuck"}
    assert set(channel.reconstruction[is_stuck]) <= {"open", "shut"}


def test_the_reconstruction_is_the_healthy_signal_in_the_users_unit(detector):
    event = highest(detector.find_events(shaken()))
    clean = pump(300, seed=1)["flow"].to_numpy()[event.context_rows]
    assert abs(event.channels[0].signal - clean).max() == pytest.approx(3)
    assert np.median(abs(event.channels[0].reconstruction - clean)) < 0.3


@pytest.mark.parametrize("window", [1, 2, 7, 33, 100])
@pytest.mark.parametrize("row", [0, 211, 402])
def test_positions_are_the_users_rows_for_every_window(window, row):
    rng = np.random.default_rng(window)
    data = rng.normal(size=(403, 1))
    data[row] += 30
    fitted = TelemetryDetector(window, options=SMALL).fit(rng.normal(size=(600, 1)), warn=False)
    scores, event = fitted.score_rows(data), highest(fitted.find_events(data))
    assert np.isfinite(scores).all()
    assert scores[row] == scores.max()
    assert max(row - window, -1) < event.start_row <= row < event.end_row


@pytest.mark.parametrize("level", [0.0, 5.0, -1e6])
@pytest.mark.parametrize("is_alone", [False, True])
def test_a_constant_channel_that_moves_is_an_anomaly(level, is_alone):
    healthy, table = (pump(n, seed=n).assign(spare=level) for n in (600, 200))
    table.loc[100:109, "spare"] += 0.01 * (1 + abs(level))
    columns = ["spare"] if is_alone else healthy.columns
    fitted = TelemetryDetector(10, options=SMALL).fit(healthy[columns], warn=False)
    event = highest(fitted.find_events(table))
    assert (event.channels[0].name, 100 <= event.peak_row < 110) == ("spare", True)
    assert np.isfinite(event.peak_score)


def test_scores_depend_neither_on_units_nor_on_the_order_of_channels(detector):
    def converted(table):
        return table.assign(flow=1e-6 * table["flow"] + 1, other=0)[["flow", "valve", "pressure"]]

    scores = TelemetryDetector(10).fit(converted(pump(3000))).score_rows(converted(shaken()))
    assert scores == pytest.approx(detector.score_rows(shaken()), rel=0.05, abs=0.1)


def test_scaling_is_not_learned_from_the_data_to_score(detector):
    table = pump(300, seed=4)
    assert detector.detect(table.assign(flow=table["flow"] + 50)).alarms.all()


def test_shuffled_and_jittered_times_give_scores_on_the_users_rows(timed_detector):
    rng = np.random.default_rng(0)
    table = shaken().set_axis(pd.to_timedelta(np.arange(300) + rng.uniform(-0.04, 0.04, 300), "s"))
    order = rng.permutation(300)
    expected = timed_detector.score_rows(shaken())
    assert timed_detector.score_rows(table.iloc[order]) == pytest.approx(expected[order])


@pytest.fixture(scope="module")
def timed_detector():
    healthy = pump(1200).set_axis(pd.date_range("2025-01-01", periods=1200, freq="s"))
    return TelemetryDetector(10, stride=5).fit(healthy)


def test_irregular_times_are_resampled(timed_detector):
    table = shaken().set_axis(pd.to_timedelta(np.arange(300), "s"))
    table = table[np.arange(300) % 7 != 3]
    event = highest(timed_detector.find_events(table))
    assert 150 <= table.index[event.peak_row].total_seconds() < 170
    assert event.end_row <= np.count_nonzero(table.index.total_seconds() < 180)


def test_short_gaps_are_bridged_and_rows_between_long_ones_are_unscored(timed_detector):
    table = pump(300, seed=6).set_axis(pd.to_timedelta(np.arange(300), "s"))
    table.iloc[20, 1] = np.nan
    table = table.iloc[np.r_[:50, 51:100, 140:145, 200:300]]
    detection = timed_detector.detect(table)
    assert np.flatnonzero(np.isnan(detection.scores)).tolist() == [99, 100, 101, 102, 103]
    assert not detection.alarms[99:104].any()


def test_few_healthy_rows_give_scores_and_a_warning():
    with pytest.warns(CalibrationWarning, match="1 % needs 4,950 healthy rows"):
        fitted = TelemetryDetector().fit(pump(300))
    assert fitted.false_alarm_rate_ == pytest.approx(50 / 350)
    assert fitted.detect(shaken()).alarms[150:170].all()


def test_the_guess_of_discrete_channels_can_be_overruled():
    table = pump(200).assign(gear=np.arange(200) // 9 % 3, step=np.arange(200) % 4 / 2)
    guessed = TelemetryDetector(5).fit(table, warn=False)
    told = TelemetryDetector(5, discrete=["step"], continuous=["gear"]).fit(table, warn=False)
    assert guessed.discrete_channels_ == ["valve", "gear"]
    assert told.discrete_channels_ == ["valve", "step"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (pump(50)[["flow"]].assign(flow=np.nan), "missing or empty: valve, pressure, flow"),
        (pump(50).assign(flow="high"), "'flow' is continuous, but holds 'high'"),
        (np.zeros((50, 2)), "has 2 channels; the healthy data had 3"),
        (pump(50)[:0], "no rows"),
    ],
)
def test_unsuitable_data_gets_a_clear_error(detector, data, message):
    with pytest.raises(InputError, match=message):
        detector.score_rows(data)


def test_too_little_or_no_training_gets_a_clear_error():
    with pytest.raises(NotEnoughDataError, match="at least 100 healthy rows"):
        TelemetryDetector().fit(pump(99))
    with pytest.raises(NotFittedError):
        TelemetryDetector().score_rows(pump(99))


@pytest.mark.parametrize("method", SPARSE_METHODS)
def test_a_learned_false_alarm_scores_lower_when_it_recurs(method):
    before = small(method)
    scores = before.score_rows(shaken())
    taught = before.with_false_alarm(shaken(), 150, 170)
    again = shaken()
    again["flow"] += np.random.default_rng(0).normal(0, 0.02, 300)
    assert taught.score_rows(again)[150:170].mean() < scores[150:170].mean() / 3
    assert (before.score_rows(shaken()) == scores).all()


@pytest.mark.parametrize(
    ("method", "array", "most"),
    [("fused", "signatures/ranks", 3), ("addict", "atoms", 63), ("c-addict", "filters", 7)],
)
def test_learning_stays_within_its_cap(method, array, most):
    taught = small(method, max_learned_atoms=3)
    for seed in (1, 2):
        taught = taught.with_false_alarm(shaken(seed=seed), 150, 170)
    arrays = taught.to_arrays()
    assert [len(arrays[name]) for name in arrays if name.endswith(f"/0/{array}")] == [most]


def test_a_baseline_cannot_learn():
    with pytest.raises(UsageError, match="baseline"):
        small("limits").with_false_alarm(shaken(), 150, 170)
