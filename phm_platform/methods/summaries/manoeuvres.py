"""What the crew did with the aircraft and its engines, in their own words."""

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.summaries.airborne import Course
from phm_platform.methods.summaries.starts import Event
from phm_platform.methods.summaries.traces import mask_of, spans

# Power is 0 at idle and 1 at the flight's highest.
_TAKE_OFF_POWER, _GO_AROUND_POWER, _RUN_UP_POWER, _REVERSE_POWER = 0.65, 0.8, 0.42, 0.2
_LONGEST_ROLL_S = 90
_TOUCH_S = 45
_ROLL_OUT_S = 30
_ROLLING_KT = 40.0
_LIGHT_AIRCRAFT_KT = 90.0
_LEAST_RUN_UP_S = 10
_STOPS = ("landing", "rejected take-off")


def aircraft_events(
    course: Course, power: Floats, *, has_rotor: bool, is_piston: bool
) -> list[Event]:
    """Take-offs, landings and their kin, from the `power` of the engine that gives most.

    A take-off ends with the second of lift-off, and a landing starts with that of touchdown.
    """
    if course.evidence == "power":
        return []
    events, length = [], len(power)
    for start, end in spans(~course.is_airborne):
        is_between = start > 0 and end < length
        if is_between and end - start <= _TOUCH_S:
            events.append(Event("touch-and-go", start, end + 1))
            continue
        if start > 0:
            stopped = np.flatnonzero(~(course.airspeed_kt[start:end] > _ROLLING_KT))
            rolled_s = stopped[0] if len(stopped) else _ROLL_OUT_S
            events.append(Event("landing", start, min(start + max(rolled_s, 5), end)))
        if end < length:
            events.append(Event("take-off", _levers_forward(power, start, end), end + 1))
    if not has_rotor:
        events += _rejected_take_offs(course, power, _busy(events, length))
        events += _go_arounds(course, power, is_piston)
    return events


def engine_events(
    course: Course, power: Floats, flown: list[Event], *, can_reverse: bool
) -> list[Event]:
    """One engine's run-ups and uses of reverse thrust, given the events of its aircraft."""
    if course.evidence == "power":
        return []
    events: list[Event] = []
    is_down = ~course.is_airborne
    stops = [e.start_s if e.name == "landing" else e.end_s for e in flown if e.name in _STOPS]
    for start, end in spans(is_down & (power > _REVERSE_POWER), 3) if can_reverse else []:
        rises = power[start:end].max() > power[start] + 0.05 or start not in stops
        slows = not course.airspeed_kt[end - 1] >= course.airspeed_kt[start]
        was_rolling = not course.airspeed_kt[start] < _ROLLING_KT
        if rises and slows and was_rolling and any(0 <= start - at < _ROLL_OUT_S for at in stops):
            is_again = events and start - events[-1].end_s < _ROLL_OUT_S
            events.append(Event("reverse", events.pop().start_s if is_again else start, end))
    is_busy = _busy([*flown, *events], len(power))
    for start, end in spans(is_down & (power > _RUN_UP_POWER), _LEAST_RUN_UP_S):
        if not is_busy[start:end].any() and end < len(power):
            events.append(Event("run-up", start, end))
    return events


def _busy(events: list[Event], length: int) -> Bools:
    return mask_of([(event.start_s, event.end_s) for event in events], length)


def _levers_forward(power: Floats, earliest: int, at: int) -> int:
    """When the last rise from low power before `at` began."""
    first = max(earliest, at - _LONGEST_ROLL_S)
    before = np.nan_to_num(power[first : at + 1], nan=1)
    low = np.flatnonzero(before < _RUN_UP_POWER)
    at = first + int(low[-1] if len(low) else before.argmin())
    while at > first and power[at] - power[at - 1] > 0.01:
        at -= 1
    return at


def _rejected_take_offs(course: Course, power: Floats, is_busy: Bools) -> list[Event]:
    """High power and a gain of speed on the runway, with no lift-off to follow."""
    events, speed = [], course.airspeed_kt
    for start, end in spans(~course.is_airborne & (power > _TAKE_OFF_POWER), 3):
        fastest = speed[start : end + 5].max()
        gains = fastest > max(_ROLLING_KT, speed[start] + 20)
        if gains and end + 10 < len(power) and not is_busy[start:end].any():
            idle = np.flatnonzero(power[end : end + 10] < _REVERSE_POWER)
            closed = end + int(idle[0] if len(idle) else power[end : end + 10].argmin())
            events.append(Event("rejected take-off", _levers_forward(power, 0, start), closed))
    return events


def _go_arounds(course: Course, power: Floats, is_piston: bool) -> list[Event]:
    """Full power at an approach's speed and height, between a descent and a climb."""
    speed, altitude = course.airspeed_kt, course.altitude_ft
    on_runway = sorted([*course.lift_offs, *course.touchdowns])
    if not on_runway:
        return []
    runway_kt = speed[on_runway].max()
    is_light = is_piston or runway_kt < _LIGHT_AIRCRAFT_KT
    events: list[Event] = []
    for start, end in spans(course.is_airborne & (power > _GO_AROUND_POWER), 10):
        if start < 40 or not course.is_airborne[start - 40 : start + 30].all():
            continue
        approach = start - 20 + np.flatnonzero(power[start - 20 : start] < _TAKE_OFF_POWER)
        near = altitude[start - 20 : start + 20]
        heights_ft = near.min() - altitude[[on_runway[0], on_runway[-1]]]
        descent_ft = altitude[max(start - 120, 0) : start].max() - near.min()
        climb_ft = altitude[start : start + 90].max() - near.min()
        is_low = heights_ft.min() < (500 if is_light else 2000)
        if not (len(approach) and descent_ft > 200 and climb_ft > 300 and is_low):
            continue
        if speed[start] > 1.4 * runway_kt or (events and approach[-1] < events[-1].end_s + 30):
            continue
        # A light aircraft's wheels may touch at a speed that air data cannot tell from flying.
        rolls = (near < near.min() + 15).sum() >= 8 and np.abs(heights_ft).min() < 60
        name = "touch-and-go" if is_light and rolls and course.evidence != "switch" else "go-around"
        events.append(Event(name, int(approach[-1]), min(end, start + 60)))
    return events
