"""From a flight plan to sensor readings: the air, a turbofan's response, and the recorder."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from phm_platform.simulate.flights.plan import GROUND_IDLE_PCT, PHASES, Plan

ODD_TRANSIENT_S = 50.0
_KELVIN = 273.15
_SEA_LEVEL_K = 288.15

# The steady engine on a standard day, against corrected fan speed. EGT peaks during the start.
_N1_PCT = (0, 4, 13, GROUND_IDLE_PCT, 33, 55, 70, 115)
_N2_PCT = (0, 24, 46, 60, 71, 83, 88.5, 105)
_EGT_DEGC = (15, 30, 560, 440, 435, 520, 610, 960)
_T3_DEGC = (15, 25, 95, 165, 225, 325, 395, 620)
_FUEL_KG_H = (0, 0, 210, 300, 470, 1150, 1950, 5200)

# Standard deviation of the noise, and the recorder's step.
_SENSORS = {
    "N1": (0.08, 1 / 32),
    "N2": (0.05, 1 / 32),
    "EGT": (0.8, 0.5),
    "T3": (0.5, 0.25),
    "FF": (5.0, 4.0),
    "TLA": (0.02, 1 / 8),
    "OIT": (0.2, 0.5),
    "VIB": (0.02, 1 / 128),
    "ALT": (3.0, 1.0),
    "MACH": (0.0005, 1 / 1024),
    "TAT": (0.1, 0.25),
    "SAT": (0.1, 0.25),
}


@dataclass(frozen=True)
class Condition:
    """How one engine differs from the nominal one on one flight."""

    egt_degc: float
    t3_degc: float
    fuel_pct: float
    n2_pct: float
    temperature_delay_s: float
    odd_transient: str | None


@dataclass(frozen=True)
class Course:
    """What the engines of an aircraft share during a flight, sample by sample."""

    rate_hz: float
    t_s: np.ndarray
    departure_s: float
    shutdown_s: float
    phase: np.ndarray
    demand_pct: np.ndarray
    altitude_ft: np.ndarray
    mach: np.ndarray
    sat_k: np.ndarray
    tat_k: np.ndarray
    pressure_ratio: np.ndarray


def fly(plan: Plan, rate_hz: float, warmth_degc: float, rng: Generator) -> Course:
    """Sample a plan on a day that is `warmth_degc` above the standard atmosphere."""
    bounds_s = plan.bounds_s
    t_s = np.arange(round(bounds_s[-1] * rate_hz)) / rate_hz
    leg = np.searchsorted(bounds_s[1:-1], t_s, side="right")
    wander_pct = np.array([each.wander_pct for each in plan.legs])[leg]
    demand_pct = _lever(plan, t_s) + _lag(wander_pct, 6, rate_hz) * _swell(t_s, 22, rng)

    height = np.interp(t_s, bounds_s, [0, *(each.height for each in plan.legs)])
    origin_ft, destination_ft = rng.uniform(0, 1200, 2)
    field_ft = np.where(t_s < t_s[height.argmax()], origin_ft, destination_ft)
    altitude_ft = field_ft + height * (plan.cruise_altitude_ft - field_ft)
    mach = plan.cruise_mach * np.interp(t_s, bounds_s, [0, *(each.speed for each in plan.legs)])

    standard_k = _SEA_LEVEL_K - 0.0019812 * np.minimum(altitude_ft, 36_089)
    sat_k = standard_k + warmth_degc * (1 - 0.4 * height) + 0.5 * _swell(t_s, 400, rng)
    ram = 1 + 0.2 * mach**2
    pressure_ratio = (1 - 6.8756e-6 * altitude_ft) ** 5.256 * ram**3.5
    phase = np.array([PHASES.index(each.phase) for each in plan.legs], dtype=np.int8)[leg]
    return Course(
        rate_hz=rate_hz,
        t_s=t_s,
        departure_s=plan.departure_s,
        shutdown_s=bounds_s[-2],
        phase=phase,
        demand_pct=demand_pct,
        altitude_ft=altitude_ft,
        mach=mach,
        sat_k=sat_k,
        tat_k=sat_k * ram,
        pressure_ratio=pressure_ratio,
    )


def air_readings(course: Course, rng: Generator) -> dict[str, np.ndarray]:
    """The aircraft's own channels."""
    true = {
        "ALT": course.altitude_ft,
        "MACH": course.mach,
        "TAT": course.tat_k - _KELVIN,
        "SAT": course.sat_k - _KELVIN,
    }
    return _record(true, rng)


