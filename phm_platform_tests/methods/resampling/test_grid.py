import statistics

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.methods.resampling import resample


def slow_resample(times, values, n_samples, rate_hz):
    period = statistics.median(np.diff(times))
    valid = [(t, y) for t, y in zip(times, values, strict=True) if not np.isnan(y)]
    for cell in range(n_samples):
        start = cell / rate_hz
        inside = [y for t, y in valid if start <= t < start + 1 / rate_hz]
        before, after = [p for p in valid if p[0] < start], [p for p in valid if p[0] > start]
        is_near = before and after and after[0][0] - before[-1][0] - period <= max(5, 3 * period)
        is_late = len(inside) == 1 and start not in dict(valid)
        if inside and not (period * rate_hz > 1.5 and is_late and is_near):
            yield statistics.mean(inside)
        elif before and after:
            (t0, y0), (t1, y1) = before[-1], after[0]
            is_short = t1 - t0 - period <= max(5, 3 * period)
            yield y0 + (y1 - y0) * (start - t0) / (t1 - t0) if is_short else np.nan
        else:
            yield next((y for t, y in before[-1:] + after[:1] if abs(t - start) < period), np.nan)


@given(
    samples=st.lists(
        st.tuples(st.sampled_from([0.25, 0.25, 1, 4, 9]), st.integers(0, 99) | st.just(np.nan)),
        min_size=2,
        max_size=40,
    ),
    rate_hz=st.sampled_from([0.25, 1, 8]),
)
def test_equals_the_definition(samples, rate_hz):
    steps, values = zip(*samples, strict=True)
    times, n_samples = np.cumsum(steps), int(60 * rate_hz)
    found = resample(times, values, n_samples=n_samples, rate_hz=rate_hz)
    np.testing.assert_allclose(found.values, list(slow_resample(times, values, n_samples, rate_hz)))


def test_short_gaps_are_filled_and_long_ones_stay():
    values = np.arange(100.0)
    values[10:15] = values[50:56] = np.nan
    found = resample(np.arange(100), values, n_samples=100)
    assert np.flatnonzero(found.filled).tolist() == list(range(10, 15))
    assert found.values[12] == 12
    shares = found.missing_share, found.invalid_share, found.filled_share
    assert shares == pytest.approx((0.06, 0.11, 0.05))


def test_a_slow_channel_is_interpolated_without_counting_as_filled():
    found = resample([0, 6, 12], [0, 6, 12], n_samples=13)
    assert found.values.tolist() == list(range(13))
    assert (found.filled_share, found.native_rate_hz) == (0, 1 / 6)


def test_categories_are_held_and_never_averaged():
    found = resample([0, 0.5, 1, 9], [2, 6, 6, 4], n_samples=10, categorical=True)
    assert found.values.tolist() == [2] + [6] * 8 + [4]


def test_rounded_stamps_fall_in_their_own_cell():
    times = (33930 + np.arange(100) / 10) - 33930
    found = resample(times, np.arange(100), n_samples=100, rate_hz=10)
    assert found.values.tolist() == list(range(100))


def test_a_grid_that_starts_later_sees_the_samples_before_it():
    found = resample([0, 1, 2, 3, 4], [0, 1, np.nan, 3, 4], n_samples=2, start_s=2)
    assert (found.values.tolist(), found.invalid_share) == ([2, 3], 0.5)


def test_a_state_is_held_after_its_last_sample_but_not_before_its_first():
    found = resample([3, 4], [1, 2], n_samples=7, categorical=True)
    np.testing.assert_array_equal(found.values, [np.nan] * 3 + [1, 2, 2, 2])
    assert np.flatnonzero(found.filled).tolist() == [5, 6]
