"""Real recordings, against answers that were computed from the raw files by other means."""

import numpy as np
import pytest
from pytest import approx

from phm_platform.methods.summaries import Rule, summarise_flight
from phm_platform.pipeline.records.recordings import cut_into_flights
from phm_platform.pipeline.stages.flights.flight_summaries import by_position
from phm_platform.readers import ReadOptions, map_channels, read_recordings

PSI, DEGF = 6.894757, 1 / 1.8
RULES = [
    Rule("hot", "egt_degc", "above", 590),
    Rule("dry", "oil_pressure_kpa", "below", 25 * PSI, when="airborne"),
    Rule("dry while running", "oil_pressure_kpa", "below", 10 * PSI),
]
DASHLINK = ["*131616.*", "*141225.*", "*141403.*", "*141558.*", "666*"]
# A row for each of those flights, and a value for each engine.
KNOWN = {
    ("max_egt_degc", 2): """554.5 570.5 547 550.5, 560 577 553 557, 565 581.5 559 557.5,
        570.5 580 559 560, 594.5 597 607 588""",
    ("takeoff_peak_egt_degc", 2): """525 531 510.5 514.5, 560 565.5 545 549, 560 571 545 549.5,
        570.5 577 555 560, 594.5 597 607 588""",
    ("egt_divergence_degc", 1): """-1 18.5 -11.5 -6.4, -2.7 20.2 -12.3 -5, -0.3 16.2 -11.7 -5.1,
        -1 18 -9.5 -6.8, 13.8 2.6 -2 -15""",
    ("n2_divergence_pct", 0.02): """.54 .04 -.34 -.25, .49 .04 -.5 -.06, .55 .04 -.44 -.16,
        .55 .04 -.42 -.2, .28 -1.15 1.03 -.16""",
    ("fuel_flow_divergence_pct", 0.2): """-.6 1.3 .2 -1, -1.9 1.6 .7 -.3, -1 1.1 .4 -.9,
        -.8 1.3 .4 -1, 4.1 -2.4 -4.1 2.5""",
    ("start_to_idle_s", 1): """23 24 21.75 20.5, 22.25 22.25 20.5 19.5, 22.75 22.75 21.25 20,
        22.25 22.75 21.25 19.75, 24.5 21.25 22.25 28.25""",
    ("start_to_light_s", 1): """4 4 4.75 4.25, 4.75 3 4.5 4.5, 5.25 4.25 4.5 4.75,
        5 4.5 5.25 4.5, 5.75 5.5 5.5 6.75""",
    ("start_peak_egt_degc", 2): """462.5 432 425.5 461, 468 450.5 445 465, 477 449.5 438.5 462.5,
        488 459 443 474.5, 577 489.5 495 521.5""",
    ("coast_down_s", 1): """8.75 9.5 9.25 8.75, 9.25 9.75 9.75 9, 9 10 9.75 9.25,
        9.25 9.75 9.75 9, 8.5 10.75 10.25 9.75""",
}


@pytest.fixture(scope="module")
def summarise(reference_data):
    def each_flight(pattern, without=()):
        for path in sorted((reference_data / "flights").glob(pattern)):
            for recording in read_recordings(path):
                for flight in cut_into_flights(
                    recording.channels, map_channels(recording.channels)
                ):
                    engines = by_position(flight.channels, ReadOptions())
                    aircraft = {k: v for k, v in engines.pop(None).items() if k not in without}
                    ordered = [engines[position] for position in sorted(engines)]
                    yield summarise_flight(ordered, aircraft, rules=RULES)

    return lambda *arguments: list(each_flight(*arguments))


@pytest.fixture(scope="module")
def dashlink(summarise):
    return [summarise(f"dashlink_*/{name}")[0] for name in DASHLINK]


def values(flight, name):
    return [engine.values[name].value for engine in flight]


def names(engine):
    return [event.name for event in engine.events]


@pytest.mark.parametrize(("name", "tolerance"), KNOWN)
def test_key_values(dashlink, name, tolerance):
    known = np.array([row.split() for row in KNOWN[name, tolerance].split(",")], dtype=float)
    assert np.array([values(flight, name) for flight in dashlink]) == approx(known, abs=tolerance)


