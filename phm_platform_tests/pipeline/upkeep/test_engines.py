"""Engines are followed through positions and serial numbers, and verdicts through late data."""

import zipfile

import pytest

import phm_platform
from phm_platform.pipeline.intake.engines.events import add_events
from phm_platform.pipeline.intake.engines.snapshots import add_snapshots
from phm_platform.pipeline.records.engine_reviews import labelled_cases, record_verdict
from phm_platform_tests.desk import Desk
from phm_platform_tests.homes import run_stages
from phm_platform_tests.invented import flight, reports, save

FLOWN = (
    "SELECT engine_id, string_agg(flight_id, ' ' ORDER BY flight_id) FROM flight_engines GROUP BY 1"
)


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def flown(desk):
    run_stages(desk.store.home, last="resampled_samples")
    return dict(desk.store.execute(FLOWN))


def test_a_flight_without_serials_gets_the_engines_of_its_date_and_engines_can_be_removed(desk):
    swapped = {
        "A": [(), ("0111", "222"), (), (), ("444", "222"), ()],
        "B": [("333", "444"), ("333", "444"), ("333", "444"), ("333", "0111")],
    }
    files = {
        f"{tail}{day}.csv": flight(tail, day, hour=8 + (tail == "A"), serials=serials)
        for tail, days in swapped.items()
        for day, serials in enumerate(days)
    }
    assert "taken as engine 0111" in str(desk.send(files).notes)
    expected = {"0111": "A0 A1 A2 B3", "222": "A0 A1 A2 A3 A4 A5", "444": "A3 A4 A5 B0 B1 B2"}
    assert flown(desk) == expected | {"333": "B0 B1 B2 B3"}

    assert desk.remove("333") == "Removed engine 333 from 4 flights."
    desk.send({"B0.csv": flight("B", 0, serials=("333", "444"), warmer_degc=5)})
    assert flown(desk) == expected
    desk.remove("B")
    assert set(flown(desk)) == set(expected)
    assert sorted(desk.flights()) == [f"A{day}" for day in range(6)]


def test_an_engine_is_not_assumed_past_its_logged_removal(desk):
    desk.send({"a0.csv": flight("A", 0, serials=("1001", "1002")), "a2.csv": flight("A", 2)})
    (log := desk.folder / "log.csv").write_text("engine,date,event\n1001,2025-03-02,removal\n")
    add_events(desk.store.home, [log])
    assert flown(desk) == {"1001": "a0", "1002": "a0 a2", "A-1": "a2"}


def test_a_verdict_follows_its_flight_to_a_fuller_delivery_and_a_serial_number(desk):
    desk.send({"a2.csv": flight("A", 2)[:-5], "a3.csv": flight("A", 3)})
    run_stages(desk.store.home, last="snapshots")
    record_verdict(desk.store, "A-1", 1, "hot section", "line", 1, None)
    desk.send({"a0.csv": flight("A", 0, serials=("1001", "1002")), "whole.csv": flight("A", 2)})
    run_stages(desk.store.home, last="snapshots")
    assert [case[:3] for case in labelled_cases(desk.store)] == [("1001", 2, "hot section")]


def test_a_verdict_keeps_its_date_when_earlier_reports_arrive(desk):
    home, rows = desk.store.home, reports(n_engines=2, n_days=60)
    is_late = rows["date"] < "2025-03-11"
    add_snapshots(home, [save(rows[~is_late], desk.folder / "main.csv")])
    run_stages(home, last="snapshots")
    record_verdict(desk.store, "E2", 30, "healthy", "line", 1, None)
    add_snapshots(home, [save(rows[is_late], desk.folder / "late.csv")])
    run_stages(home, last="snapshots")
    assert [case[:2] for case in labelled_cases(desk.store)] == [("E2", 40)]
    assert phm_platform.connect(home.root).review_log()["cycle"].tolist() == [40]


def test_an_aircrafts_flights_sent_again_in_an_archive_change_no_result(desk):
    flights = {f"b{day}": flight("G-BBBB", day) for day in range(12)}
    desk.send({f"{name}.parquet": frame for name, frame in flights.items()})
    run_stages(desk.store.home, last="raw_samples")
    with zipfile.ZipFile(desk.folder / "again.zip", "w") as archive:
        for name, frame in flights.items():
            archive.writestr(f"{name}.csv", frame.to_csv(index=False))
    assert "7 more like it" in str(desk.add("again.zip").notes)
    assert sorted(desk.flights()) == sorted(flights)
    assert run_stages(desk.store.home, last="raw_samples") == {}
