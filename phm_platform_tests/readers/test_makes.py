"""Invented logs in the layouts of other makes of recorder."""

from datetime import datetime

import pytest

from phm_platform.readers import map_channels


def first_values(found):
    return {(c.name, c.position): c.values()[0] for c in map_channels(found.channels).channels}


def rows(cells, n_rows=40):
    return "".join(cells.format(t=t) + "\n" for t in range(n_rows))


@pytest.mark.parametrize("n_unnamed", [1, 12])
def test_garmin_with_long_names_and_units_over_short_names(recording, n_unnamed):
    found = recording(
        '#airframe_info,log_version="1.00",aircraft_ident="G-TEST",system_id="6001"\n'
        "Date (yyyy-mm-dd),Time (hh:mm:ss),UTC Time (hh:mm:ss),UTC Offset (hh:mm),RPM,"
        "Oil Temp (deg C),Manifold Press (inch Hg),Fuel Flow (liters/hour),EGT1 (deg C),"
        "EGT2 (deg C)" + "".join(f",Switch {n} (discrete)" for n in range(n_unnamed)) + "\n"
        "Lcl Date,Lcl Time,UTC Time,UTCOfst,E1 RPM,E1 OilT,E1 MAP,E1 FFlow,E1 EGT1,E1 EGT2"
        + "," * n_unnamed
        + "\n"
        + rows(
            "2025-06-01,22:10:{t:02},03:10:{t:02},-05:00,2400,90,25,50,700,720" + ",0" * n_unnamed
        )
    )
    assert (found.aircraft_id, found.started_at) == ("G-TEST", datetime(2025, 6, 2, 3, 10))
    assert first_values(found) == pytest.approx(
        {
            ("rpm", 1): 2400,
            ("oil_temp_degc", 1): 90,
            ("manifold_pressure_kpa", 1): 84.66,
            ("fuel_flow_kg_h", 1): 36,
            ("egt_degc", 1): 710,
        },
        rel=1e-3,
    )


def test_a_garmin_jet_logs_fractions_as_percent(recording):
    found = recording(
        '#airframe_info, log_version="1.00"\n'
        "#yyy-mm-dd, hh:mm:ss,  hh:mm,  deg C,     %,     %,     %\n"
        "  Lcl Date, Lcl Time, UTCOfst, E1 ITT, E1 N1, E1 N2, E2 N1\n"
        + rows("2025-06-01, 10:00:{t:02}, +00:00, 750.2, 0.91, 0.95,      ")
    )
    expected = {("egt_degc", 1): 750.2, ("n1_pct", 1): 91, ("n2_pct", 1): 95}
    assert first_values(found) == pytest.approx(expected)


def test_avidyne_has_terse_names_no_units_and_a_clock_that_is_set_back(recording):
    seconds = [6 * row + (90 if row < 4 else 0) for row in range(60)]
    found = recording(
        "Avidyne Engine Data Log; DAU Software ID: 1\n2/3/11 08:01:28\n"
        '"TIME","E1","E2","E3","E4","C1","C2","C3","C4","OILP","RPM","FF","DIN"\n'
        + "".join(
            f'08:{s // 60:02}:{s % 60:02}, 1382,1392,1392,1402,302,302,302,302,50,2500,10.0, "01"\n'
            for s in seconds
        )
    )
    assert (found.started_at, found.duration_s) == (datetime(2011, 2, 3, 8, 1, 30), 6 * 59)
    assert first_values(found) == pytest.approx(
        {
            ("rpm", 1): 2500,
            ("egt_degc", 1): 755.6,
            ("cht_degc", 1): 150,
            ("oil_pressure_kpa", 1): 344.7,
            ("fuel_flow_kg_h", 1): 27.25,
        },
        rel=1e-3,
    )
    assert "egt_degc in degF" in map_channels(found.channels).notes[-1]


def test_dynon_has_two_pick_ups_on_one_engine_and_a_session_clock_that_restarts(recording):
    found = recording(
        "Session Time,GPS Date & Time,RPM L,RPM R,Hobbs Time,EGT 1 (deg C),EGT 2 (deg C)\n"
        + "".join(
            f"{t % 200},2025-06-01 10:{t // 60:02}:{t % 60:02},2400,2401,12.5,700,720\n"
            for t in range(400)
        )
    )
    expected = {("rpm", 1): 2400, ("egt_degc", 1): 710, ("engine_hours", 1): 12.5}
    assert first_values(found) == expected
    assert found.duration_s == 399


def test_a_test_cell_logger_with_rows_of_units_and_of_processing(recording):
    found = recording(
        '"TOA5","Cell2","CR6","1234","Std.1"\n"TIMESTAMP","RECORD","N1","EGT","FF"\n'
        '"TS","RN","%","Deg F","kg/s"\n"","","Smp","Avg","Avg"\n'
        + rows('"2025-06-01 10:00:{t:02}",{t},80.5,212,0.5')
    )
    expected = {("n1_pct", 1): 80.5, ("egt_degc", 1): 100, ("fuel_flow_kg_h", 1): 1800}
    assert first_values(found) == pytest.approx(expected)
