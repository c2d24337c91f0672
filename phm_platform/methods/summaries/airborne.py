"""When the aircraft was in the air, to the second, by the best evidence that was recorded."""

from typing import Literal, NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.summaries.traces import Channels, bridged, mask_of, spans

_SOUND_SPEED_KT = 661.5
_FLYING_KT = 45.0
_MASKED_SHARE = 0.35
"""Of the top speed: a gap that begins or ends more slowly is on the ground."""
_HIGHEST_FLOOR_KT = 105.0
_NEVER_ON_GROUND_KT = 220.0
_HIGHEST_AIRFIELD_FT = 15_000.0
_SHORTEST_FLIGHT_S = 90
_LONGEST_ROLL_S = 75
_BOUNCE_S = 5
_CLEAR_FT = 100.0


class Course(NamedTuple):
    """The aircraft's path, once a second."""

    is_airborne: Bools
    evidence: Literal["switch", "air data", "power"]
    """By power alone, a flight cannot be told from a run on a test bed."""
    airspeed_kt: Floats
    """0 where it was masked on the ground."""
    altitude_ft: Floats

    @property
    def lift_offs(self) -> list[int]:
        return [start for start, _ in spans(self.is_airborne) if start > 0]

    @property
    def touchdowns(self) -> list[int]:
        return [end for _, end in spans(self.is_airborne) if end < len(self.is_airborne)]


def find_course(aircraft: Channels, power: Floats) -> Course:
    """By the gear's switch, unless it is stuck; else by airspeed and altitude; else by `power`,
    which is 0 at idle and 1 at full power.
    """
    airspeed, altitude = _airspeed(aircraft), bridged(aircraft.each_second("altitude_ft"))
    if "on_ground" in aircraft:
        is_up = bridged(aircraft.each_second("on_ground", is_state=True)) < 0.5
        is_surely_up = (airspeed > _NEVER_ON_GROUND_KT) | (altitude > _HIGHEST_AIRFIELD_FT)
        if (is_surely_up & ~is_up).sum() < _SHORTEST_FLIGHT_S and _agree(is_up, airspeed):
            return Course(_debounced(is_up | is_surely_up), "switch", airspeed, altitude)
    climbs = np.ptp(altitude) > 4 * _CLEAR_FT
    if (airspeed > _FLYING_KT).any() or climbs:
        return Course(_by_air_data(airspeed, altitude, power), "air data", airspeed, altitude)
    if np.isfinite(airspeed).any() or np.isfinite(altitude).any():
        return Course(np.zeros(len(power), dtype=bool), "air data", airspeed, altitude)
    return Course(_by_power(power), "power", airspeed, altitude)


def _airspeed(aircraft: Channels) -> Floats:
    """Air data has a floor, at which it rests or under which it is masked."""
    recorded = aircraft.each_second("airspeed_kt")
    if not (recorded > _FLYING_KT).any() and "mach" in aircraft:
        recorded = _SOUND_SPEED_KT * aircraft.each_second("mach")
    airspeed = bridged(recorded).copy()
    floor = airspeed.min()
    if floor < _HIGHEST_FLOOR_KT and np.mean(recorded == floor) > 0.02:
        airspeed[airspeed < floor + 3] = 0
    masked_kt = np.clip(_MASKED_SHARE * airspeed.max(), _FLYING_KT, _HIGHEST_FLOOR_KT)
    for start, end in spans(np.isnan(recorded), 5):
        if min(airspeed[start], airspeed[end - 1]) < masked_kt:
            airspeed[start:end] = 0
    return airspeed


def _agree(is_up: Bools, airspeed: Floats) -> bool:
    """Whether the gear's switch is neither stuck nor the wrong way round."""
    if is_up.all():
        return bool((airspeed < 20).sum() < _SHORTEST_FLIGHT_S)
    if not is_up.any():
        return not spans(airspeed > 60, 2 * _SHORTEST_FLIGHT_S)
    return not airspeed[is_up].mean() < airspeed[~is_up].mean()


def _debounced(is_up: Bools) -> Bools:
    is_up = is_up.copy()
    for state, longest in ((False, 2), (True, _BOUNCE_S)):
        for start, end in spans(is_up == state):
            if end - start <= longest and start > 0 and end < len(is_up):
                is_up[start:end] = not state
    return is_up


def _by_air_data(airspeed: Floats, altitude: Floats, power: Floats) -> Bools:
    length = len(airspeed)
    is_fast = airspeed > _FLYING_KT
    if not is_fast.any():  # no airspeed, or a dead one
        return _by_altitude(altitude, power)
    lowest_field_ft = min(altitude[0], altitude[-1])
    for start, end in spans(~is_fast):  # slow flight, stalls and hovers
        if start > 0 and end < length:
            is_moving = (
                airspeed[start:end].min() > 20 or np.ptp(altitude[start:end]) > 2 * _CLEAR_FT
            )
            is_fast[start:end] = is_moving and altitude[start] > lowest_field_ft + 5 * _CLEAR_FT
    flown = []
    for start, end in spans(is_fast | (altitude > _HIGHEST_AIRFIELD_FT)):
        is_cut = start == 0 or end == length
        if end - start >= _SHORTEST_FLIGHT_S or is_cut or np.ptp(altitude[start:end]) > _CLEAR_FT:
            speeds, heights = airspeed[start:end], altitude[start:end]
            lift_off = start and start + _roll_s(speeds, heights)
            touchdown = end - (_roll_s(speeds[::-1], heights[::-1]) if end < length else 0)
            flown.append((lift_off, touchdown))
    return mask_of(flown, length)


def _roll_s(airspeed: Floats, altitude: Floats) -> int:
    """How long a fast aircraft stays on the runway. Reverse both signals for a landing."""
    height = altitude[:_LONGEST_ROLL_S] - altitude[0]
    if len(clear := np.flatnonzero(height > _CLEAR_FT)):
        return _last_level_s(height[: clear[0] + 1])
    ahead_s = 12  # without a climb to see, lift-off is where the acceleration slackens
    slackens = airspeed[:-ahead_s] >= 0.9 * airspeed[ahead_s:]
    return int(slackens.argmax()) if slackens.any() else len(airspeed)


def _last_level_s(height: Floats) -> int:
    """Where a climb from the runway begins. A runway may slope, but gently."""
    rolls = (height[2:] - height[:-2] < 6) & (height[1:-1] < _CLEAR_FT / 2)
    return int(np.flatnonzero(rolls).max(initial=0)) + 1


def _by_altitude(altitude: Floats, power: Floats) -> Bools:
    """Each end of the recording is on the ground if it is level, and not at a cruise's power."""

    def rest_s(heights: Floats, powers: Floats) -> int:
        clear = int((np.abs(heights - heights[0]) > 4 * _CLEAR_FT).argmax())
        is_field = heights[0] < min(_HIGHEST_AIRFIELD_FT, heights[clear])
        if not is_field or clear < 40 or powers[0] > 0.6:
            return 0
        first = max(clear - 2 * _LONGEST_ROLL_S, 0)
        return first + _last_level_s(heights[first : clear + 1] - heights[first:clear].min())

    end = len(altitude) - rest_s(altitude[::-1], power[::-1])
    return mask_of([(rest_s(altitude, power), end)], len(altitude))


def _by_power(power: Floats) -> Bools:
    """From the first minute at high power to the end of the last one at moderate power."""
    high, moderate = spans(power > 0.7, 60), spans(power > 0.4, 60)
    return mask_of([(high[0][0] and high[0][0] + 20, moderate[-1][1])] if high else [], len(power))
