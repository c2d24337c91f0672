import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.resampling import clean


def fan_speed(seed=0, noise=0.3):
    """Idle, a slam acceleration, cruise, a chop and a shutdown, at 1 Hz."""
    shape = np.interp(
        np.arange(600), [0, 100, 103, 400, 402, 500, 510], [20, 20, 95, 85, 25, 25, 0]
    )
    return shape + np.random.default_rng(seed).normal(0, noise, 600)


def rejected(values, period_s=1.0, **rules):
    cleaned = clean(np.arange(len(values)) * period_s, values, **{"max_rate": 10, **rules})
    kept = ~np.isnan(cleaned)
    np.testing.assert_array_equal(cleaned[kept], np.asarray(values)[kept])
    return np.flatnonzero(~kept).tolist()


@given(seed=st.integers(0, 1000), noise=st.sampled_from([0, 0.05, 1, 5]))
def test_real_transients_are_never_clipped(seed, noise):
    assert rejected(fan_speed(seed, noise), can_freeze=True) == []


def test_a_clean_square_wave_is_kept():
    assert rejected(np.tile(np.repeat([20.0, 90.0], 30), 8), can_freeze=True) == []


@pytest.mark.parametrize(
    ("rows", "value"),
    [
        ([200], 40),
        ([200, 201], 110),
        ([200, 202, 204], 40),
        ([0], 70),
        ([599], 70),
        (range(200, 230), 0),
        (range(200, 350), 127.88),
        (range(200, 350), -999),
        (range(0, 600, 8), 179.8),
    ],
)
def test_faults_are_rejected_exactly(rows, value):
    values = fan_speed()
    values[list(rows)] = value
    assert rejected(values) == list(rows)


def test_a_slow_recorder_may_see_a_whole_move_in_one_sample():
    values = [30, 30, 30, 65, 30, 30]
    assert (rejected(values, period_s=5), rejected(values, period_s=1)) == ([], [3])


def test_the_range_and_masks():
    assert rejected([1, np.nan, 5, np.inf, 6], valid_range=(1, 5), max_rate=None) == [1, 3, 4]


def test_a_noisy_sensor_that_sticks():
    values = fan_speed()
    values[200:300] = values[200]
    assert rejected(values, can_freeze=True) == list(range(201, 300))
    assert rejected(values) == []


def test_a_steady_reading_is_frozen_only_if_the_engine_moved():
    temperature, t_s = np.full(600, 640.0), np.arange(600.0)
    assert rejected(temperature, can_freeze=True, witness=(t_s, np.full(600, 85.0))) == []
    assert len(rejected(temperature, can_freeze=True, witness=(t_s, fan_speed()))) == 599


@given(st.lists(st.integers(1, 45), min_size=1, max_size=8))
def test_exactly_the_long_holds_are_frozen(lengths):
    values = np.repeat(np.arange(len(lengths)) % 2, lengths)
    moving = np.arange(0.0, 2000), np.resize([20.0, 90.0], 2000)
    starts = np.cumsum([0, *lengths])
    expected = [
        row
        for start, length in zip(starts, lengths, strict=False)
        if length > 20
        for row in range(start + 1, start + length)
    ]
    assert rejected(values, period_s=4.0, can_freeze=True, witness=moving) == expected


def test_unsigned_integers_do_not_wrap():
    assert rejected(np.array([100, 99, 100, 99, 100], np.uint8)) == []


@given(st.lists(st.sampled_from([0, 50, 51, 127.88, 999, np.nan]), max_size=12))
def test_any_short_series_is_accepted(values):
    assert set(np.flatnonzero(np.isnan(values))) <= set(rejected(values, can_freeze=True))


def test_times_must_increase():
    with pytest.raises(InputError, match="increasing"):
        clean([0, 0], [1, 2])
