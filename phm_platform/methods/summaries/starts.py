"""When an engine was started, ran and was shut down."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.common.medians import middle
from phm_platform.methods.summaries.traces import Channels, Reading, Trace, bridged, spans

_LIGHT_OFF_RISE_DEGC = 15.0
_PEAK_WITHIN_S = 30.0
_HANG_S, _HANG_GAIN_PCT = 30, 2.0
_LEAST_STOP_S = 5
_CRANKING_RPM = 400.0


class Event(NamedTuple):
    """Something that happened over ``[start_s, end_s)``."""

    name: str
    start_s: float
    end_s: float


class _Spool(NamedTuple):
    """The speeds that mark a start, in percent."""

    rest: float
    slow: float
    idle: float
    above_idle: float


_CORE, _FAN = _Spool(5, 10, 45, 75), _Spool(3, 6, 16, 40)
_COAST_FROM_PCT = 40.0


@dataclass
class Running:
    """What an engine's speed tells of its starts and stops."""

    is_running: Bools
    """Each second: at idle or above."""
    events: list[Event] = field(default_factory=list)
    values: dict[str, Reading] = field(default_factory=dict)


def piston_running(engine: Channels, is_airborne: Bools) -> Running:
    """A piston engine runs once it turns faster than its starter can turn it."""
    found = Running(_held_through_blips(_speed(engine, "rpm", is_airborne) > _CRANKING_RPM))
    for start, end in spans(found.is_running):
        if start > 0:
            found.events.append(Event("start", max(start - 2, 0), start + 2))
        if end < len(is_airborne):
            name = "shutdown in flight" if is_airborne[end:][:_LEAST_STOP_S].all() else "shutdown"
            found.events.append(Event(name, max(end - 2, 0), end + 2))
    return found


def turbine_running(engine: Channels, is_airborne: Bools) -> Running:
    """Starts are timed from the core's last reading under 5 %, to 45 %, as are operators'.

    An engine whose core is not recorded is followed by its fan, and its starts are not timed.
    """
    name = engine.first_of("n3_pct", "n2_pct", "n1_pct")
    speed = _speed(engine, name, is_airborne)
    is_core = name != "n1_pct" or "torque_pct" in engine or "torque_nm" in engine
    spool = _CORE if is_core else _FAN
    is_up = speed >= spool.idle
    for start, end in spans(speed >= spool.idle * _COAST_FROM_PCT / _CORE.idle):
        is_up[start + is_up[start:end].argmax() : end] = is_up[start:end].any()
    found = Running(_held_through_blips(is_up) & ~_is_starved(engine, speed, is_airborne))
    for start, end in spans(found.is_running):
        if end < len(speed):
            _add_shutdown(found, engine, engine[name], speed, spool, (start, end), is_airborne)
    for start, end in spans(speed >= spool.slow, _LEAST_STOP_S):
        stops = [(start + a, start + b) for a, b in spans(~found.is_running[start:end])]
        for begin, stop_end in stops:
            if begin == start or stop_end < end:  # else it only runs down
                slowest = begin + int(speed[begin:stop_end].argmin()) * (begin > start)
                _add_start(found, engine, engine[name], speed, spool, (slowest, stop_end))
    return found


def _speed(engine: Channels, name: str, is_airborne: Bools) -> Floats:
    """Without gaps. A spool in the air windmills, so there a leap to zero is a lost signal."""
    speed = engine.each_second(name).copy()
    for start, end in spans(speed == 0):
        before = speed[max(start - 3, 0) : start]
        if is_airborne[start] and (before > 0.4 * np.fmax.reduce(speed)).any():
            speed[max(start - 2, 0) : end + 2] = np.nan
    is_gap, filled = np.isnan(speed), bridged(speed).copy()
    for start, end in spans(is_gap):  # a stopped engine's speed is often masked
        if not is_airborne[start:end].any():
            filled[start:end] = min(filled[start], filled[end - 1])
    return filled


def _held_through_blips(is_up: Bools) -> Bools:
    for state in (False, True):
        for start, end in spans(is_up == state):
            if end - start < _LEAST_STOP_S and start > 0 and end < len(is_up):
                is_up[start:end] = not state
    return is_up


def _is_starved(engine: Channels, speed: Floats, is_airborne: Bools) -> Bools:
    """Fuel cut in flight while the core runs down, which a fast aircraft does slowly."""
    fuel, is_starved = engine.each_second("fuel_flow_kg_h"), np.zeros(len(speed), dtype=bool)
    is_cut = is_airborne & (fuel <= 0.01 * np.fmax.reduce(fuel))
    for start, end in spans(is_cut, _LEAST_STOP_S):
        before = speed[max(start - 10, 0)]
        is_starved[start:end] = speed[start:end].min() < min(before - 20, 55)
    return is_starved


