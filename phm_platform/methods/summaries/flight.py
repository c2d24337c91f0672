"""All that one recording tells of its engines, with no history to compare it with."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isfinite
from typing import NamedTuple

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import require_choice
from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.summaries import cylinders, manoeuvres
from phm_platform.methods.summaries.airborne import Course, find_course
from phm_platform.methods.summaries.divergence import divergences
from phm_platform.methods.summaries.engines import recognise
from phm_platform.methods.summaries.key_values import (
    TAKE_OFF_S,
    Values,
    take_off_values,
    whole_flight_values,
)
from phm_platform.methods.summaries.limits import Exceedance, Gate, Rule, find_exceedances
from phm_platform.methods.summaries.starts import Event, piston_running, turbine_running
from phm_platform.methods.summaries.traces import (
    Channels,
    Reading,
    Recorded,
    Trace,
    as_trace,
    mask_of,
    spans,
    swing,
)

_FULL_POWER_EVENTS = ("take-off", "touch-and-go", "go-around", "rejected take-off")
_START_EVENTS = ("start", "hung start", "wet start")
_AFTER_START_S = 30
"""A start's peak may come this long after idle, and oil pressure may take as long to build."""


class Breach(NamedTuple):
    """An exceedance of a rule; `cylinder` read the worst value, where each has a sensor."""

    rule: Rule
    exceedance: Exceedance
    cylinder: int | None


@dataclass(frozen=True)
class EngineSummary:
    """One engine's flight. What the recording cannot tell is left out.

    Attributes
    ----------
    values
        Key values by name, such as ``max_egt_degc``.
    cylinder_values
        By cylinder and name.
    events, breaches
        In order of time.
    """

    values: dict[str, Reading]
    cylinder_values: dict[tuple[int, str], float]
    events: list[Event]
    breaches: list[Breach]


def summarise_flight(
    engines: Sequence[Recorded],
    aircraft: Recorded,
    *,
    rules: Sequence[Rule] = (),
    rated_n1_pct: float = 100.0,
) -> list[EngineSummary]:
    """The key values, events and breaches of each engine of one flight.

    Parameters
    ----------
    engines, aircraft
        The channels of each engine, and those that they share: a canonical name maps to times in
        seconds from the flight's start and cleaned values in the canonical unit, at any rate. A
        cylinder's sensor has a key such as ``("egt_degc", 2)``.
    rules
        The limits to check. A start that passes an upper limit of EGT is a hot start.
    rated_n1_pct
        The corrected fan speed of a full-thrust take-off.

    Examples
    --------
    >>> t_s = np.arange(300.0)
    >>> n2_pct = np.interp(t_s, [10, 40, 250, 280], [0, 60, 60, 0])
    >>> [summary] = summarise_flight([{"n2_pct": (t_s, n2_pct)}], {})
    >>> [event.name for event in summary.events], summary.values["start_to_idle_s"].value
    (['start', 'shutdown'], 21.0)
    """
    shared, *own = ({k: as_trace(*v) for k, v in each.items()} for each in (aircraft, *engines))
    ends_s = [trace.t_s[-1] for each in (shared, *own) for trace in each.values() if len(trace.t_s)]
    if not (own and ends_s):
        raise InputError("A flight needs an engine, and some samples.")
    length = max(int(max(ends_s)), 0) + 1
    air, plant = Channels(shared, length), recognise(own, length)
    course = find_course(air, np.fmax.reduce(plant.power()))
    follow = piston_running if plant.is_piston else turbine_running
    runs = [follow(engine, course.is_airborne) for engine in plant.engines]
    power = plant.power(np.array([run.is_running for run in runs]) & ~course.is_airborne)
    has_rotor = "rotor_pct" in air or "rotor_rpm" in air
    flown = manoeuvres.aircraft_events(
        course, np.fmax.reduce(power), has_rotor=has_rotor, is_piston=plant.is_piston
    )
    gaps = divergences(plant.engines, plant.power_channel, course.is_airborne)

    summaries = []
    for index, (engine, run) in enumerate(zip(plant.engines, runs, strict=True)):
        events = run.events + [e for e in flown if run.is_running[int(e.start_s) :][:2].any()]
        if not has_rotor:
            can_reverse = not plant.is_piston
            events += manoeuvres.engine_events(course, power[index], flown, can_reverse=can_reverse)
        values: Values = {**run.values, **gaps[index]}
        values |= whole_flight_values(engine, run.is_running, course.is_airborne)
        for lift_off_s in course.lift_offs[:1]:
            rating = None if plant.is_piston else rated_n1_pct
            values |= take_off_values(engine, air, lift_off_s, rating)
        if course.evidence == "power":
            del values["airborne_s"]
        by_cylinder: cylinders.ByCylinder = {}
        if plant.is_piston:
            by_cylinder, spreads = cylinders.cylinder_values(engine, plant.shares()[index])
            run_ups = [event for event in events if event.name == "run-up"]
            values |= spreads | cylinders.magneto_drops(engine, run_ups)
        gates = _Gates(course, run.is_running, power[index], events)
        breaches = [found for rule in rules for found in _check(rule, engine, air, gates)]
        summaries.append(
            EngineSummary(
                {
                    k: Reading(float(v.value), v.at_s)
                    for k, v in values.items()
                    if v and isfinite(v.value)
                },
                {key: float(value) for key, value in by_cylinder.items() if isfinite(value)},
                sorted(
                    {*events, *_hot_starts(events, breaches)}, key=lambda e: (e.start_s, e.name)
                ),
                sorted(breaches, key=lambda breach: breach.exceedance),
            )
        )
    return summaries


