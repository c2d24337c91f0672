from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform.simulate.flights import Fleet

QUIET = Fleet(n_flights=20, duration_s=1200, n_faults=0, odd_flight_share=0, odd_transient_share=0)


def locate(fleet, flight_id):
    return next(flight for flight in fleet.flights() if flight.flight_id == flight_id)


def test_a_flight_goes_through_every_mode_in_order():
    flight = Fleet(duration_s=10_200, duration_spread=0, rate_hz=2).flight(0, 1)
    modes = flight.flight_phase
    assert list(modes[np.r_[True, modes[1:] != modes[:-1]]]) == [
        "preflight", "start", "taxi", "take-off", "climb", "cruise", "descent", "approach",
        "landing", "taxi", "preflight",
    ]  # fmt: skip
    assert len(flight.t_s) == 20_400
    assert (modes == "cruise").sum() / 2 / 60 == pytest.approx(108, abs=0.1)
    n1 = flight.channels["N1_1"]
    assert max(n1[0], n1[-1]) < 1
    assert 90 < n1[modes == "take-off"].max() < 101
    assert np.array_equal(n1 * 32, np.round(n1 * 32))


def test_a_flight_depends_on_the_seed_alone():
    first, again = QUIET.flight(1, 5), list(replace(QUIET).flights())[13]
    assert all(
        np.array_equal(first.channels[name], again.channels[name]) for name in first.channels
    )
    assert len(replace(QUIET, seed=1).flight(1, 5).t_s) != len(first.t_s)


def test_faults_change_their_engine_from_their_onset_and_nothing_else():
    faulty = replace(QUIET, n_faults=3)
    assert [fault.kind for fault in faulty.truth.faults] == ["step", "drift", "lag"]
    for fault in faulty.truth.faults:
        aircraft, position = divmod(faulty.engine_ids.index(fault.engine_id), 2)
        egt, n1 = f"EGT_{position + 1}", f"N1_{position + 1}"
        for cycle, is_changed in [(fault.onset_cycle - 1, False), (fault.onset_cycle, True)]:
            sound, sick = (fleet.flight(aircraft, cycle).channels for fleet in (QUIET, faulty))
            assert np.array_equal(sound[egt], sick[egt]) != is_changed
            assert np.array_equal(sound[n1], sick[n1])
        if fault.kind == "lag":
            assert np.abs(sick[egt][3:] - sound[egt][:-3]).max() < 6


def test_odd_flights_move_the_levers_more_than_any_other():
    fleet = replace(QUIET, odd_flight_share=0.07)
    assert len({odd.kind for odd in fleet.truth.odd_flights}) == 4
    travel = {
        flight.flight_id: np.abs(np.diff(flight.channels["N1_1"][::10])).sum()
        for flight in fleet.flights()
    }
    assert set(sorted(travel, key=travel.get)[-4:]) == {
        odd.flight_id for odd in fleet.truth.odd_flights
    }


def test_odd_transients_lie_where_the_truth_says():
    fleet = replace(QUIET, odd_transient_share=0.05)
    assert len(fleet.truth.odd_transients) == 3
    for odd in fleet.truth.odd_transients:
        usual, flight = locate(QUIET, odd.flight_id), locate(fleet, odd.flight_id)
        channel = f"T3_{odd.engine_id[-1]}"
        changed_s = flight.t_s[np.abs(flight.channels[channel] - usual.channels[channel]) > 15]
        assert odd.start_s < changed_s.min() < changed_s.max() < odd.end_s


@pytest.mark.parametrize(("engine", "channel"), [("turbofan", "EGT"), ("turboprop", "ITT")])
def test_a_hot_start_and_a_wash_lie_where_the_truth_says(engine, channel):
    plain = replace(QUIET, n_aircraft=1, engine=engine)
    fleet = replace(plain, n_hot_starts=1, n_washes=1)
    [start], [wash] = fleet.truth.hot_starts, fleet.truth.washes

    def change(cycle, engine_id, phase):
        name, flight = f"{channel}_{engine_id[-1]}", fleet.flight(0, cycle)
        gap = flight.channels[name] - plain.flight(0, cycle).channels[name]
        return gap[flight.flight_phase == phase]

    assert change(locate(fleet, start.flight_id).cycle, start.engine_id, "start").max() > 250
    assert not change(wash.cycle - 1, wash.engine_id, "cruise").any()
    assert change(wash.cycle, wash.engine_id, "cruise").mean() == pytest.approx(-13, abs=2)


def test_files_hold_the_readings_and_nothing_else(tmp_path):
    fleet = replace(QUIET, n_aircraft=1, engines_per_aircraft=1, n_flights=2, rate_hz=8)
    path = fleet.write(tmp_path / "new")[1]
    table, flight = pd.read_parquet(path), fleet.flight(0, 2)
    assert path.stem == flight.flight_id
    assert list(table) == [
        "time", "aircraft", "N1_1", "N2_1", "EGT_1", "T3_1", "FF_1 (kg/h)", "TLA_1", "OIT_1",
        "VIB_1", "ALT", "MACH", "TAT", "SAT", "FLIGHT_PHASE",
    ]  # fmt: skip
    assert table["time"][8] - flight.started_at == pd.Timedelta(seconds=1)
    assert np.array_equal(table["FF_1 (kg/h)"], flight.channels["FF_1"])


def test_an_impossible_fleet_is_refused():
    with pytest.raises(InputError, match="n_faults must be between 0 and 6"):
        Fleet(n_faults=7)
