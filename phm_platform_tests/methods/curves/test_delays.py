import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.curves import measure_responses


def ramp_response(t_s, dead_time_s, time_constant_s):
    """The exact answer of a delayed first-order lag to a unit rise from 100 to 110 s."""

    def endless_ramp(since_s):
        since_s = np.maximum(since_s - dead_time_s, 0)
        return since_s - time_constant_s * (1 - np.exp(-since_s / max(time_constant_s, 1e-9)))

    return (endless_ramp(t_s - 100) - endless_ramp(t_s - 110)) / 10


def measure(fan, heat, rate_hz=1):
    return measure_responses(fan, heat, [100 * rate_hz], [111 * rate_hz], rate_hz=rate_hz)


@given(
    dead_time_s=st.floats(-4, 10),
    time_constant_s=st.floats(0, 12),
    rate_hz=st.sampled_from([0.5, 1, 2.5, 8]),
    offset=st.sampled_from([0, 1e6]),
)
def test_the_delay_is_dead_time_plus_time_constant(dead_time_s, time_constant_s, rate_hz, offset):
    t_s = np.arange(200 * rate_hz) / rate_hz
    noise = np.random.default_rng(0).normal(0, 0.5, len(t_s))
    fan = offset + 60 * ramp_response(t_s, 0, 0)
    heat = offset + 300 * ramp_response(t_s, dead_time_s, time_constant_s) + noise
    found = measure(fan, heat, rate_hz)
    assert found.delay_s[0] == pytest.approx(dead_time_s + time_constant_s, abs=0.5)
    assert found.gain[0] == pytest.approx(5, rel=0.05)
    assert found.explained[0] > 0.995


T_S = np.arange(200.0)
FAN, HEAT = ramp_response(T_S, 0, 0), ramp_response(T_S, 1, 3)


def with_gap(values, start, end):
    return np.where((start <= T_S) & (end > T_S), np.nan, values)


def test_a_gap_well_before_the_transient_does_no_harm():
    found = measure(with_gap(FAN, 40, 60), with_gap(HEAT, 40, 60))
    assert found.delay_s[0] == pytest.approx(4, abs=0.2)


@pytest.mark.parametrize(
    ("fan", "heat"),
    [
        (with_gap(FAN, 104, 106), HEAT),
        (FAN, with_gap(HEAT, 120, 121)),
        (FAN, np.full(200, 0.1)),
        (np.full(200, 0.1), HEAT),
        (FAN, ramp_response(T_S, -12, 0)),
    ],
)
def test_what_cannot_be_measured_is_missing(fan, heat):
    assert np.isnan(measure(fan, heat).delay_s[0])


def test_an_unrelated_channel_is_not_trusted():
    assert not measure(FAN, np.random.default_rng(0).normal(size=200)).explained[0] > 0.5


def test_bad_input_is_named():
    with pytest.raises(InputError, match="same number"):
        measure(FAN, HEAT[:-1])
    with pytest.raises(InputError, match="outside"):
        measure(FAN[:50], HEAT[:50])
