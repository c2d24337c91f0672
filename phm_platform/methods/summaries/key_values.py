"""One engine's peaks, times and consumption in one flight."""

import numpy as np
from scipy.ndimage import minimum_filter1d

from phm_platform.methods.common.kernels import Bools
from phm_platform.methods.common.medians import middle
from phm_platform.methods.summaries.traces import Channels, Reading, Trace, bridged

TAKE_OFF_S = (-30, 120)
"""The take-off's peaks are sought in this time around lift-off."""

_AT_TAKE_OFF = ("egt_degc", "n1_pct", "n2_pct", "n3_pct", "torque_pct", "torque_nm", "epr", "rpm")
_PEAKS = (
    *_AT_TAKE_OFF, "np_pct", "cht_degc", "tit_degc", "manifold_pressure_kpa", "oil_temp_degc",
    "vib1_ips", "vib2_ips",
)  # fmt: skip
_COUNTERS = {"engine_cycles": "cycles_since_new", "engine_hours": "hours_since_new"}
_HELD_S = 5.0
_KELVIN, _STANDARD_DAY_K, _HOT_DAY_K = 273.15, 288.15, 303.15

Values = dict[str, Reading | None]


def whole_flight_values(engine: Channels, is_running: Bools, is_airborne: Bools) -> Values:
    """Peaks are those of the hottest cylinder. Counters are read as the recording ends."""
    values: Values = {f"max_{name}": engine.envelope(name).highest() for name in _PEAKS}
    values["held_egt_degc"] = _held(engine.envelope("egt_degc"))
    in_flight = engine["oil_pressure_kpa"].during(is_running & is_airborne)
    values["min_oil_pressure_kpa"] = in_flight.lowest()
    values["running_s"] = Reading(is_running.sum())
    values["airborne_s"] = Reading(is_airborne.sum())
    fuel = engine.each_second("fuel_flow_kg_h")
    if np.isfinite(fuel[is_running]).sum() > 0.8 * is_running.sum():
        burnt = np.where(is_running, bridged(fuel), np.nan_to_num(fuel))
        values["fuel_used_kg"] = Reading(burnt.clip(0).sum() / 3600)
    for counter, name in _COUNTERS.items():
        last = engine[counter].valid().values[-5:]
        values[name] = Reading(np.sort(last)[len(last) // 2]) if len(last) else None
    return values


def take_off_values(
    engine: Channels, aircraft: Channels, lift_off_s: int, rated_n1_pct: float | None
) -> Values:
    """Peaks around lift-off and, for a turbine, which has a rating, its derate and hot-day EGT."""
    first_s, last_s = (lift_off_s + offset_s for offset_s in TAKE_OFF_S)
    values: Values = {
        f"takeoff_peak_{name}": engine.envelope(name).between(first_s, last_s).highest()
        for name in _AT_TAKE_OFF
    }
    air = aircraft[aircraft.first_of("tat_degc", "sat_degc")].between(first_s - 30, last_s + 30)
    air = air.valid()

    def air_k(at_s: float | None) -> float:
        return _KELVIN + (float(np.interp(at_s or 0, *air)) if len(air.t_s) else np.nan)

    if peak := values["takeoff_peak_egt_degc"]:
        values["takeoff_air_temp_degc"] = Reading(air_k(peak.at_s) - _KELVIN, peak.at_s)
    if rated_n1_pct is None:
        return values
    if early := engine["egt_degc"].between(first_s, lift_off_s + 60).highest():
        hot_day_k = (early.value + _KELVIN) * _HOT_DAY_K / air_k(early.at_s)
        values["hot_day_egt_degc"] = Reading(hot_day_k - _KELVIN, early.at_s)
    roll = lift_off_s - 10, lift_off_s + 5
    if "torque_pct" in engine or "torque_nm" in engine:
        share = middle(engine["torque_pct"].between(*roll).values) / 100
    else:
        corrected = np.sqrt(_STANDARD_DAY_K / air_k(lift_off_s))
        share = corrected * middle(engine["n1_pct"].between(*roll).values) / rated_n1_pct
    values["takeoff_derate_pct"] = Reading(100 * np.maximum(1 - share, 0), lift_off_s)
    return values


def _held(trace: Trace) -> Reading | None:
    """The highest value that was held for 5 s: the maximum of a rolling minimum."""
    t_s, values = trace.valid()
    if not len(t_s):
        return None
    n_samples = max(round(_HELD_S / trace.period_s), 1)
    return Trace(
        t_s, minimum_filter1d(values, n_samples, mode="constant", cval=values.min())
    ).highest()
