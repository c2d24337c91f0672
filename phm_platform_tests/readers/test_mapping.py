import numpy as np
import pytest
from pydantic import ValidationError

from phm_platform.readers import FLIGHT_MODES, Channel, ReadOptions, map_channels


def channel(name, values=(50.0,), unit="", states=()):
    return Channel(name, unit, np.arange(len(values), dtype=float), np.array(values, float), states)


def meanings(*names, **settings):
    found = map_channels([channel(name) for name in names], ReadOptions(**settings))
    return {mapped.source: (mapped.name, mapped.position) for mapped in found.channels}


@pytest.mark.parametrize(
    "name",
    [
        *["N1_2", "Eng (2) N1", "Eng2 N1", "rh_engine_fan_N1", "Right N1", "Eng2 N1-RA ", "N1R"],
        *["E2 N1", "ENG2_N1", "n1_pct_2", "N1 #2", "#2 N1", "No. 2 Engine N1", "engine2N1"],
        *["Engine 2 Fan Speed", "N1 Actual Eng 2", "N1 (R)", "N1.2", "N1_2_pct", "R N1 RPM"],
        *["N12", "N1A_2"],
    ],
)
def test_names_of_the_second_fan(name):
    assert meanings(name) == {name: ("n1_pct", 2)}


@pytest.mark.parametrize(
    "name",
    [
        *["N1 Cmd", "APU N1", "Eng1 N1 Ref", "Eng1 FMC N1 Target", "N1C", "N1T", "N1 Light - FCC"],
        *["APU EGT", "EGT Margin", "Altitude Radio", "Selected Mach", "Hyd Oil Press - A", "ALTS"],
        *["N1 Limit", "CASS", "Eng1 Oil Qty", "N1_9", "N1 Corrected", "OIPL", "Fuel Flow Total"],
    ],
)
def test_look_alikes_are_left_alone(name):
    assert meanings(name) == {}


def test_the_names_of_a_single_engine():
    found = meanings("N1", "N2", "T3", "T12", "EGT", "XM", "TLA", "OIL_TEMP", "VIB1", "VIB2", "P0")
    assert found["N1"] == ("n1_pct", 1)
    assert found["VIB2"] == ("vib2_ips", 1)
    assert (found["XM"], found["T12"]) == (("mach", None), ("tat_degc", None))
    assert len(found) == 11
    assert meanings("VIB_2") == {"VIB_2": ("vib1_ips", 2)}


@pytest.mark.parametrize(
    "names",
    [
        ("N1_0", "N1_1"),
        ("engine[0]/n1", "engine[1]/n1"),
        ("Left N1", "Center N1", "Right N1"),
        ("N11", "N12", "N13", "N14"),
    ],
)
def test_engines_count_from_one_and_from_the_left(names):
    assert meanings(*names) == {name: ("n1_pct", n) for n, name in enumerate(names, start=1)}


def test_a_mean_of_the_engines_is_not_engine_one():
    assert meanings("N1", "N1_1", "N1_2") == {"N1_1": ("n1_pct", 1), "N1_2": ("n1_pct", 2)}


@pytest.mark.parametrize("prefix", ["E1 ", ""])
def test_cylinders_are_not_engines(prefix):
    cylinders = [channel(f"{prefix}EGT{n}", [1000 + 100 * n], "deg F") for n in (1, 2, 3)]
    found = map_channels([channel(f"{prefix}RPM", [2400]), *cylinders])
    assert found.positions == [1]
    assert found.get("egt_degc", 1).values() == pytest.approx([(1200 - 32) / 1.8])


def test_a_piston_twin_has_two_engines():
    assert meanings("RPM_1", "RPM_2", "EGT_1", "EGT_2")["EGT_2"] == ("egt_degc", 2)


@pytest.mark.parametrize(
    ("name", "unit", "recorded", "canonical"),
    [
        ("EGT", "°F", 212, 100),
        ("EGT", "K", 873.15, 600),
        ("egt_degf", "", 212, 100),
        ("FF", "LBS/HR", 1000, 453.592),
        ("ff_kg_s", "", 1, 3600),
        ("FF", "gph", 10, 30.283),
        ("ALT", "m", 3048, 10_000),
        ("IAS", "km/h", 185.2, 100),
        ("TLA", "rad", np.pi / 4, 45),
        ("Oil Press", "psi", 100, 689.476),
        ("P0", "", 1.013, 101.3),
        ("P0", "", 1013, 101.3),
        ("TAT", "", 288.15, 15),
    ],
)
def test_units(name, unit, recorded, canonical):
    [mapped] = map_channels([channel(name, [recorded], unit)]).channels
    assert mapped.values() == pytest.approx([canonical], rel=1e-5)


