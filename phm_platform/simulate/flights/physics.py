"""From a flight plan to sensor readings: the air, a turbofan's response, and the recorder."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from phm_platform.simulate.flights.plan import GROUND_IDLE_PCT, PHASES, Plan

ODD_TRANSIENT_S = 50.0
_HOT_START_DEGC = 380.0
KELVIN = 273.15
SEA_LEVEL_K = 288.15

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
    "TRQ": (0.15, 1 / 8),
    "NP": (1.5, 1.0),
    "NG": (0.05, 1 / 32),
    "ITT": (0.8, 0.5),
    "WF": (0.6, 0.5),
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
    has_hot_start: bool = False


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
    demand_pct = _lever(plan, t_s) + lag(wander_pct, 6, rate_hz) * _swell(t_s, 22, rng)

    height = np.interp(t_s, bounds_s, [0, *(each.height for each in plan.legs)])
    origin_ft, destination_ft = rng.uniform(0, 1200, 2)
    field_ft = np.where(t_s < t_s[height.argmax()], origin_ft, destination_ft)
    altitude_ft = field_ft + height * (plan.cruise_altitude_ft - field_ft)
    mach = plan.cruise_mach * np.interp(t_s, bounds_s, [0, *(each.speed for each in plan.legs)])

    warmer_degc = warmth_degc * (1 - 0.4 * height) + 0.5 * _swell(t_s, 400, rng)
    sat_k, tat_k, pressure_ratio = air(altitude_ft, mach, warmer_degc)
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
        tat_k=tat_k,
        pressure_ratio=pressure_ratio,
    )


def air(
    altitude_ft: np.ndarray, mach: np.ndarray, warmth_degc: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The static and total temperatures in K, and the total pressure over that at sea level."""
    sat_k = SEA_LEVEL_K - 0.0019812 * np.minimum(altitude_ft, 36_089) + warmth_degc
    ram = 1 + 0.2 * mach**2
    return sat_k, sat_k * ram, (1 - 6.8756e-6 * altitude_ft) ** 5.256 * ram**3.5


def air_readings(course: Course, rng: Generator) -> dict[str, np.ndarray]:
    """The aircraft's own channels."""
    true = {
        "ALT": course.altitude_ft,
        "MACH": course.mach,
        "TAT": course.tat_k - KELVIN,
        "SAT": course.sat_k - KELVIN,
    }
    return record(true, rng)


def steady(
    n1_pct: np.ndarray,
    is_fired: np.ndarray | bool,
    tat_k: np.ndarray,
    pressure_ratio: np.ndarray,
    egt_degc: np.ndarray | float,
    t3_degc: np.ndarray | float,
    fuel_pct: np.ndarray | float,
    n2_pct: np.ndarray | float,
) -> tuple[np.ndarray, ...]:
    """The EGT, T3, fuel flow and N2 of a turbofan that has these offsets, as in `Condition`."""
    theta = tat_k / SEA_LEVEL_K
    corrected_pct = n1_pct / np.sqrt(theta)
    load, fired_pct = corrected_pct / 90, np.where(is_fired, corrected_pct, 0)
    egt_k, t3_k = (
        (np.interp(fired_pct, _N1_PCT, table) + KELVIN) * theta**0.92
        for table in (_EGT_DEGC, _T3_DEGC)
    )
    fuel_kg_h = np.interp(fired_pct, _N1_PCT, _FUEL_KG_H) * pressure_ratio * theta**0.6
    return (
        egt_k - KELVIN + egt_degc * load,
        t3_k - KELVIN + t3_degc * load,
        fuel_kg_h * (1 + fuel_pct / 100),
        np.interp(corrected_pct, _N1_PCT, _N2_PCT) * np.sqrt(theta) + n2_pct * load,
    )


