"""Take-off EGT on a hot day at full thrust, and how fast its margin is being lost."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.common.storage import Stored

_KELVIN = 273.15
_STANDARD_DAY_K = 288.15
_LEAST_TAKE_OFFS = 30
_BLOCK = 40
_RATED_QUANTILE = 0.98
_LEVEL_WINDOW = 15
_RATE_WINDOW = 1500
# An engine's level wanders, so a window holds few independent stretches, however long it is.
_MOST_STRETCHES = 5
_STUDENT_90 = 2.13
_HYSTERESIS_DEGC = 3.0


@dataclass(frozen=True)
class HotDay(Stored):
    """EGT in kelvins goes as the air's temperature to an `exponent`, and exponentially with power.

    Attributes
    ----------
    power_slope
        The rise of ln EGT for one unit of power, which is corrected N1, or EPR.
    average_degc, average_hot_degc
        The fleet's mean EGT, as flown and on the hot day.
    """

    air_degc: float
    exponent: float = 1.0
    power_slope: float = 0.0
    rated_power: float = 0.0
    average_degc: float = np.nan
    average_hot_degc: float = np.nan

    @classmethod
    def fit(
        cls, take_offs: Floats, engines: Ints, air_degc: float, rated_power: float | None = None
    ) -> Self:
        """Learn from rows of (EGT, air temperature, power), in order of engine and time.

        The slopes are taken within blocks of 40 take-offs, so that wear does not pass for weather.
        Under 30 take-offs the exponent is 1 and power is not allowed for. Without a
        `rated_power`, full thrust is what 2 % of the take-offs reach.
        """
        is_known = np.isfinite(take_offs[:, :2]).all(axis=1)
        has_power = np.isfinite(take_offs[is_known, 2]).sum() > is_known.sum() / 2
        is_known &= np.isfinite(take_offs[:, 2]) | ~has_power
        take_offs, engines = take_offs[is_known], engines[is_known]
        egt_k, air_k, power = take_offs[:, 0] + _KELVIN, take_offs[:, 1] + _KELVIN, take_offs[:, 2]
        law = cls(air_degc)
        if len(egt_k) >= _LEAST_TAKE_OFFS:
            power = power if has_power else np.zeros(len(power))
            rated = np.quantile(power, _RATED_QUANTILE) if rated_power is None else rated_power
            exponent, slope = _slopes(np.log(egt_k.clip(1)), np.log(air_k), power, engines)
            law = cls(air_degc, exponent, slope, float(rated))
        if not len(egt_k):
            return law
        flown, hot = take_offs[:, 0].mean(), law.of_readings(take_offs).mean()
        return replace(law, average_degc=flown, average_hot_degc=hot)

    def of_readings(self, take_offs: Floats) -> Floats:
        """The hot-day EGT of rows of (EGT, air temperature, power), in °C."""
        egt_degc, air_degc, power = take_offs.T
        factor = ((self.air_degc + _KELVIN) / (air_degc + _KELVIN)) ** self.exponent
        if self.power_slope:
            factor *= np.exp(self.power_slope * (self.rated_power - power))
        return (egt_degc + _KELVIN) * factor - _KELVIN

    def of_corrected(self, corrected_degc: Floats, take_offs: Floats) -> Floats:
        """The same from EGT in the fleet's average conditions, which has less scatter.

        An engine's distance from the average grows on the hot day as its reading does.
        """
        growth = (self.of_readings(take_offs) + _KELVIN) / (take_offs[:, 0] + _KELVIN)
        usual = (self.average_hot_degc + _KELVIN) / (self.average_degc + _KELVIN)
        distance = (corrected_degc - self.average_degc) * np.where(
            np.isfinite(growth), growth, usual
        )
        return self.average_hot_degc + distance


class MarginTrend(NamedTuple):
    """At each take-off, from it and the earlier ones. NaN where there is no answer."""

    level: Floats
    loss_per_cycle: Floats
    cycles_left: Floats
    low: Floats
    high: Floats
    days_left: Floats


def correct_speed(speed: Floats, air_degc: Floats) -> Floats:
    """A spool's speed as on a standard day."""
    return speed * np.sqrt(_STANDARD_DAY_K / (air_degc + _KELVIN))