def test_an_unknown_or_absent_unit_is_reported():
    found = map_channels([channel("FF", unit="counts"), channel("EGT")])
    assert [mapped.name for mapped in found.channels] == ["egt_degc"]
    assert "'counts'" in found.notes[0]
    assert "assumed egt_degc in degC" in found.notes[1]


def test_a_channel_that_cannot_be_in_the_assumed_unit_is_not_used():
    found = map_channels([channel("N1"), channel("ITT", [900, 1400, 1450, 1500])])
    assert found.get("egt_degc", 1) is None
    assert "'ITT' is not used" in found.notes[0]
    assert map_channels([channel("ITT", [600, 9999, 9999])]).get("egt_degc", 1)


def test_an_air_temperature_without_a_unit_is_noted():
    assert "sat_degc in degC" in map_channels([channel("OAT", [59])]).notes[0]


@pytest.mark.parametrize(
    ("beside", "fan", "peak"),
    [
        ([channel("ITT", [700], "degC")], [0.93, 0.94], 94),
        ([channel("ITT", [40], "degC")], [0.93, 0.94], 0.94),  # turned by the wind
        ([channel("N1_2", [85])], [0.93, 0.94], 0.94),
        ([], np.linspace(0.2, 0.9), 90),
        ([], [0.5, 1.0], 1),
    ],
)
def test_a_percentage_is_a_fraction_only_if_the_engine_runs(beside, fan, peak):
    found = map_channels([channel("N1_1", fan, "%"), *beside])
    assert found.get("n1_pct", 1).values().max() == pytest.approx(peak)


def test_a_fan_speed_in_rpm_is_not_a_percentage():
    assert map_channels([channel("N1", [4800])]).channels[0].name == "rpm"


def test_settings_override_names_units_and_values():
    options = ReadOptions(
        channels={"fan b": "n1_pct:2", "N1_1": "ignore"},
        units={"egt_degc": "degF"},
        missing_values=[55],
    )
    recorded = [channel("FAN B"), channel("N1_2"), channel("N1_1"), channel("EGT", [32, 55], "C")]
    found = map_channels(recorded, options)
    assert (found.get("n1_pct", 2).source, found.get("n1_pct", 1)) == ("FAN B", None)
    np.testing.assert_allclose(found.get("egt_degc", 1).values(), [0, np.nan], atol=1e-12)


@pytest.mark.parametrize(
    "settings",
    [
        {"channels": {"a": "n1"}},
        {"units": {"a": "smidgen"}},
        {"flight_modes": {"1": "hover"}},
        {"encoding": "runes"},
        {"aircraft_pattern": "("},
    ],
)
def test_wrong_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        ReadOptions(**settings)


def test_flight_modes_need_words_or_a_key():
    def modes(recorded, **settings):
        mapped = map_channels([recorded], ReadOptions(**settings)).get("flight_mode")
        return mapped and [FLIGHT_MODES[int(code)] for code in mapped.values()]

    assert modes(channel("FLIGHT_PHASE", [1, 0], states=("TAKEOFF", "taxi-out"))) == [
        "taxi",
        "take-off",
    ]
    assert modes(channel("PH", [3, 4])) is None
    assert modes(channel("PH", [3, 4]), flight_modes={"3": "climb", "4": "cruise"}) == [
        "climb",
        "cruise",
    ]


@pytest.mark.parametrize("switch", [[0, 1, 1, 0], [1, 0, 0, 1]])
def test_airspeed_tells_the_polarity_of_the_ground_switch(switch):
    found = map_channels([channel("WOW", switch), channel("IAS", [0, 200, 200, 10])])
    assert found.get("on_ground").values().tolist() == [1, 0, 0, 1]
    assert map_channels([channel("WOW", switch)]).get("on_ground") is None


def test_serial_numbers():
    serials = [channel("ESN_1", [7889, 7889, 0]), channel("ESN_2", [0, 0, 0])]
    assert map_channels(serials).serials == {1: "7889"}
    assert map_channels([channel("ESN_1"), channel("ESN_2")]).serials == {}