def engine_readings(course: Course, condition: Condition, rng: Generator) -> dict[str, np.ndarray]:
    """One turbofan's channels. Steady values scale with the inlet's temperature and pressure."""
    rate_hz = course.rate_hz
    fan_bump_pct, heat_bump_degc = odd_transient(course, condition)
    n1_pct = lag(course.demand_pct * rng.normal(1, 0.002) + fan_bump_pct, 1.6, rate_hz)
    inlet = course.t_s < course.shutdown_s, course.tat_k, course.pressure_ratio
    egt_degc, t3_degc, fuel_kg_h, n2_pct = steady(n1_pct, *inlet, *astuple(condition)[:4])
    load = n1_pct / np.sqrt(course.tat_k / SEA_LEVEL_K) / 90
    true = {
        "N1": n1_pct,
        "N2": lag(n2_pct, 1.0, rate_hz),
        "EGT": felt(
            egt_degc, heat_bump_degc + start_bump(course, condition), 3.0, course, condition
        ),
        "T3": felt(t3_degc, heat_bump_degc, 4.5, course, condition),
        "FF": fuel_kg_h,
        "TLA": np.interp(course.demand_pct, (GROUND_IDLE_PCT, 100), (36, 82)),
        "OIT": lag(
            course.sat_k[0] - KELVIN + 0.95 * (n2_pct - condition.n2_pct * load), 240, rate_hz
        ),
        "VIB": 0.45 * load**2,
    }
    return record(true, rng)


def felt(
    steady_degc: np.ndarray,
    bump_degc: np.ndarray,
    lag_s: float,
    course: Course,
    condition: Condition,
) -> np.ndarray:
    """Gas follows within seconds; the metal around the probe soaks for a minute."""
    gas, metal = (
        lag(steady_degc + bump_degc, lag_s, course.rate_hz),
        lag(steady_degc, 45, course.rate_hz),
    )
    return np.interp(
        course.t_s - condition.temperature_delay_s, course.t_s, 0.9 * gas + 0.1 * metal
    )


def start_bump(course: Course, condition: Condition) -> np.ndarray:
    """What a hot start adds to the turbine's temperature."""
    is_starting = course.phase == PHASES.index("start")
    bump_degc = np.interp(
        course.demand_pct, (6, 12, 17, 21), (0, _HOT_START_DEGC, _HOT_START_DEGC, 0)
    )
    return bump_degc * is_starting * condition.has_hot_start


def _lever(plan: Plan, t_s: np.ndarray) -> np.ndarray:
    knots_s, knots_pct = [0.0], [0.0]
    for leg, start_s in zip(plan.legs, plan.bounds_s, strict=False):
        knots_s += [start_s + min(leg.ramp_s, leg.duration_s / 2), start_s + leg.duration_s]
        knots_pct += [leg.n1_pct, leg.n1_pct + leg.creep_pct]
    return np.interp(t_s, knots_s, knots_pct)


def odd_transient(course: Course, condition: Condition) -> tuple[np.ndarray, np.ndarray]:
    """What an odd take-off adds to the fan speed asked for, and to the temperatures."""
    since_s, kind = course.t_s - course.departure_s, condition.odd_transient
    fan_pct, heat_degc = np.zeros((2, len(since_s)))
    if kind == "hesitation":
        fan_pct = np.interp(since_s, (4, 9, 22, 28), (0, -36, -33, 0))
    elif kind == "overshoot":
        fan_pct = np.interp(since_s, (5, 10, 20, 30), (0, 9, 8, 0))
    elif kind == "hot":
        heat_degc = np.interp(since_s, (3, 10, 24, 34), (0, 75, 65, 0))
    return fan_pct, heat_degc


def lag(signal: np.ndarray, time_constant_s: float, rate_hz: float) -> np.ndarray:
    """A first-order lag that starts at rest."""
    keep = np.exp(-1 / (time_constant_s * rate_hz))
    return lfilter([1 - keep], [1, -keep], signal - signal[0]) + signal[0]


def _swell(t_s: np.ndarray, period_s: float, rng: Generator) -> np.ndarray:
    """A slow random signal of about unit size."""
    knots_s = np.arange(0, t_s[-1] + period_s, period_s)
    return np.interp(t_s, knots_s, rng.standard_normal(len(knots_s)))


def record(true: dict[str, np.ndarray], rng: Generator) -> dict[str, np.ndarray]:
    readings = {}
    for name, values in true.items():
        noise, step = _SENSORS[name]
        noisy = values.astype(np.float32) + noise * rng.standard_normal(len(values), np.float32)
        is_signed = name in ("EGT", "ITT", "T3", "OIT", "ALT", "TAT", "SAT")
        readings[name] = np.round((noisy if is_signed else np.maximum(noisy, 0)) / step) * step
    return readings