class _Gates(NamedTuple):
    """When each kind of limit applies to one engine."""

    course: Course
    is_running: Bools
    power: Floats
    events: list[Event]

    def seconds(self, rule: Rule) -> Bools:
        is_open = self._open(rule.when)
        if rule.side == "above" or rule.when == "start":
            return is_open
        is_open = is_open & self.is_running & ~self._open("start")
        return is_open & (self.power > 0.75) if rule.when == "takeoff" else is_open

    def _open(self, when: Gate | None) -> Bools:
        length, is_airborne = len(self.power), self.course.is_airborne
        if when is None:
            return np.ones(length, dtype=bool)
        require_choice("when", when, Gate)
        if when == "start":
            starts = self._during(_START_EVENTS, _AFTER_START_S)
            return starts & ~((self.power > 0.5) & self.is_running)
        if when == "takeoff":
            around = [(at + TAKE_OFF_S[0], at + TAKE_OFF_S[1]) for at in self.course.lift_offs]
            return self._during(_FULL_POWER_EVENTS) | mask_of(around, length)
        if when == "cruise":
            altitude = self.course.altitude_ft
            is_low = altitude - altitude.min() < 0.6 * np.ptp(altitude)
            climbs = np.isfinite(altitude) & (swing(altitude, 60) > 300)
            is_steady = swing(self.power, 60) < 0.05
            return is_airborne & is_steady & ~(is_low | climbs | self._open("takeoff"))
        return is_airborne if when == "airborne" else self.is_running

    def _during(self, names: tuple[str, ...], after_s: float = 0) -> Bools:
        chosen = [(e.start_s, e.end_s + after_s) for e in self.events if e.name in names]
        return mask_of(chosen, len(self.power))


def _check(rule: Rule, engine: Channels, aircraft: Channels, gates: _Gates) -> list[Breach]:
    extreme = np.fmax if rule.side == "above" else np.fmin
    name = rule.channel.replace("_spread", "")
    if name != rule.channel:
        rows = engine.by_cylinder(name)
        trace = Trace(np.arange(engine.n_seconds, dtype=float), cylinders.spread(rows))
    else:
        trace = (aircraft if name in aircraft else engine).envelope(name, extreme)
    is_open = trace.falls_in(gates.seconds(rule))
    numbers = engine.cylinders(name) if name == rule.channel else []
    breaches = []
    for start, end in spans(is_open):
        part = trace.t_s[start:end], trace.values[start:end]
        timing = {"for_s": rule.for_s, "clear_s": rule.clear_s}
        for found in find_exceedances(*part, rule.side, rule.limit, **timing):
            off = [
                abs(np.interp(found.worst_at_s, *engine[name, n].valid()) - found.worst)
                for n in numbers
            ]
            breaches.append(Breach(rule, found, numbers[int(np.argmin(off))] if numbers else None))
    return breaches


def _hot_starts(events: list[Event], breaches: list[Breach]) -> list[Event]:
    hot_s = [
        breach.exceedance.start_s
        for breach in breaches
        if (breach.rule.channel, breach.rule.side) == ("egt_degc", "above")
        and breach.rule.when in (None, "start")
    ]
    return [
        event._replace(name="hot start")
        for event in events
        if event.name in _START_EVENTS
        and any(event.start_s <= at_s < event.end_s + _AFTER_START_S for at_s in hot_s)
    ]
