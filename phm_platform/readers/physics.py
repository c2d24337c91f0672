"""Test a guessed unit or time step against what aircraft and the atmosphere can do."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from phm_platform.readers.results import Channel, Floats

# A move that noise does not make, and the highest rate of it per second, in any usual unit.
_MOVES = {
    "altitude_ft": (300, 500),
    "airspeed_kt": (30, 60),
    "n1_pct": (20, 100),
    "n2_pct": (15, 100),
    "rpm": (500, 6000),
    "egt_degc": (150, 1000),
}
_FOOT_M = 0.3048
_LAPSE_C_FT = 0.00198
_STEEPEST_LAPSE_C_FT = 0.003  # air that cools faster overturns
_NEAR_STANDARD = 0.3
_AIR_NOISE_C = 3.0
_TROPOPAUSE_FT = 36_089
_LEAST_CLIMB = 3000
_HOTTEST_AIR_C, _MOST_ABOVE_STANDARD_C = 55, 42
_POINTS, _FEWEST_POINTS = 400, 10

Measured = Sequence[tuple[str, Channel]]


def could_run_faster(measured: Measured, factor: float) -> bool | None:
    """Whether every move would be possible in `1 / factor` of the time; None if nothing tells."""
    telling = [(name, channel) for name, channel in measured if name in _MOVES]
    for name, channel in telling:
        size, rate = _MOVES[name]
        values = channel.values
        if len(values) > 2:
            values = np.median([values[:-2], values[1:-1], values[2:]], axis=0)
        for stride in _strides(len(values)):
            moves = np.abs(values[stride:] - values[:-stride])
            times_s = (channel.t_s[stride:] - channel.t_s[:-stride])[: len(moves)] / factor
            if ((moves > size) & (moves > rate * times_s)).any():
                return False
    return True if telling else None


def too_fast(measured: Measured) -> Channel | None:
    """An altitude or airspeed that keeps changing faster than an aircraft's can."""
    for name, channel in measured:
        if name in ("altitude_ft", "airspeed_kt") and len(channel.t_s) > 4:
            size, rate = _MOVES[name]
            per_second = len(channel.t_s) / max(channel.t_s[-1] - channel.t_s[0], 1e-9)
            stride = max(min(int(per_second / 4), len(channel.t_s) // _POINTS), 1)
            moves = np.diff(channel.values[::stride])
            fast = np.sign(moves) * (np.abs(moves) > rate * np.diff(channel.t_s[::stride]))
            keeps_on = np.abs(np.convolve(fast, np.ones(4), "same")) == 4
            if np.abs(moves[keeps_on[: len(moves)]]).sum() > 3 * size:
                return channel
    return None


def air_units(
    air: Channel, altitude: Channel | None, air_unit: str | None, altitude_unit: str | None
) -> tuple[str, str] | None:
    """Among degC or degF and ft or m, where not given, the pair that fits the atmosphere.

    That is degC and ft unless they are impossible: the air must be no hotter than any climate,
    and must not cool with height faster than air can. None if no pair fits.
    """
    stride = (len(air.t_s) // _POINTS) | 1
    at_s, reading = air.t_s[::stride], air.values[::stride]
    height = np.interp(at_s, altitude.t_s, altitude.values) if altitude else np.zeros(len(at_s))
    if (known := np.isfinite(reading + height)).sum() < _FEWEST_POINTS:
        return None

    def misfit(units: tuple[str, str]) -> float:
        scale, length = units
        return _misfit(
            reading[known] if scale == "degC" else (reading[known] - 32) / 1.8,
            height[known] / (_FOOT_M if length == "m" else 1),
        )

    scales = [air_unit] if air_unit else ["degC", "degF"]
    usual, *others = product(scales, [altitude_unit] if altitude_unit else ["ft", "m"])
    if misfit(usual) < np.inf:
        return usual
    best = min(others, key=misfit, default=usual)
    return best if misfit(best) < _NEAR_STANDARD else None


def _misfit(air_degc: Floats, altitude_ft: Floats) -> float:
    """By what share the cooling with height departs from standard; infinite if impossible."""
    height = np.minimum(altitude_ft, _TROPOPAUSE_FT)
    above_standard = np.median(air_degc - (15 - _LAPSE_C_FT * height))
    if np.quantile(air_degc, 0.75) > _HOTTEST_AIR_C or above_standard > _MOST_ABOVE_STANDARD_C:
        return np.inf
    # The sun heats a parked probe.
    is_aloft = height > np.quantile(height, 0.02) + 0.1 * np.ptp(height)
    air_degc, height = air_degc[is_aloft], height[is_aloft]
    if len(height) < _FEWEST_POINTS or np.ptp(height) < _LEAST_CLIMB:
        return 0.9 * _NEAR_STANDARD
    lower, upper = (
        np.abs(height - end) <= 0.3 * np.ptp(height) for end in (height.min(), height.max())
    )
    climb = np.median(height[upper]) - np.median(height[lower])
    cooling = np.median(air_degc[lower]) - np.median(air_degc[upper])
    is_possible = cooling < _STEEPEST_LAPSE_C_FT * climb + _AIR_NOISE_C
    return abs(cooling / (_LAPSE_C_FT * climb) - 1) if is_possible else np.inf


def _strides(length: int) -> Iterator[int]:
    stride = 1
    while stride < length:
        yield stride
        stride *= 3
