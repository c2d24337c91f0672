"""What the quantities of `flight_summaries` and `cylinder_summaries` are called."""

from typing import NamedTuple


class KeyValue(NamedTuple):
    name: str
    unit: str
    """A unit, or the channel whose unit it shares."""
    is_difference: bool = False


EXTREMES = {
    "takeoff_peak_": "peak {} at take-off",
    "start_peak_": "peak {} in the start",
    "max_": "highest {}",
    "min_": "lowest {} in flight",
}
"""What stands before a channel's name."""

KEY_VALUES = {
    "held_egt_degc": KeyValue("highest EGT held for 5 s", "egt_degc"),
    "hot_day_egt_degc": KeyValue("take-off EGT on a 30 °C day", "egt_degc"),
    "takeoff_air_temp_degc": KeyValue("air temperature at take-off", "sat_degc"),
    "takeoff_derate_pct": KeyValue("take-off derate", "%"),
    "running_s": KeyValue("running time", ""),
    "airborne_s": KeyValue("time in the air", "s"),
    "fuel_used_kg": KeyValue("fuel used", "fuel_flow_kg_h"),
    "start_to_light_s": KeyValue("time to light-off", "s"),
    "start_to_idle_s": KeyValue("time to idle", "s"),
    "coast_down_s": KeyValue("coast-down from 40 to 10 %", "s"),
    "compared_s": KeyValue("steady time compared", "s"),
    "egt_divergence_degc": KeyValue("EGT against its sisters", "egt_degc", True),
    "n2_divergence_pct": KeyValue("N2 against its sisters", "n2_pct", True),
    "fuel_flow_divergence_pct": KeyValue("fuel flow against its sisters", "%", True),
    "oil_temp_divergence_degc": KeyValue(
        "oil temperature against its sisters", "oil_temp_degc", True
    ),
    "oil_pressure_divergence_kpa": KeyValue(
        "oil pressure against its sisters", "oil_pressure_kpa", True
    ),
    "vib1_divergence_ips": KeyValue("fan vibration against its sisters", "vib1_ips", True),
    "vib2_divergence_ips": KeyValue("core vibration against its sisters", "vib2_ips", True),
    "cycles_since_new": KeyValue("cycle counter", ""),
    "hours_since_new": KeyValue("hour counter", "h"),
    "egt_spread_degc": KeyValue("EGT spread", "egt_degc", True),
    "cht_spread_degc": KeyValue("CHT spread", "cht_degc", True),
    "idle_egt_spread_degc": KeyValue("EGT spread at idle", "egt_degc", True),
    "power_egt_spread_degc": KeyValue("EGT spread at power", "egt_degc", True),
    "idle_cht_spread_degc": KeyValue("CHT spread at idle", "cht_degc", True),
    "power_cht_spread_degc": KeyValue("CHT spread at power", "cht_degc", True),
    "magneto_drop_1_rpm": KeyValue("first magneto drop", "rpm", True),
    "magneto_drop_2_rpm": KeyValue("second magneto drop", "rpm", True),
    "magneto_difference_rpm": KeyValue("difference between the magneto drops", "rpm", True),
    "idle_egt_offset_degc": KeyValue("EGT against the others at idle", "egt_degc", True),
    "power_egt_offset_degc": KeyValue("EGT against the others at power", "egt_degc", True),
    "idle_cht_offset_degc": KeyValue("CHT against the others at idle", "cht_degc", True),
    "power_cht_offset_degc": KeyValue("CHT against the others at power", "cht_degc", True),
    "valve_swing_degc": KeyValue("regular swing of EGT", "egt_degc", True),
}