def _add_shutdown(
    found: Running,
    engine: Channels,
    trace: Trace,
    speed: Floats,
    spool: _Spool,
    run: tuple[int, int],
    is_airborne: Bools,
) -> None:
    first, end = run
    begin = end
    while begin > max(first + 1, end - 30) and speed[begin - 2] - speed[begin - 1] > 0.3:
        begin -= 1
    begin = max(begin - 1, first)
    later = trace.between(end - 2, end + 300).valid()
    if found.is_running[end:].any():
        later = later.between(0, end + int(found.is_running[end:].argmax()))
    if not len(later.t_s):
        return
    stopped = np.flatnonzero(later.values < spool.slow)
    end_s = float(later.t_s[stopped[0]]) if len(stopped) else min(end + 30, len(speed))
    if is_airborne[end:][:_LEAST_STOP_S].all():
        if not _has_others_fallen(engine, begin, end):
            found.is_running[end:] |= np.cumprod(~found.is_running[end:]).astype(bool)
            return
        found.events.append(Event("shutdown in flight", begin, max(end_s, end + 1)))
    else:
        found.events.append(Event("shutdown", begin, max(end_s, end + 1)))
        t_s, values = trace.between(begin, end_s).valid()
        fast = np.flatnonzero(values >= _COAST_FROM_PCT)
        if spool is _CORE and len(stopped) and len(fast) and _is_timed(t_s[fast[-1] :]):
            found.values["coast_down_s"] = Reading(end_s - t_s[fast[-1] + 1], end_s)
    found.is_running[begin:end] = False


def _has_others_fallen(engine: Channels, begin: int, end: int) -> bool:
    """Whether temperature or fuel flow, if recorded, bear out a speed that fell."""
    verdicts = []
    for name in ("egt_degc", "fuel_flow_kg_h"):
        before = middle(engine[name].between(begin - 70, begin).values)
        if after := engine[name].between(begin, end + 70).lowest():
            verdicts.append(not after.value > 0.7 * before)
    return any(verdicts) or not verdicts


def _is_timed(t_s: Floats) -> bool:
    """Whether samples are close enough together for a duration to be worth trending."""
    return len(t_s) > 2 and np.diff(t_s).max() <= 5


def _add_start(
    found: Running,
    engine: Channels,
    trace: Trace,
    speed: Floats,
    spool: _Spool,
    attempt: tuple[int, int],
) -> None:
    """An attempt lasts from `slow`, or the trough of a restart, to idle or back to `slow`."""
    first, end = attempt
    has_started = end < len(speed) and bool(found.is_running[end])
    t_s, values = trace.between(first - 60, end + 2).valid()
    rests = t_s[(values < spool.rest) & (t_s <= first + 1)]
    start_s = max(float(rests[-1]) if len(rests) else first, 0)
    idle = t_s[(values >= spool.idle) & (t_s > first)]
    end_s = float(idle[0]) if has_started and len(idle) else end
    if end_s - start_s < _LEAST_STOP_S:  # the sensor woke, or the recording was spliced
        return
    egt = engine["egt_degc"].between(start_s, end_s).valid()
    lit = egt.t_s[egt.values >= np.minimum.accumulate(egt.values) + _LIGHT_OFF_RISE_DEGC]
    if not has_started:
        is_cut = end == len(speed) and end - first < 4 * _HANG_S
        is_lit = len(lit) > 0 and _rise(egt.values) > 6 * _LIGHT_OFF_RISE_DEGC
        has_fuel = (
            engine.each_second("fuel_flow_kg_h")[first:end] > _least_fuel(engine)
        ).sum() >= 5
        if is_cut or speed[first:end].argmax() == 0 or not (is_lit or (has_fuel and len(egt.t_s))):
            return
        found.events.append(Event("hung start" if is_lit else "wet start", start_s, end_s))
    else:
        after = speed[end : end + int(_PEAK_WITHIN_S)] > spool.above_idle
        watched_s = end + int(after.argmax()) - 2 if after.any() else end_s + _PEAK_WITHIN_S
        found.events.append(Event("start", start_s, end_s))
        burning = speed[int(lit[0]) : end] if len(lit) else speed[:0]
        if (burning[_HANG_S:] - burning[:-_HANG_S] < _HANG_GAIN_PCT).any():
            found.events.append(Event("hung start", start_s, end_s))
        if spool is _CORE and len(rests) and _is_timed(t_s[(t_s >= start_s) & (t_s <= end_s)]):
            found.values["start_to_idle_s"] = Reading(end_s - start_s, start_s)
            if len(lit):
                found.values["start_to_light_s"] = Reading(lit[0] - start_s, start_s)
        end_s = max(end_s, watched_s)
    peak, earlier = engine["egt_degc"].between(start_s, end_s).highest(), found.values
    if peak and len(lit):
        earlier["start_peak_egt_degc"] = max(peak, earlier.get("start_peak_egt_degc", peak))


def _rise(values: Floats) -> float:
    return float((values - np.minimum.accumulate(values)).max())


def _least_fuel(engine: Channels) -> float:
    """Above the noise of a meter through which nothing flows."""
    highest = engine["fuel_flow_kg_h"].highest()
    return max(0.02 * highest.value, 10) if highest else np.inf
