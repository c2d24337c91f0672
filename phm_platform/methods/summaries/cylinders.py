"""Each cylinder of a piston engine against the others."""

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.common.medians import middle
from phm_platform.methods.summaries.starts import Event
from phm_platform.methods.summaries.traces import Channels, Reading, bridged, swing

_BANDS = {"idle": (500 / 2700, 1000 / 2700), "power": (2000 / 2700, np.inf)}
"""Shares of full speed."""
_LEAST_S = 20
_WINDOW_S = 300
_VALVE_PERIODS_S = (30, 120)
_LEAST_DROP_RPM = 20.0
_LONGEST_DROP_S = 12

ByCylinder = dict[tuple[int, str], float]


def cylinder_values(engine: Channels, speed: Floats) -> tuple[ByCylinder, dict[str, Reading]]:
    """Each cylinder's peaks, offsets and valve swing, and the engine's spreads.

    `speed` is a share of full speed, each second. An offset is a cylinder less the median of the
    others, and a spread the hottest less the coldest: both are medians, at idle and at power.
    """
    own: ByCylinder = {}
    whole = {}
    for channel in ("egt_degc", "cht_degc"):
        numbers, rows = engine.cylinders(channel), engine.by_cylinder(channel)
        for number in numbers:
            if peak := engine[channel, number].highest():
                own[number, f"max_{channel}"] = peak.value
        if len(numbers) < 2:
            continue
        offsets = np.array([row - _median(np.delete(rows, i, 0)) for i, row in enumerate(rows)])
        stem = channel.removesuffix("_degc")
        for band, (low, high) in _BANDS.items():
            inside = (speed >= low) & (speed <= high)
            whole[f"{band}_{stem}_spread_degc"] = Reading(middle(spread(rows)[inside], _LEAST_S))
            for number, offset in zip(numbers, offsets, strict=True):
                own[number, f"{band}_{stem}_offset_degc"] = middle(offset[inside], _LEAST_S)
        if channel == "egt_degc":
            swings = _valve_swings(offsets, _is_steady(engine, speed))
            own |= {(n, "valve_swing_degc"): each for n, each in zip(numbers, swings, strict=True)}
    return own, whole


def spread(rows: Floats) -> Floats:
    """The hottest cylinder less the coldest, each second."""
    return np.fmax.reduce(rows, initial=np.nan) - np.fmin.reduce(rows, initial=np.nan)


def magneto_drops(engine: Channels, run_ups: list[Event]) -> dict[str, Reading]:
    """The first two brief, recovered drops of speed in the last run-up that has two.

    The switch is not recorded, so they cannot be told left from right. A drop is counted from
    the highest speed in the seconds before it. A cycled propeller drops further, and comes after.
    """
    for run_up in reversed(run_ups):
        t_s, rpm = engine["rpm"].between(run_up.start_s, run_up.end_s).valid()
        drops, top, low = [], 0, 0
        for at in range(len(rpm)):
            if rpm[top] - rpm[low] >= _LEAST_DROP_RPM and rpm[at] - rpm[low] >= _LEAST_DROP_RPM:
                before = rpm[top:low][t_s[top:low] >= t_s[low] - _LONGEST_DROP_S / 2]
                drop = before.max(initial=rpm[low]) - rpm[low]
                if drop >= _LEAST_DROP_RPM:
                    drops.append(Reading(float(drop), float(t_s[low])))
                top = low = at
            elif rpm[at] >= rpm[top]:
                top = low = at
            elif rpm[at] < rpm[low]:
                low = at
        if len(drops) >= 2:
            return {"magneto_drop_1_rpm": drops[0], "magneto_drop_2_rpm": drops[1]}
    return {}


def _median(rows: Floats) -> Floats:
    """Down each column, of the known values."""
    ordered, n_known = np.sort(rows, axis=0), np.isfinite(rows).sum(axis=0)
    columns = np.arange(rows.shape[1])
    return (ordered[(n_known - 1) // 2, columns] + ordered[n_known // 2, columns]) / 2


def _is_steady(engine: Channels, speed: Floats) -> Bools:
    """The middles of the windows in which neither throttle nor mixture is moved."""
    is_steady = (speed > _BANDS["power"][0]) & (swing(bridged(speed), _WINDOW_S) < 0.1)
    if "fuel_flow_kg_h" in engine:
        fuel = bridged(engine.each_second("fuel_flow_kg_h"))
        is_steady &= swing(fuel, _WINDOW_S) < 0.3 * fuel
    is_steady[: _WINDOW_S // 2] = is_steady[-_WINDOW_S // 2 :] = False
    return is_steady


def _valve_swings(offsets: Floats, is_steady: Bools) -> Floats:
    """The widest swing, crest to trough, at the pace at which an exhaust valve rotates.

    Only the strongest period counts, with its neighbours: a valve is regular, a misfire is not.
    """
    middles = np.flatnonzero(is_steady)[:: _WINDOW_S // 5]
    t_s = np.arange(_WINDOW_S) - _WINDOW_S // 2
    filled = np.array([bridged(row) for row in offsets])
    windows = filled[:, middles[:, None] + t_s]
    centred = t_s + 0.5
    windows -= (windows @ centred)[..., None] * centred / (centred @ centred)
    slowest, fastest = (round(_WINDOW_S / period_s + 0.01) for period_s in _VALVE_PERIODS_S[::-1])
    energy = np.abs(np.fft.rfft(windows)[..., slowest : fastest + 1]) ** 2
    regular = (energy[..., :-2] + energy[..., 1:-1] + energy[..., 2:]).max(axis=-1)
    deviations = np.sqrt(2 * regular) / _WINDOW_S
    return np.sqrt(8) * np.fmax.reduce(deviations, axis=1, initial=np.nan)
