import numpy as np
import pytest

from phm_platform.methods.resampling import split_flights

NAN = np.nan
# Seconds, then N1, airspeed and altitude at the end of them.
OFF = [(200, 0, 0, 100)]
TAXI = [(1, 22, 0, 100), (200, 22, 10, 100)]
FLY = [(30, 92, 150, 100), (600, 85, 280, 20_000), (600, 35, 140, 100), (30, 22, 20, 100)]
CIRCUIT = [(20, 92, 60, 100), (150, 85, 90, 1100), (150, 40, 60, 100), (20, 30, 10, 100)]
FLIGHT = [*TAXI, *FLY, *TAXI, (10, 0, 0, 100)]


def signals(legs):
    points = np.array([(0, *legs[0][1:]), *legs], dtype=float)
    times = np.cumsum(points[:, 0])
    n1, airspeed, altitude = (np.interp(np.arange(times[-1]), times, y) for y in points.T[1:])
    return n1, {
        "airspeed_kt": airspeed,
        "altitude_ft": altitude,
        "on_ground": 1.0 * (altitude < 110),
    }


def kinds(legs, evidence="airspeed_kt", part=slice(None)):
    n1, context = signals(legs)
    return [span.kind for span in split_flights(n1[part], **{evidence: context[evidence][part]})]


@pytest.mark.parametrize("evidence", ["airspeed_kt", "altitude_ft", "on_ground"])
def test_any_one_kind_of_evidence_is_enough(evidence):
    legs = OFF + FLIGHT + OFF + FLIGHT + OFF + FLIGHT
    assert kinds(legs, evidence) == ["flight"] * 3
    assert kinds(legs, evidence, slice(1000, -800)) == ["partial", "flight", "partial"]
    assert kinds(OFF + TAXI + OFF, evidence) == ["ground"]


def test_flights_are_cut_while_the_engines_are_stopped():
    n1, context = signals(FLIGHT + OFF + FLIGHT)
    first, second = split_flights(n1, **context)
    assert (first.start_s, first.end_s, second.end_s) == (0, second.start_s, len(n1))
    assert n1[int(first.end_s)] == 0


def test_circuits_are_one_flight_and_an_airliners_turnaround_is_two():
    assert kinds(TAXI + CIRCUIT + TAXI + CIRCUIT + TAXI) == ["flight"]
    assert kinds(TAXI + FLY + TAXI + FLY + TAXI) == ["flight"] * 2


def test_a_rejected_take_off_is_a_ground_run():
    assert kinds([*TAXI, (25, 92, 110, 100), (25, 22, 10, 100), *TAXI]) == ["ground"]


def test_airspeed_masked_below_its_floor_means_ground():
    n1, context = signals(FLIGHT + OFF + FLIGHT)
    airspeed = np.where(context["airspeed_kt"] < 60, NAN, context["airspeed_kt"])
    airspeed[600:900] = NAN  # a gap in flight ends nothing
    assert [span.kind for span in split_flights(n1, airspeed_kt=airspeed)] == ["flight"] * 2


def test_a_leap_from_the_ground_to_a_cruise_starts_another_flight():
    n1, context = signals([*TAXI, *FLY, (50, 22, 0, 100), (1, 85, 280, 20_000), *FLY[1:], *TAXI])
    assert [span.start_s for span in split_flights(n1, **context)] == [0, 1512]


def test_without_evidence_a_recording_is_a_bench_test_for_each_session():
    n1 = np.r_[np.full(50, 60.0), np.full(2000, NAN), np.full(50, 60.0)]
    found = [(span.start_s, span.end_s, span.kind) for span in split_flights(n1, rate_hz=0.5)]
    assert found == [(0, 100, "bench"), (4100, 4200, "bench")]
    assert split_flights([NAN, NAN]) == []
