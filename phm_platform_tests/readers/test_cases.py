"""Invented files in the layouts of real recorders, each read with no settings."""

import re
from datetime import datetime
from pathlib import Path

import pytest

import phm_platform
from phm_platform.readers import makes

CASES = Path(__file__).parents[1] / "cases" / "recorders"
LOCAL, ZULU = datetime(2024, 5, 17, 9, 30), datetime(2024, 5, 17, 13, 30)
PISTON = {"rpm:1": (800, 2500), "egt_degc:1": (600, 750), "cht_degc:1": (100, 200)}
FLOW = {"fuel_flow_kg_h:1": (5.45, 27.25)}
LATER = {"wrong_day": datetime(2024, 5, 19, 14), "two_months": datetime(2024, 7, 19, 14)}

# File -> each flight's start, their duration, the engines, the aircraft, and channels' ranges.
RIGHT = {
    "garmin_txi_systime.csv": ([ZULU], 159, 1, "N000TX", {"on_ground": (0, 1), **FLOW}),
    "skyview_wrong_day.csv": ([LOCAL, LATER["wrong_day"], None], 159, 1, None, PISTON | FLOW),
    "skyview_two_months.csv": ([LOCAL, LATER["two_months"]], 159, 1, None, PISTON | FLOW),
    "fdr_clock_fields.csv": (
        [None], 479, 2, None, {"torque_pct:1": (4, 90), "torque_pct:2": (4, 88)}
    ),
    "dynon_d180.csv": ([LOCAL], 155, 1, None, PISTON | FLOW),
    "jpi_month_first.csv": ([datetime(2024, 5, 6, 9, 30)], 159, 1, None, PISTON),
    "garmin_unwired_cht.csv": ([ZULU], 159, 1, "0A0A0A0A1", {"cht_degc:1": (100, 200)}),
    "jpi_single_ff2.csv": ([LOCAL], 159, 1, None, PISTON | FLOW),
    "stop_and_go.csv": ([ZULU], 299, 1, "0A0A0A0A1", {"rpm:1": (290, 2600)}),
    "unit_spellings.csv": (
        [None], 159, 1, None,
        {"n1_pct:1": (22, 90), "fuel_flow_kg_h:1": (176, 720), "airspeed_kt": (0, 180)},
    ),
    "jpi_ezsave_oat_f.txt": ([LOCAL], 156, 1, "N000JP", PISTON | {"sat_degc": (10, 15)}),
    "bench_krpm.csv": (
        [None], 159, 1, None, {"rpm:1": (40_000, 130_000), "fuel_flow_kg_h:1": (7.2, 28.8)}
    ),
    "jpi_twin.csv": (
        [LOCAL], 159, 2, None, PISTON | {"rpm:2": (800, 2520), "egt_degc:2": (600, 760)}
    ),
    "ei_cgr30p.csv": ([ZULU], 159, 1, "N000EI", PISTON | FLOW),
    "austro_ae300.csv": (
        [LOCAL], 159, 1, None, {"rpm:1": (710, 2100), "manifold_pressure_kpa:1": (105, 240)}
    ),
    "garmin_turboprop.csv": (
        [ZULU], 159, 1, "0A0A0A0A1", {"torque_nm:1": (203.37, 1762.56), "rpm:1": (1100, 2000)}
    ),
    "a320_alti_std.csv": ([LOCAL], 159, 1, None, {"altitude_ft": (100, 1000)}),
    "xplane_Data.txt": ([None], 159, 2, None, {"n1_pct:1": (22, 90), "n1_pct:2": (22, 90)}),
    "qar_chinese_gbk.csv": (
        [LOCAL], 159, 2, None,
        {"n1_pct:1": (22, 90), "n1_pct:2": (22, 91), "altitude_ft": (500, 1400)},
    ),
}  # fmt: skip
TOLD = {
    "skyview_wrong_day.csv": "starts at 16:00:00, but nothing tells the date",
    "fdr_clock_fields.csv": "starts at 16:57:00",
    "garmin_unwired_cht.csv": "dead or unwired.*'E1 CHT4', 'E1 CHT5'",
    "dynon_d180.csv": "dead or unwired.*'egt 5', 'egt 6'",
    "milliseconds_50hz.csv": r"input\.time_unit",
    "header_changes.csv": "line 72 is a second header",
    "bench_krpm_bare.csv": r"'N1' is not used.*input\.units",
    "wqar_raw.wgl.zip": r"raw\.dat: holds raw ARINC 717 frames\. Decode them first",
}
# What is said of the files that cannot be read right without their make.
CAUSES = {
    "dynon_d180.csv": r"more cells.*input\.header_row",
    "jpi_month_first.csv": r"ambiguous.*input\.date_order",
    "jpi_single_ff2.csv": "names are unknown: 'E1'",
    "jpi_ezsave_oat_f.txt": "names are unknown: 'E1'",
    "jpi_twin.csv": r"No engine speed.*input\.channels",
    "ei_cgr30p.csv": "names are unknown: 'FLOW'",
    "austro_ae300.csv": "names are unknown: 'Boost Pressure'",
    "xplane_Data.txt": r"no time column.*input\.time_column",
    "qar_chinese_gbk.csv": r"No engine speed.*input\.channels",
}


@pytest.fixture
def inspect(tmp_path):
    return lambda name: phm_platform.connect(tmp_path).inspect(CASES / name)


def said(found):
    return "\n".join(text for each in found for text in (each.refusal or "", *each.notes))


def assert_right(found, starts, duration_s, n_engines, aircraft, ranges):
    assert [each.started_at for each in found] == starts
    for each in found:
        assert each.flights["duration_s"].tolist() == [pytest.approx(duration_s)]
        assert (list(each.engines), each.aircraft) == ([*range(1, n_engines + 1)], aircraft)
        engines = (":" + each.channels["engine"].astype("str")).fillna("")
        read = each.channels.groupby(each.channels["read_as"] + engines)
        for name, ends in ranges.items():
            ranged = read["min"].min()[name], read["max"].max()[name]
            assert ranged == pytest.approx(ends, abs=0.01), name


@pytest.mark.parametrize("name", RIGHT)
def test_a_case_is_read_right(inspect, name):
    assert_right(inspect(name), *RIGHT[name])


@pytest.mark.parametrize("name", TOLD)
def test_a_doubt_is_told_with_its_cause(inspect, name):
    assert re.search(TOLD[name], said(inspect(name)))


@pytest.mark.parametrize("name", RIGHT)
def test_without_its_make_a_case_is_right_or_says_why_not(inspect, monkeypatch, name):
    monkeypatch.setattr(makes, "shipped_makes", tuple)
    found, (starts, duration_s, n_engines, aircraft, ranges) = inspect(name), RIGHT[name]
    assert not any(each.make for each in found)
    if name in CAUSES:
        assert re.search(CAUSES[name], said(found))
    else:  # a Garmin's system id is no registration: without it the aircraft is unknown
        tail = aircraft if aircraft and aircraft.startswith("N") else None
        assert_right(found, starts, duration_s, n_engines, tail, ranges)


def test_every_case_is_tested():
    assert {path.name for path in CASES.glob("*.*")} == RIGHT.keys() | TOLD.keys()
