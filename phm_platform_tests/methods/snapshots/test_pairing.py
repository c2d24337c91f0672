import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.methods.snapshots.pairing import pair_reports

TAKEOFF, CRUISE = 2, 4


def pair(minutes, phases):
    times_s = 60 * np.array(minutes, dtype=float)
    return pair_reports(times_s, np.zeros(len(phases), int), np.array(phases), TAKEOFF).tolist()


@given(st.integers(0, 1000), st.integers(1, 6))
def test_flights_are_found_though_some_take_off_reports_are_lost(seed, most_cruises):
    rng, minutes, phases, truth, now = np.random.default_rng(seed), [], [], [], 0
    for _ in range(60):
        first, n_cruises = len(minutes), rng.integers(1, most_cruises + 1)
        reports = [(0, TAKEOFF)] + [(25 + 60 * i, CRUISE) for i in range(n_cruises)]
        is_lost = rng.random() < 0.2
        now += 120 * is_lost
        for delay, phase in reports[is_lost:]:
            minutes.append(now + delay)
            phases.append(phase)
            truth.append(first)
        now = minutes[-1] + rng.integers(100, 150)
    assert pair(minutes, phases) == truth


def test_a_take_off_sent_twice_is_one_flight_and_a_day_parts_two():
    assert pair([0, 2, 30, 200, 1700], [TAKEOFF, TAKEOFF, CRUISE, TAKEOFF, CRUISE]) == [
        0,
        0,
        0,
        3,
        4,
    ]