def test_held_and_corrected_peaks_and_counters(dashlink):
    assert values(dashlink[4], "held_egt_degc") == approx([593, 597, 607, 585.5], abs=2)
    hot_day = [values(flight, "hot_day_egt_degc")[1] for flight in dashlink[:4]]
    assert hot_day == approx([634.0, 620.2, 631.3, 627.1], abs=2)
    cycles = [values(flight, "cycles_since_new")[1] for flight in dashlink[:4]]
    assert cycles == [6918, 6922, 6923, 6924]


def test_time_above_a_limit(dashlink):
    above_s = [sum(b.exceedance.duration_s for b in engine.breaches) for engine in dashlink[4]]
    assert above_s == approx([131.25, 56.75, 83.75, 0], rel=0.02)


def test_oil_pressure_that_drops_out_is_not_low(dashlink):
    assert {b.rule.name for flight in dashlink for e in flight for b in e.breaches} == {"hot"}
    least_psi = np.array(values(dashlink[4], "min_oil_pressure_kpa")) / PSI
    assert least_psi == approx([51.3, 56.2, 53.7, 48.8], abs=0.1)


def test_routine_flights_have_routine_events(dashlink):
    for flight, lift_off_s in zip(dashlink, [406, 535, 1503, 445, 722], strict=True):
        for engine in flight:
            assert names(engine) == ["start", "take-off", "landing", "shutdown"]
            assert engine.events[1].end_s == approx(lift_off_s, abs=2)


@pytest.mark.parametrize("without", [["on_ground"], ["on_ground", "airspeed_kt", "mach"]])
def test_air_data_stand_in_for_the_gears_switch(summarise, without):
    [[engine, *_]] = summarise("dashlink_mat/*", without)
    assert names(engine) == ["start", "take-off", "landing", "shutdown"]
    assert (engine.events[1].end_s, engine.events[2].start_s) == approx((722, 6111), abs=8)


def test_other_airliners_raise_no_false_event(summarise):
    flights = summarise("fds_hdf5/*")
    found = {name for flight in flights for engine in flight for name in names(engine)}
    found.remove("hot start")  # the specimen's peaks at 610 °C, over the limit set here
    assert found == {"start", "take-off", "landing", "reverse", "shutdown"}


def test_fuel_cut_off_in_the_cruise_is_a_shutdown_in_flight(summarise):
    [flight] = summarise("ntsb/TableResolution.csv")
    assert [names(engine) for engine in flight] == [["shutdown in flight"]] * 2


@pytest.mark.parametrize(
    ("name", "idle_degf", "power_degf", "cht_degf", "drops_rpm"),
    [
        ("before_1", -347, -55, 410, [69, 70]),
        ("before_0", -175, -73, 385, [92, 49]),
        ("after_0", -254, -29, 422, [66, 80]),
        ("after_2", -100, -53, 400, [71, 64]),
        ("after_3", -254, -44, 405, [71, 67]),
    ],
)
def test_cylinders_and_magnetos(summarise, name, idle_degf, power_degf, cht_degf, drops_rpm):
    [flight] = summarise(f"g1000_ngafid_c172/*{name}*")
    found = flight[0].cylinder_values
    assert found[2, "idle_egt_offset_degc"] == approx(idle_degf * DEGF, abs=3)
    assert found[2, "power_egt_offset_degc"] == approx(power_degf * DEGF, abs=3)
    assert found[4, "max_cht_degc"] == approx((cht_degf - 32) * DEGF, abs=2)
    assert values(flight, "max_cht_degc") == [found[4, "max_cht_degc"]]
    assert [values(flight, f"magneto_drop_{n}_rpm")[0] for n in (1, 2)] == approx(drops_rpm, abs=2)


def test_sound_valves_do_not_swing(summarise):
    swings = [
        value
        for [engine] in summarise("g1000_*/*.csv")
        for (_, name), value in engine.cylinder_values.items()
        if name == "valve_swing_degc"
    ]
    assert len(swings) > 30
    assert max(swings) < 30 * DEGF
