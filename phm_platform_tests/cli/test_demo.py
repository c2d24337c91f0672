"""The demo's verdicts on flights and engines, and the homes that it refuses."""

import re
from dataclasses import replace

from phm_platform.client.demo import flights as demo_flights
from phm_platform.client.demo import telemetry as demo_telemetry
from phm_platform.settings import load_settings
from phm_platform.simulate.flights import Fleet
from phm_platform_tests.conftest import DEMO_FLIGHTS

FLEET = Fleet(n_flights=DEMO_FLIGHTS)


def test_every_planted_fault_and_odd_flight_is_found(demo):
    rows = demo_flights.compare(demo.home, FLEET)
    assert len(rows) == 11
    assert [row for row in rows if not row[-1]] == []
    false_alarms, hot_start, nearest_limit = demo_flights.remarks(demo.home, FLEET)
    [drifting] = (fault.engine_id for fault in FLEET.truth.faults if fault.kind == "drift")
    assert false_alarms.startswith("0 false alarms")
    assert re.match(r"SIM01-2 spent \d+ s above 725 .*EGT start limit", hot_start)
    assert nearest_limit.startswith(f"{drifting} reaches the limit of 850")


def test_false_events_in_telemetry_are_owned_up_to_and_stay_within_the_rate(demo):
    n_events, n_rows, n_all = re.findall(r"[\d,]+", demo_telemetry.remark(demo.home))
    assert int(n_events) <= int(n_rows) <= 0.01 * int(n_all.replace(",", ""))


def test_what_was_not_planted_is_not_reported_as_found(demo):
    rows = demo_flights.compare(demo.home, replace(FLEET, seed=1))
    assert sum(is_found for *_, is_found in rows[:8]) <= 2


def test_the_limit_goes_in_the_settings_own_section(demo):
    assert demo.home.settings_file.read_text().count("[prognosis]") == 1
    assert load_settings(demo.home.settings_file).prognosis.upper_limits == {
        "takeoff_egt_degc": 850
    }


def test_the_demo_stays_out_of_other_data(phm, demo_copy, tmp_path):
    (tmp_path / "own.csv").write_text("engine,cycle,EGT\nA,1,600\n")
    phm("add", "snapshots", tmp_path / "own.csv")
    assert "holds your own data" in phm("demo", status=2).err
    assert "holds the demo with --flights 70" in demo_copy("demo", "--seed", 1, status=2).err
