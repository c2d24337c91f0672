"""Operators' reports, taken as they are: roles, flights, implausible reports, engines' moves."""

import numpy as np
import pandas as pd
import pytest

from phm_platform.pipeline.intake.engines.engine_tables import withdraw_engine_rows
from phm_platform.pipeline.records.sisters import read_sisters
from phm_platform.pipeline.records.variables import read_variables
from phm_platform_tests.pipeline.engines.added import add, update


def names(store, role):
    query = "SELECT name FROM snapshot_columns WHERE role = ?"
    return {name for (name,) in store.execute(query, [role])}


def regimes_by_cycle(store, engine_id):
    query = """SELECT list(DISTINCT regime ORDER BY regime) FROM snapshots WHERE engine_id = ?
        GROUP BY cycle ORDER BY cycle"""
    return [regimes for (regimes,) in store.execute(query, [engine_id])]


def test_a_makers_names_are_known_and_a_flights_phases_paired(phm):
    said = add(phm, "snapshots", "ge_names.csv", prefix="ge-")
    assert "ZT49 (EGT)" in said and "Guessed" not in said and "Warning" not in said
    store = update(phm)
    assert names(store, "context") == {"ZPCN12", "ZALT", "ZXM", "ZT1A", "AGW", "IBP"}
    assert read_variables(store).query("role == 'engine'")["quantity"].to_dict() == {
        "cruise_ZPCN25": "n2_pct",
        "cruise_ZT49": "egt_degc",
        "cruise_ZWF36": "fuel_flow_kg_h",
    }
    assert regimes_by_cycle(store, "ge-E1") == [["cruise"]] * 3

    add(phm, "snapshots", "phases_cruise.csv", "two_cruise_reports.csv")
    add(phm, "snapshots", "phases_takeoff.csv")
    store = update(phm)
    assert regimes_by_cycle(store, "E1") == [["cruise", "takeoff"]] * 3
    query = "SELECT value FROM snapshots WHERE engine_id = 'E2' AND variable = 'cruise_EGT'"
    assert store.execute(query + " ORDER BY cycle") == [(638.5,), (657.5,)]


def test_counters_are_unused_and_numbered_snapshots_are_regimes(phm):
    add(phm, "snapshots", "counters_and_prefixes.csv")
    add(phm, "events", "events_modules.csv")
    store = update(phm)
    assert names(store, "engine") == {"Sensed_T45"}
    assert names(store, "context") == {"Sensed_Altitude", "Sensed_Pt2", "Sensed_Fan_Speed"}
    everything = ["gas_path", "vibration", "oil", "other"]
    assert store.execute("SELECT kind, module, systems FROM events ORDER BY cycle") == [
        ("wash", None, ["gas_path"]),
        ("removal", "hpc", everything),
        ("removal", "hpt", everything),
        ("wash", None, ["gas_path"]),
        ("repair", "fan", ["vibration"]),
        ("other", None, []),
    ]
    add(phm, "snapshots", "numbered_snapshots.csv", prefix="n")
    assert regimes_by_cycle(update(phm), "n7") == [["snapshot1", "snapshot2", "snapshot3"]] * 2


def test_a_report_from_the_ground_and_an_impossible_value_are_set_aside(phm):
    add(phm, "snapshots", "ground_report_as_cruise.csv")
    add(phm, "snapshots", {"engine": ["E3"], "cycle": 61, "N1": 88, "EGT": 9999})
    store = update(phm)
    query = "SELECT cycle, variable, is_whole FROM set_aside_reports ORDER BY cycle"
    assert store.execute(query) == [(50, "N1", True), (61, "EGT", False)]
    query = "SELECT cycle, variable FROM snapshots WHERE cycle IN (50, 61)"
    assert store.execute(query) == [(61, "N1")]


def test_values_tell_what_names_do_not(phm):
    rng, n = np.random.default_rng(0), 60
    flights = pd.DataFrame(
        {
            "tail": np.repeat(["A", "B"], n),
            "date": np.tile(pd.date_range("2024-01-01 08:10", periods=n, freq="11h"), 2),
            "air": rng.normal(0, 9, 2 * n).round(1),
            "lever": rng.normal(90, 3, 2 * n),
        }
    )
    rows = pd.concat([flights.assign(position=p) for p in (1, 2)], ignore_index=True)
    rows = rows.assign(
        lever=rows["lever"] + rng.normal(0, 0.05, 4 * n),
        hot=3 * rows["air"] + 9 * rows["lever"] + rng.normal(0, 6, 4 * n),
        meter=rng.uniform(1, 4, 4 * n).cumsum(),
        line=rng.permutation(4 * n),
        build=rows["position"] * 12,
        valve=rng.integers(0, 2, 4 * n),
    )
    said = add(phm, "snapshots", rows.sample(frac=1, random_state=0))
    assert "read the same: air." in said and "a counter or row number: meter, line." in said
    assert update(phm).execute(
        "SELECT name, role, basis, system FROM snapshot_columns ORDER BY 1"
    ) == [
        ("air", "context", "shared", None),
        ("build", "ignored", "fixed", None),
        ("hot", "engine", "default", "gas_path"),
        ("lever", "context", "power", None),
        ("line", "ignored", "counter", None),
        ("meter", "ignored", "counter", None),
        ("valve", "ignored", "switch", None),
    ]
    phm.configure("[snapshots]\nroles = {Valve = 'context'}\n")
    assert names(update(phm), "context") == {"air", "lever", "valve"}