def follow_margin(
    cycles: Floats, days: Floats, margins: Floats, washes: Ints, repairs: Ints
) -> MarginTrend:
    """The level of a margin, its rate of loss, and the time until it is gone, with a 90 % interval.

    The level is the median of the last 15 take-offs since a wash or a repair. The rate is the
    slope of up to 1,500 since a repair, washes included, and takes 30. Days follow from the cycles
    flown a day over the same take-offs.

    Parameters
    ----------
    cycles, days, margins
        Of each take-off, in order. Margins are finite; days may be NaN.
    washes, repairs
        The first cycle flown after each.
    """
    level = np.empty(len(cycles))
    for rows in _stretches(cycles, np.r_[washes, repairs]):
        level[rows] = pd.Series(margins[rows]).rolling(_LEVEL_WINDOW, min_periods=1).median()
    loss, doubt, days_per_cycle = np.hstack(
        [
            _rate(cycles[rows], days[rows], margins[rows], level[rows])
            for rows in _stretches(cycles, repairs)
        ]
    )
    losses = np.array([loss, loss + doubt, loss - doubt])
    left = level / np.where(losses > 0, losses, np.nan)
    left[:, np.isnan(left[0])] = np.nan
    left[:, level <= 0] = 0
    days_left = np.where(level <= 0, 0, left[0] * days_per_cycle)
    return MarginTrend(level, loss, left[0], left[1], left[2], days_left)


def is_low(level: Floats, threshold: float) -> Bools:
    """True from where the level falls under `threshold`, until it is back 3 °C above it."""
    is_decided = (level < threshold) | (level >= threshold + _HYSTERESIS_DEGC)
    latest = np.maximum.accumulate(np.where(is_decided, np.arange(len(level)), 0))
    return level[latest] < threshold


def _stretches(cycles: Floats, restarts: Ints) -> list[slice]:
    bounds = sorted({0, *np.searchsorted(cycles, restarts).tolist(), len(cycles)})
    return list(map(slice, bounds, bounds[1:]))


def _rate(cycles: Floats, days: Floats, margins: Floats, level: Floats) -> Floats:
    """Over each trailing window: the loss a cycle, its doubt, and the days a cycle."""
    rows = np.arange(len(cycles))
    first = np.maximum(rows + 1 - _RATE_WINDOW, 0)
    n = rows + 1 - first
    # A wild report counts no further than three usual steps from the level.
    usual = pd.Series(np.abs(np.diff(margins, prepend=margins[0]))).expanding().median().to_numpy()
    x, y = cycles - cycles[0], np.clip(margins, level - 3 * usual, level + 3 * usual) - level[0]
    z = level - level[0]
    running = np.cumsum([x, y, z, x * x, x * y, x * z, z * z], axis=1)
    sx, sy, sz, xx, xy, xz, zz = running - np.pad(running, ((0, 0), (1, 0)))[:, first]
    spread = np.where(n >= _LEAST_TAKE_OFFS, xx - sx * sx / n, np.nan)
    wander = np.maximum(zz - sz * sz / n - (xz - sx * sz / n) ** 2 / spread, 0)
    n_stretches = np.clip(n / (2 * _LEVEL_WINDOW) - 1, 0.5, _MOST_STRETCHES)
    doubt = _STUDENT_90 * np.sqrt(wander / n_stretches / spread)
    pace = (days - days[first]) / np.maximum(x - x[first], 1)
    return np.array([-(xy - sx * sy / n) / spread, doubt, pace])


def _slopes(log_egt: Floats, log_air: Floats, power: Floats, engines: Ints) -> Floats:
    """The exponent and the slope with power, drawn to 1 and 0 where the data hardly tell."""
    starts = np.r_[True, engines[1:] != engines[:-1]]
    ages = np.arange(len(engines)) - np.flatnonzero(starts)[np.cumsum(starts) - 1]
    table = pd.DataFrame({"air": log_air, "power": power, "egt": log_egt - log_air})
    table -= table.groupby(np.cumsum(ages % _BLOCK == 0)).transform("mean")
    design, target = table[["air", "power"]].to_numpy(), table["egt"].to_numpy()
    # As if a take-off with 2 % more of either had shown no further change.
    prior = np.diag([0.02, 0.02 * np.median(np.abs(power)) + 1e-9]) ** 2
    is_sound = np.ones(len(target), dtype=bool)
    for _ in range(3):
        x = design[is_sound]
        slopes = np.linalg.solve(x.T @ x + prior, x.T @ target[is_sound])
        errors = np.abs(target - design @ slopes)
        is_sound = errors <= 6 * np.median(errors)
    return slopes + np.array([1, 0])
