"""Following an engine's own level, so that each flight can be compared with a forecast of it."""

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints, kernel

WARM_UP = 9
"""Flights whose median starts the level. They have no innovation."""
LARGEST_INNOVATION = 3.5

_RECENT = 0.1
"""Weight of the newest innovation in the running mean that decides on a hold."""
_HOLD_ABOVE, _RESUME_BELOW = 1.15, 0.45
"""Five and two standard deviations of that running mean."""
_LONGEST_HOLD = 150
"""Flights after which a changed level is accepted as the engine's new normal."""


def track(series: list[Floats], slope_sd: float, wander_sd: float) -> tuple[Floats, float]:
    """Forecast each series one step ahead by a Kalman filter on its level and slope.

    Each series has white noise of unit variance, a constant slope of prior deviation `slope_sd`,
    and a level that wanders by `wander_sd` a flight. While the forecasts are plainly off, the
    filter holds its course instead of learning the fault.

    Returns
    -------
    innovations : ndarray
        Standardised and clipped forecast errors of all series, end to end: N(0, 1) and
        independent if the model holds.
    deviance : float
        Minus twice their log likelihood, up to a constant.
    """
    ends = np.cumsum([len(values) for values in series])
    innovations = np.full(ends[-1], np.nan)
    deviance = _filter(np.concatenate(series), ends, slope_sd**2, wander_sd**2, innovations)
    return innovations, deviance


@kernel
def _filter(values: Floats, ends: Ints, slope_prior: float, wander: float, out: Floats) -> float:
    deviance = level = slope = level_var = cross = slope_var = recent = 0.0
    start = 0
    for end in ends:
        held = _LONGEST_HOLD
        for t in range(start + WARM_UP, end):
            if held >= _LONGEST_HOLD:
                level, level_var = _median_before(values, t), np.pi / 2 / WARM_UP
                slope, slope_var, cross, recent, held = 0.0, slope_prior, 0.0, 0.0, 0
            level += slope
            level_var += 2 * cross + slope_var + wander
            cross += slope_var
            deviation = np.sqrt(1 + level_var)
            error = min(
                max((values[t] - level) / deviation, -LARGEST_INNOVATION), LARGEST_INNOVATION
            )
            out[t] = error
            deviance += error * error + 2 * np.log(deviation)

            recent += _RECENT * (error - recent)
            held = held + 1 if abs(recent) > (_RESUME_BELOW if held else _HOLD_ABOVE) else 0
            if not held:
                level += level_var * error / deviation
                slope += cross * error / deviation
                slope_var -= cross * cross / deviation**2
                cross /= deviation**2
                level_var /= deviation**2
        start = end
    return deviance


@kernel
def _median_before(values: Floats, end: int) -> float:
    """The median of `WARM_UP` values, by counting: numba is slow to compile `np.median`."""
    median = np.inf
    for i in range(end - WARM_UP, end):
        n_below = 0
        for j in range(end - WARM_UP, end):
            n_below += values[j] <= values[i]
        if n_below > WARM_UP // 2:
            median = min(median, values[i])
    return median