def test_files_named_for_their_phases_pair_and_a_lack_of_conditions_is_told(phm):
    for name, minute in [("fleet_take-off.csv", 10), ("fleet_CRZ.csv", 40)]:
        dates = [f"2024-01-01 {hour}:{minute}" for hour in (11, 15)]
        said = add(phm, "snapshots", {"engine": "A", "date": dates, "EGT": 600 + minute}, name=name)
        assert "Warning: no flight condition" in said
    assert regimes_by_cycle(update(phm), "A") == [["cruise", "takeoff"]] * 2


def test_engines_side_by_side_in_a_row_are_sisters(phm):
    dates = ["2024-01-01 08:10", "2024-01-01 13:10"]
    columns = {"ESN_1": "007", "ESN_2": "008", "TAT": 4, "EGT_1": [800, 801], "EGT_2": [810, 811]}
    add(phm, "snapshots", {"ACID": "F-GKXA", "date": dates} | columns)
    store = update(phm)
    query = """SELECT engine_id, position, value FROM snapshots
        JOIN engine_cycles USING (engine_id, cycle) WHERE variable = 'EGT' AND cycle = 2"""
    assert store.execute(query + " ORDER BY 1") == [
        ("007", 1, 801),
        ("008", 2, 811),
    ]
    assert read_sisters(store, ["007"]).to_numpy().tolist() == [
        ["007", c, "008", c] for c in (1, 2)
    ]


@pytest.mark.parametrize("order", [1, -1])
def test_a_position_is_followed_to_the_serial_that_hung_there(phm, order):
    def reports(days, **more):
        dates = [f"2024-01-{day} 08:00" for day in days]
        return {"aircraft": "G-A", "position": 1, "date": dates, "EGT": days} | more

    events = {"aircraft": "G-A", "position": 1, "date": ["2024-01-12", "2024-01-22"]}
    add(phm, "events", events | {"event": "wash"})
    for table in [reports([11, 21], esn=["111", "444"]), reports([10, 12, 22])][::order]:
        add(phm, "snapshots", table)
    add(phm, "snapshots", reports([10, 12, 22]))
    store = update(phm)
    query = "SELECT engine_id, list(value ORDER BY cycle) FROM snapshots GROUP BY 1 ORDER BY 1"
    assert store.execute(query) == [("111", [10, 11, 12]), ("444", [21, 22])]
    assert store.execute("SELECT engine_id, cycle FROM events ORDER BY 1") == [
        ("111", 3),
        ("444", 2),
    ]
    assert "aircraft G-A (snapshot values: 5, events: 2)" in withdraw_engine_rows(store, "G-A")


def test_an_event_given_by_cycle_holds_to_its_flight_when_late_rows_arrive(phm):
    dates = pd.date_range("2024-01-01 08:00", periods=6)
    add(phm, "snapshots", {"engine": "A", "date": dates[2:], "EGT": 600})
    update(phm)
    add(phm, "events", {"engine": ["A"], "cycle": 3, "event": "wash"})
    add(phm, "snapshots", {"engine": "A", "date": dates[:2], "EGT": 600})
    assert update(phm).execute("SELECT cycle FROM events") == [(5,)]


def test_an_airlines_reports_need_no_settings(phm, reference_data):
    add(phm, "snapshots", *sorted((reference_data / "snapshots" / "airline_cfm56_7b").iterdir()))
    store = update(phm)
    assert 13_100 <= store.execute("SELECT count(*) FROM engine_cycles")[0][0] <= 13_500
    vibration = {f"ZVB{place}" for place in ("1F", "1R", "2F", "2R")}
    assert names(store, "engine") == {"ZT49", "ZPCN25", "ZWF36", "ZPOIL", "ZTOIL"} | vibration
    query = "SELECT min(value) FROM snapshots WHERE variable = 'cruise_ZPCN12'"
    assert store.execute(query)[0][0] > 60
    assert 200 < store.execute("SELECT count(*) FROM set_aside_reports")[0][0] < 400