def engine_readings(course: Course, condition: Condition, rng: Generator) -> dict[str, np.ndarray]:
    """One engine's channels. Steady values scale with the inlet's temperature and pressure."""
    rate_hz, t_s = course.rate_hz, course.t_s
    fan_bump_pct, heat_bump_degc = _odd_transient(course, condition.odd_transient)
    n1_pct = _lag(course.demand_pct * rng.normal(1, 0.002) + fan_bump_pct, 1.6, rate_hz)
    theta = course.tat_k / _SEA_LEVEL_K
    corrected_pct = n1_pct / np.sqrt(theta)
    load = corrected_pct / 90
    fired_pct = np.where(t_s < course.shutdown_s, corrected_pct, 0)

    def temperature(table: tuple[float, ...], excess_degc: float, lag_s: float) -> np.ndarray:
        """Gas follows within seconds; the metal around the probe soaks for a minute."""
        steady_k = (np.interp(fired_pct, _N1_PCT, table) + _KELVIN) * theta**0.92
        target = steady_k - _KELVIN + excess_degc * load
        felt = 0.9 * _lag(target + heat_bump_degc, lag_s, rate_hz) + 0.1 * _lag(target, 45, rate_hz)
        return np.interp(t_s - condition.temperature_delay_s, t_s, felt)

    n2_pct = np.interp(corrected_pct, _N1_PCT, _N2_PCT) * np.sqrt(theta)
    fuel_kg_h = np.interp(fired_pct, _N1_PCT, _FUEL_KG_H) * course.pressure_ratio * theta**0.6
    true = {
        "N1": n1_pct,
        "N2": _lag(n2_pct + condition.n2_pct * load, 1.0, rate_hz),
        "EGT": temperature(_EGT_DEGC, condition.egt_degc, 3.0),
        "T3": temperature(_T3_DEGC, condition.t3_degc, 4.5),
        "FF": fuel_kg_h * (1 + condition.fuel_pct / 100),
        "TLA": np.interp(course.demand_pct, (GROUND_IDLE_PCT, 100), (36, 82)),
        "OIT": _lag(course.sat_k[0] - _KELVIN + 0.95 * n2_pct, 240, rate_hz),
        "VIB": 0.45 * load**2,
    }
    return _record(true, rng)


def _lever(plan: Plan, t_s: np.ndarray) -> np.ndarray:
    knots_s, knots_pct = [0.0], [0.0]
    for leg, start_s in zip(plan.legs, plan.bounds_s, strict=False):
        knots_s += [start_s + min(leg.ramp_s, leg.duration_s / 2), start_s + leg.duration_s]
        knots_pct += [leg.n1_pct, leg.n1_pct + leg.creep_pct]
    return np.interp(t_s, knots_s, knots_pct)


def _odd_transient(course: Course, kind: str | None) -> tuple[np.ndarray, np.ndarray]:
    """What an odd take-off adds to the fan speed asked for, and to the temperatures."""
    since_s = course.t_s - course.departure_s
    fan_pct, heat_degc = np.zeros((2, len(since_s)))
    if kind == "hesitation":
        fan_pct = np.interp(since_s, (4, 9, 22, 28), (0, -36, -33, 0))
    elif kind == "overshoot":
        fan_pct = np.interp(since_s, (5, 10, 20, 30), (0, 9, 8, 0))
    elif kind == "hot":
        heat_degc = np.interp(since_s, (3, 10, 24, 34), (0, 75, 65, 0))
    return fan_pct, heat_degc


def _lag(signal: np.ndarray, time_constant_s: float, rate_hz: float) -> np.ndarray:
    """A first-order lag that starts at rest."""
    keep = np.exp(-1 / (time_constant_s * rate_hz))
    return lfilter([1 - keep], [1, -keep], signal - signal[0]) + signal[0]


def _swell(t_s: np.ndarray, period_s: float, rng: Generator) -> np.ndarray:
    """A slow random signal of about unit size."""
    knots_s = np.arange(0, t_s[-1] + period_s, period_s)
    return np.interp(t_s, knots_s, rng.standard_normal(len(knots_s)))


def _record(true: dict[str, np.ndarray], rng: Generator) -> dict[str, np.ndarray]:
    readings = {}
    for name, values in true.items():
        noise, step = _SENSORS[name]
        noisy = values.astype(np.float32) + noise * rng.standard_normal(len(values), np.float32)
        is_signed = name in ("EGT", "T3", "OIT", "ALT", "TAT", "SAT")
        readings[name] = np.round((noisy if is_signed else np.maximum(noisy, 0)) / step) * step
    return readings
