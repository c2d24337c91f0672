"""Following an engine's own level, so that each flight can be compared with a forecast of it."""

from typing import NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints, kernel

WARM_UP = 7
"""Flights whose median starts the level. They have no innovation."""
LARGEST_INNOVATION = 3.5
"""No flight weighs more than this with the filter."""
WASHED, RESTARTED = 1, 2
"""Marks on a flight: the level may have improved before it, or is no longer known."""

_RECENT = 0.1
"""Weight of the newest innovation in the running mean that decides on a hold."""
_HOLD_ABOVE, _RESUME_BELOW = 1.15, 0.45
"""Five and two standard deviations of that running mean."""
_LONGEST_HOLD, _LARGEST_DEBT = 30, 50.0
"""Flights held, or the sum of their errors, after which the changed level is the new one."""
_ALLOWANCE, _PLAIN_IMPROVEMENT = 0.75, 5.0
"""Of the CUSUM that finds an improvement: two flights if it is large, and never one."""
_RELEARN = 3
"""Flights whose median is the level after an improvement."""
_LEAST_IMPROVEMENT = 0.5


class Tracked(NamedTuple):
    """All series end to end."""

    errors: Floats
    """Standardised forecast errors: N(0, 1) and independent if the model holds."""
    deviance: float
    """Minus twice the log likelihood of the clipped errors, up to a constant."""
    improved: Bools
    """The flights on which an improvement became plain."""


def track(
    series: list[Floats],
    slope_sd: float,
    wander_sd: float,
    worse: int = 0,
    marks: Ints | None = None,
) -> Tracked:
    """Forecast each series one step ahead by a Kalman filter on its level and slope.

    Each series has white noise of unit variance, a constant slope of prior deviation `slope_sd`,
    and a level that wanders by `wander_sd` a flight. While the forecasts are plainly off, the
    filter holds its course instead of learning the fault; then it takes up the new level, so that
    a later change shows. A move against `worse` is an improvement, and is taken up at once.
    """
    values = np.concatenate(series)
    marks = np.zeros(len(values), dtype=np.int64) if marks is None else marks.copy()
    starts = np.cumsum([0, *map(len, series)])
    marks[starts[starts < len(values)]] = RESTARTED
    errors, improved = np.full(len(values), np.nan), np.zeros(len(values), dtype=bool)
    deviance = _filter(values, marks, slope_sd**2, wander_sd**2, int(worse), errors, improved)
    return Tracked(errors, deviance, improved)


@kernel
def _filter(
    values: Floats,
    marks: Ints,
    slope_prior: float,
    wander: float,
    worse: int,
    out: Floats,
    improved: Bools,
) -> float:
    deviance = level = slope = level_var = cross = slope_var = recent = debt = better = 0.0
    ready = held = 0
    relearnt = -1
    for t in range(len(values)):
        if marks[t] == RESTARTED:
            ready, relearnt = t + WARM_UP, -1
        if t < ready:
            continue
        n_new = 0
        if t == ready:
            n_new, slope, slope_var = WARM_UP, 0.0, slope_prior
        elif t == relearnt:
            gain = worse * (level - _median_before(values, t, _RELEARN))
            n_new = _RELEARN if worse == 0 or gain > _LEAST_IMPROVEMENT else 0
        elif held >= _LONGEST_HOLD or abs(debt) >= _LARGEST_DEBT:
            n_new = WARM_UP
        if n_new:
            level, level_var = _median_before(values, t, n_new), np.pi / 2 / n_new
            cross, recent, debt, better, held = 0.0, 0.0, 0.0, 0.0, 0
        if marks[t] == WASHED and t >= relearnt:
            relearnt = t + _RELEARN
        level += slope
        level_var += 2 * cross + slope_var + wander
        cross += slope_var
        if t < relearnt and worse == 0:
            continue
        deviation = np.sqrt(1 + level_var)
        out[t] = (values[t] - level) / deviation
        error = min(max(out[t], -LARGEST_INNOVATION), LARGEST_INNOVATION)
        deviance += error * error + 2 * np.log(deviation)
        if t < relearnt:
            continue

        better = max(better - worse * error - _ALLOWANCE, 0.0)
        if better > _PLAIN_IMPROVEMENT:
            # The flights that showed it were picked for being low: later ones give the level.
            improved[t], relearnt, better = True, t + 1 + _RELEARN, 0.0
        recent += _RECENT * (error - recent)
        size = abs(recent) if worse == 0 else worse * recent
        if size > (_RESUME_BELOW if held else _HOLD_ABOVE):
            held, debt = held + 1, debt + error
        else:
            held, debt = 0, 0.0
            level += level_var * error / deviation
            slope += cross * error / deviation
            slope_var -= cross * cross / deviation**2
            cross /= deviation**2
            level_var /= deviation**2
    return deviance


@kernel
def _median_before(values: Floats, end: int, count: int) -> float:
    """The median of an odd `count` of values, by counting: numba is slow to compile its own."""
    median = np.inf
    for i in range(end - count, end):
        n_below = 0
        for j in range(end - count, end):
            n_below += values[j] <= values[i]
        if n_below > count // 2:
            median = min(median, values[i])
    return median
