"""Each engine against its sisters, at the same moments. The weather cancels."""

import numpy as np

from phm_platform.methods.common.kernels import Bools
from phm_platform.methods.common.medians import middle
from phm_platform.methods.summaries.traces import Channels, Reading, swing

_STEADY_S = 30
_LEAST_S = 30
_SETTINGS = {
    "n1_pct": (70.0, 0.5, 1.0),
    "epr": (1.05, 0.01, 0.02),
    "torque_pct": (35.0, 1.5, 2.5),
    "torque_nm": (35.0, 1.5, 2.5),
    "rpm": (70.0, 1.0, 2.0),
}
"""What may set power: its least value, how closely engines agree, and how little it moves."""
_COMPARED = {
    "egt_degc": "egt_divergence_degc",
    "n2_pct": "n2_divergence_pct",
    "fuel_flow_kg_h": "fuel_flow_divergence_pct",
    "oil_temp_degc": "oil_temp_divergence_degc",
    "oil_pressure_kpa": "oil_pressure_divergence_kpa",
    "vib1_ips": "vib1_divergence_ips",
    "vib2_ips": "vib2_divergence_ips",
}


def divergences(
    engines: list[Channels], power: str, is_airborne: Bools
) -> list[dict[str, Reading]]:
    """For each engine, its median difference from the mean of the others; fuel flow's in percent.

    The seconds compared are airborne, with every engine at the same high and steady `power`.
    Engines that are matched by EPR, and so differ in N1, are compared at the same EPR.
    """
    found: list[dict[str, Reading]] = [{} for _ in engines]
    if len(engines) < 2:
        return found
    matches = (
        _matched(engines, name) & is_airborne for name in (power, "epr") if name in _SETTINGS
    )
    seconds = next((np.flatnonzero(each) for each in matches if each.sum() >= _LEAST_S), None)
    if seconds is None:
        return found
    for values in found:
        values["compared_s"] = Reading(len(seconds))
    for channel, name in _COMPARED.items():
        having = [index for index, engine in enumerate(engines) if channel in engine]
        rows = {index: engines[index].each_second(channel)[seconds] for index in having}
        rows = {index: row for index, row in rows.items() if _is_alive(row, channel)}
        total = sum(rows.values())
        for index, own in rows.items() if len(rows) > 1 else ():
            others = (total - own) / (len(rows) - 1)
            is_fuel = channel == "fuel_flow_kg_h"
            gap = (
                100 * (own / np.where(others > 0, others, np.nan) - 1) if is_fuel else own - others
            )
            found[index][name] = Reading(middle(gap, _LEAST_S))
    return found


def _matched(engines: list[Channels], name: str) -> Bools:
    least, apart, moves = _SETTINGS[name]
    each = np.array([engine.each_second(name) for engine in engines])
    if name in ("torque_nm", "rpm"):
        each *= 100 / np.fmax.reduce(each, axis=None, initial=1)
    is_matched = (each.min(axis=0) > least) & (np.ptp(each, axis=0) <= apart)
    for row in each if is_matched.any() else ():
        is_matched &= swing(row, _STEADY_S) <= moves
    return is_matched


def _is_alive(values: np.ndarray, channel: str) -> bool:
    """A dead sensor on one engine would make all the others look high."""
    level = middle(values, _LEAST_S)
    return level > (100 if channel == "egt_degc" else 0)
