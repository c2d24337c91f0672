"""An engine's history: recordings, added rows and events, on its cycles."""

from dataclasses import replace
from datetime import timedelta

import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.engines.cycle_numbers import number_cycles, place_events
from phm_platform.pipeline.stages.engines.snapshots import snapshots
from phm_platform.warehouse.tables.engines.snapshots import EngineCycles
from phm_platform.warehouse.tables.flights.recordings import FlightEngines, Flights
from phm_platform_tests.homes import TINY_FLEET

FLIGHTS = pd.DataFrame(
    {
        "flight_id": ["morning", "evening", "later"],
        "flown_at": pd.to_datetime(["2024-01-02 08:00", "2024-01-02 18:00", "2024-01-04 08:00"]),
        "duration_s": 3600.0,
    }
)


def added(cycles, dates):
    dates = pd.to_datetime(pd.Series(dates), format="ISO8601")
    rows = pd.DataFrame({"cycle": pd.array(cycles, "Int64"), "flown_at": dates})
    return rows.assign(occurrence=rows.groupby(list(rows), dropna=False).cumcount())


@pytest.mark.parametrize(
    ("cycles", "dates", "expected", "n_cycles"),
    [
        ([2, 7], [None, None], [2, 7], 4),
        ([None] * 3, ["2024-01-02"] * 3, [2, 3, 1], 4),
        ([None] * 3, ["2024-01-02 18:30", "2024-01-03 09:00", "2024-01-04 07:55"], [2, 3, 4], 4),
        ([900, 901], ["2024-01-01", "2024-01-02"], [1, 2], 4),
    ],
)
def test_added_rows_join_the_flights_that_they_describe(cycles, dates, expected, n_cycles):
    numbered, placed = number_cycles(FLIGHTS, added(cycles, dates))
    assert (placed.tolist(), len(numbered)) == (expected, n_cycles)
    assert numbered["flight_id"].dropna().tolist() == ["morning", "evening", "later"]


def test_cycles_and_dates_cannot_order_each_other():
    with pytest.raises(InputError, match="only a cycle and others only a date"):
        number_cycles(FLIGHTS.iloc[:0], added([1, None], [None, "2024-01-01"]))


def test_an_event_falls_on_the_first_cycle_after_it():
    rows = added([900, 901], ["2024-01-01", "2024-01-02"])
    cycles, placed = number_cycles(FLIGHTS, rows)
    events = added([901, None, None], [None, "2024-01-02 12:00", "2024-03-01"])
    events = events.rename(columns={"flown_at": "occurred_at"})
    assert place_events(events, cycles, rows.assign(placed=placed)).tolist() == [2, 3, 5]


def test_a_pinned_event_stays_with_its_recording():
    cycles, _ = number_cycles(FLIGHTS, rows := added([], []))
    events = added([1], [None]).rename(columns={"flown_at": "occurred_at"})
    pinned = events.assign(next_flight_id="evening", next_flown_at=FLIGHTS["flown_at"][1])
    assert place_events(pinned, cycles, rows).tolist() == [2]


def test_undated_flights_come_in_natural_order(phm):
    names = [f"flight_{number}.csv" for number in (10, 2, 11, 1)]
    flights = pd.DataFrame({"flight_id": names, "source_file": names, "aircraft_id": "A"})
    engines = flights[["flight_id"]].assign(engine_id="A-1", position=1)
    with open_home(phm.home) as (store, settings), store.session():
        store.insert(Flights, flights.assign(duration_s=60.0, kind="flight", offset_s=0.0))
        store.insert(FlightEngines, engines.assign(reference="n1_pct", rate_hz=1.0))
        result = snapshots.prepare(Work(store, settings, None), ["A-1"])["A-1"]()
    assert result.rows[EngineCycles]["flight_id"].tolist() == [names[i] for i in (3, 1, 0, 2)]


def test_scores_and_delays_reach_the_snapshots(demo):
    [(n_cycles,)] = demo.rows("SELECT count(flight_id) FROM engine_cycles")
    [(n_scores,)] = demo.rows(
        "SELECT count(*) FROM snapshots JOIN flight_scores USING (flight_id, engine_id) "
        "WHERE variable = 'flight_score' AND role = 'use' AND value = score"
    )
    [(n_delays,)] = demo.rows(
        "SELECT count(*) FROM snapshots JOIN flight_delays USING (flight_id, engine_id) "
        "WHERE variable = 't3_delay_s' AND channel = 't3_degc' AND value = delay_s"
    )
    [(n_readings,)] = demo.rows(
        "SELECT count(flight_id) FROM snapshots "
        "WHERE variable IN ('takeoff_egt_degc', 'cruise_egt_degc')"
    )
    assert n_scores == n_delays == n_readings / 2 == n_cycles > 0


def test_a_late_flight_takes_its_place_and_moves_what_follows(tiny_copy, tmp_path):
    second = TINY_FLEET.flight(0, 2)
    late = replace(TINY_FLEET.flight(0, 9), started_at=second.started_at - timedelta(hours=12))
    (tmp_path / "log.csv").write_text("engine,date,event\nSIM01-1,2024-01-02,wash\n")
    (tmp_path / "oil.csv").write_text("engine,date,oil_added_l\nSIM01-1,2024-01-03,0.5\n")
    tiny_copy("add", "events", tmp_path / "log.csv")
    tiny_copy("add", "snapshots", tmp_path / "oil.csv")
    tiny_copy("run", late.write(tmp_path))
    history = tiny_copy.rows(
        "SELECT flight_id FROM engine_health WHERE engine_id = 'SIM01-1' ORDER BY cycle"
    )
    assert [flight_id[-2:] for (flight_id,) in history] == ["01", "09", "02", "03"]
    assert tiny_copy.rows("SELECT cycle, restarts_history FROM events") == [(3, True)]
    oil = tiny_copy.rows("SELECT cycle, flight_id FROM snapshots WHERE variable = 'oil_added_l'")
    assert oil == [(4, "SIM01_20240103")]
