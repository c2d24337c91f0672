"""A turboprop's response: the crew sets torque, and a governor holds the propeller's speed."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from phm_platform.simulate.flights import physics
from phm_platform.simulate.flights.physics import KELVIN, SEA_LEVEL_K, Condition, Course, lag
from phm_platform.simulate.flights.plan import GROUND_IDLE_PCT, PHASES, Plan

_IDLE_TORQUE_PCT = 4.0
_FULL_RPM = 1700.0
_GOVERNED_RPM = {"climb": 1600.0, "cruise": 1550.0, "descent": 1550.0}

# The steady engine on a standard day, against corrected shaft power. Below 0 it is starting.
_POWER_PCT = (-GROUND_IDLE_PCT, -17, -9, 0, 10, 40, 100, 160)
_NG_PCT = (0, 16, 42, 62, 74, 87, 99, 107)
_ITT_DEGC = (15, 30, 720, 520, 530, 610, 760, 900)
_FUEL_KG_H = (0, 0, 45, 60, 90, 170, 320, 470)


def slowed(plan: Plan) -> Plan:
    """The same flight, lower and slower."""
    altitude_ft = round(0.6 * plan.cruise_altitude_ft, -3)
    return replace(plan, cruise_altitude_ft=altitude_ft, cruise_mach=0.75 * plan.cruise_mach)


def engine_readings(course: Course, condition: Condition, rng: Generator) -> dict[str, np.ndarray]:
    """One engine's channels. At a given torque, thin or warm air makes the core work harder."""
    rate_hz = course.rate_hz
    lever_bump_pct, heat_bump_degc = physics.odd_transient(course, condition)
    lever_pct = lag(course.demand_pct * rng.normal(1, 0.002) + lever_bump_pct, 1.6, rate_hz)
    torque_pct = np.interp(lever_pct, (0, GROUND_IDLE_PCT, 33, 110), (0, _IDLE_TORQUE_PCT, 12, 113))
    governed = np.array([_GOVERNED_RPM.get(phase, _FULL_RPM) for phase in PHASES])[course.phase]
    free = np.interp(lever_pct, (8, GROUND_IDLE_PCT, 40), (0, 1000, _FULL_RPM))
    rpm = lag(np.minimum(governed, free), 2.0, rate_hz)

    theta = course.tat_k / SEA_LEVEL_K
    thinness = course.pressure_ratio * np.sqrt(theta)
    power_pct = np.maximum(torque_pct - _IDLE_TORQUE_PCT, 0) * rpm / _FULL_RPM / thinness
    power_pct += np.minimum(lever_pct - GROUND_IDLE_PCT, 0)
    fired_pct = np.where(course.t_s < course.shutdown_s, power_pct, _POWER_PCT[0])
    load = np.maximum(power_pct, 0) / 85

    itt_degc = (np.interp(fired_pct, _POWER_PCT, _ITT_DEGC) + KELVIN) * theta**0.92 - KELVIN
    itt_degc += condition.egt_degc * load
    ng_pct = np.interp(power_pct, _POWER_PCT, _NG_PCT) * np.sqrt(theta)
    fuel_kg_h = np.interp(fired_pct, _POWER_PCT, _FUEL_KG_H) * thinness
    heat_bump_degc = heat_bump_degc + physics.start_bump(course, condition)
    true = {
        "TRQ": torque_pct,
        "NP": rpm,
        "NG": lag(ng_pct + condition.n2_pct * load, 1.0, rate_hz),
        "ITT": physics.felt(itt_degc, heat_bump_degc, 3.0, course, condition),
        "WF": fuel_kg_h * (1 + condition.fuel_pct / 100),
        "OIT": lag(course.sat_k[0] - KELVIN + 0.75 * ng_pct, 240, rate_hz),
    }
    return physics.record(true, rng)
