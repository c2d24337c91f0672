"""Faults that no real recording at hand has, planted in a made-up flight."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.methods.summaries import Rule, summarise_flight
from phm_platform.simulate.flights import Fleet

T_S = np.arange(3000.0)
AIRCRAFT = {"on_ground": (T_S, 1.0 * ((T_S < 630) | (T_S >= 2500)))}
NAMES = {"N1": "n1_pct", "N2": "n2_pct", "EGT": "egt_degc", "FF": "fuel_flow_kg_h"}
NAMES |= {"TRQ": "torque_pct", "NG": "n2_pct", "ITT": "egt_degc", "NP": "rpm"}


def curve(*knots):
    return T_S, np.interp(T_S, knots[::2], knots[1::2])


def turbine(early=None):
    """Started at 300 s and shut down at 2,800 s; `early` replaces the time before the start."""
    engine = {
        "n2_pct": curve(300, 0, 340, 60, 590, 60, 600, 95, 2400, 95, 2410, 60, 2800, 60, 2840, 0),
        "egt_degc": curve(
            315, 20, 330, 550, 345, 430, 590, 430, 610, 800, 2400, 700, 2410, 430, 2800, 430,
            2830, 150,
        ),
        "fuel_flow_kg_h": curve(312, 0, 313, 300, 2800, 300, 2801, 0),
        "oil_pressure_kpa": curve(305, 0, 350, 300, 2800, 300, 2820, 0),
    }  # fmt: skip
    for name, knots in (early or {}).items():
        engine[name][1][:300] = curve(*knots)[1][:300]
    return engine


def summary_of(engine, *rules):
    return summarise_flight([engine], AIRCRAFT, rules=rules)[0]


def names(summary):
    return [event.name for event in summary.events]


ROUTINE = ["start", "take-off", "landing", "shutdown"]
MOTORED = {"n2_pct": (20, 0, 50, 32, 110, 33, 150, 0)}
FUELLED = MOTORED | {"fuel_flow_kg_h": (35, 0, 36, 200, 110, 200, 111, 0)}
LIT = FUELLED | {"egt_degc": (40, 20, 110, 600, 200, 20)}


@pytest.mark.parametrize(
    ("early", "first"), [(MOTORED, []), (FUELLED, ["wet start"]), (LIT, ["hung start"])]
)
def test_an_attempt_that_fails_is_named_by_what_it_lacked(early, first):
    summary = summary_of(turbine(early))
    assert names(summary) == first + ROUTINE
    assert summary.values["start_to_idle_s"].value == 27
    assert summary.values["start_peak_egt_degc"].value == (600 if early is LIT else 550)


def test_only_a_limit_passed_in_the_start_makes_it_hot():
    summary = summary_of(turbine(), Rule("start", "egt_degc", "above", 500, when="start"))
    assert names(summary) == ["hot start", *ROUTINE]
    assert [breach.exceedance.worst for breach in summary.breaches] == [550]
    assert names(summary_of(turbine(), Rule("redline", "egt_degc", "above", 750))) == ROUTINE


@pytest.mark.parametrize(
    ("when", "seconds"), [(None, 2475), ("running", 2470), ("airborne", 1870), ("takeoff", 160)]
)
def test_a_limit_applies_when_it_says(when, seconds):
    [breach] = summary_of(turbine(), Rule("warm", "egt_degc", "above", 420, when=when)).breaches
    assert breach.exceedance.duration_s == pytest.approx(seconds, abs=3)


def test_a_stopped_engine_has_no_low_oil_pressure():
    assert summary_of(turbine(), Rule("dry", "oil_pressure_kpa", "below", 280)).breaches == []


def test_a_shutdown_in_flight_needs_more_than_one_sensor_to_say_so():
    engine, stopped = turbine(), slice(1500, 1800)
    engine["n2_pct"][1][stopped] = curve(1500, 95, 1530, 18, 1750, 18, 1800, 95)[1][stopped]
    assert names(summary_of(engine)) == ROUTINE
    engine["fuel_flow_kg_h"][1][1500:1750] = 0
    engine["egt_degc"][1][stopped] = curve(1500, 750, 1560, 100, 1750, 60, 1800, 700)[1][stopped]
    summary = summary_of(engine)
    assert names(summary) == ["start", "take-off", "shutdown in flight", *ROUTINE[:1], *ROUTINE[2:]]
    assert summary.events[2].start_s == pytest.approx(1500, abs=2)


def test_a_lost_bus_is_no_shutdown():
    engine = turbine()
    for _, values in engine.values():
        values[1500:1700] = 0
    summary = summary_of(engine, Rule("dry", "oil_pressure_kpa", "below", 100))
    assert (names(summary), summary.breaches) == (ROUTINE, [])


def test_a_dead_sensor_does_not_make_its_sisters_look_hot():
    engines = [turbine() | {"n1_pct": curve(590, 22, 600, 85, 2400, 85, 2410, 22)} for _ in "abc"]
    engines[0]["egt_degc"][1][:] += 12
    engines[2]["egt_degc"][1][:] = 0
    found = [each.values.get("egt_divergence_degc") for each in summarise_flight(engines, AIRCRAFT)]
    assert [each and round(each.value) for each in found] == [12, -12, None]


def test_limits_and_swings_are_each_cylinders_own():
    engine = {"rpm": curve(590, 900, 600, 2400, 2400, 2400, 2410, 900), "torque_pct": curve(0, 9)}
    engine |= {("egt_degc", n): (T_S, np.full(len(T_S), 700.0)) for n in range(1, 5)}
    engine["egt_degc", 3][1][:] += 15 * np.sin(2 * np.pi * T_S / 67)
    engine["egt_degc", 2][1][2700:2720] = 830
    rules = Rule("hot", "egt_degc", "above", 800), Rule("uneven", "egt_spread_degc", "above", 100)
    summary = summary_of(engine, *rules)
    found = {(b.rule.name, b.cylinder, b.exceedance.duration_s) for b in summary.breaches}
    assert found == {("hot", 2, 20), ("uneven", None, 20)}
    swings = [summary.cylinder_values[n, "valve_swing_degc"] for n in range(1, 5)]
    assert swings == pytest.approx([0, 0, 30, 0], abs=3)


def test_a_helicopters_hover_is_no_run_up():
    engine = turbine() | {"torque_pct": curve(340, 0, 400, 20, 420, 70, 2500, 70, 2510, 20)}
    engine["torque_pct"][1][450:500] = 20
    assert "run-up" in names(summary_of(engine))
    rotor = {"rotor_pct": curve(340, 0, 400, 100)}
    assert names(summarise_flight([engine], AIRCRAFT | rotor)[0]) == ROUTINE


def recorded(flight):
    aircraft = {"altitude_ft": flight.channels["ALT"], "mach": flight.channels["MACH"]}
    engine = {NAMES[k[:-2]]: v for k, v in flight.channels.items() if k[:-2] in NAMES}
    return [{name: (flight.t_s, v) for name, v in each.items()} for each in (engine, aircraft)]


@pytest.mark.parametrize("kind", ["turbofan", "turboprop"])
def test_simulated_manoeuvres_are_named_and_no_others(kind):
    fleet = Fleet(
        n_aircraft=1, engines_per_aircraft=1, n_flights=16, odd_flight_share=0.25, engine=kind
    )
    planted = {odd.flight_id: odd.kind for odd in fleet.truth.odd_flights}
    expected = {
        "go-arounds": {"go-around": 4},
        "rejected take-offs": {"rejected take-off": 2, "run-up": 4},
    }
    for flight in fleet.flights():
        engine, aircraft = recorded(flight)
        found = Counter(names(summarise_flight([engine], aircraft)[0]))
        assert found.pop("reverse", 0) <= 1 + found["rejected take-off"]
        assert found == dict.fromkeys(ROUTINE, 1) | expected.get(planted.get(flight.flight_id), {})


FLIGHT = recorded(Fleet(engines_per_aircraft=1, duration_s=1200).flight(0, 1))


@pytest.mark.filterwarnings("error")
@given(
    st.integers(0, 900),
    st.integers(1, 1200),
    st.sampled_from([1, 4, 10]),
    st.sets(st.sampled_from(["n2_pct", "egt_degc", "fuel_flow_kg_h", "mach", "altitude_ft"])),
)
def test_any_piece_of_a_sound_flight_is_read_without_alarm(start, length, step, lost):
    piece = slice(start, start + length, step)
    engine, aircraft = (
        {k: (t[piece] - start, v[piece]) for k, (t, v) in each.items() if k not in lost}
        for each in FLIGHT
    )
    [summary] = summarise_flight([engine], aircraft)
    assert set(names(summary)) <= {*ROUTINE, "reverse"}
    assert all(0 <= event.start_s < event.end_s for event in summary.events)
