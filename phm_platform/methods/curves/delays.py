"""How late a channel follows the one that leads it through a transient."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Floats, vector_kernel
from phm_platform.methods.curves.alignment import window_of
from phm_platform.methods.curves.packing import as_curve

_TIME_CONSTANTS_S = np.array([0, 0.75, 1.5, 2.25, 3, 4, 5, 6.5, 8, 10, 12.5, 16, 20, 26])
_MOST_LEAD_S, _MOST_DEAD_TIME_S = 8.0, 16.0
_BEFORE_S, _WARM_UP_S = 10.0, 60.0
_LEAST_POINTS = 8


@dataclass(frozen=True)
class Responses:
    """How a follower answered in each transient; all NaN where that could not be measured.

    Attributes
    ----------
    delay_s : ndarray
        Dead time plus time constant: how far the follower trails on a ramp. Negative if it leads.
    gain : ndarray
        The follower's settled change for a unit change of the leader.
    explained : ndarray
        The share of the follower's variance that the fitted response accounts for. Trust a
        delay where this is near 1.
    """

    delay_s: Floats
    gain: Floats
    explained: Floats


def measure_responses(
    leader: ArrayLike,
    follower: ArrayLike,
    starts: ArrayLike,
    ends: ArrayLike,
    *,
    rate_hz: float = 1.0,
    tail_s: float = 25.0,
) -> Responses:
    """Fit `follower` as a delayed, first-order lag of `leader` in each transient.

    The fit covers the samples ``[start, end)``, 10 s before them and `tail_s` after. It is by
    least squares, with a free level and gain, a dead time from -8 to 16 s and a time constant up
    to 26 s. Data tells these two apart poorly but fixes their sum well, and the sum is the
    delay: it grows by 3 s whichever of them does. A gap in the window, a constant channel or a
    dead time outside the range gives NaN.

    Examples
    --------
    >>> t = np.arange(120.0)
    >>> fan, heat = np.clip(t, 50, 60), 5 * np.clip(t - 3, 50, 60)
    >>> measure_responses(fan, heat, [50], [61]).delay_s.round(1).tolist()
    [3.0]
    """
    leader, follower = as_curve(leader, "leader"), as_curve(follower, "follower")
    bounds = as_floats([starts, ends], "starts and ends").reshape(2, -1)
    if len(leader) != len(follower):
        raise InputError("The leader and the follower must have the same number of samples.")
    if not (rate_hz > 0 and tail_s >= 0):
        raise InputError("rate_hz must be positive, and tail_s not negative.")
    if not ((bounds[0] >= 0) & (bounds[0] < bounds[1]) & (bounds[1] <= len(leader))).all():
        raise InputError(f"A transient lies outside the {len(leader)} samples of the signal.")

    # Responses last seconds, so about one point a second tells all, at any recording rate.
    stride = max(1, int(rate_hz))
    leader, follower = _block_means(leader, stride), _block_means(follower, stride)
    step_s = stride / rate_hz
    lead, dead_time, before, warm_up, tail = (
        int(np.ceil(seconds / step_s))
        for seconds in (_MOST_LEAD_S, _MOST_DEAD_TIME_S, _BEFORE_S, _WARM_UP_S, tail_s)
    )
    fits = np.full((bounds.shape[1], 3), np.nan)
    for row, (start, end) in enumerate((bounds // stride).astype(np.int64).T.tolist()):
        first, last = max(0, start - before), min(len(follower), end + tail)
        if last - first >= _LEAST_POINTS:
            drive = window_of(leader, first - warm_up, warm_up + last - first + lead)
            fits[row] = _fit_lag(
                drive, follower[first:last], _TIME_CONSTANTS_S / step_s, lead, dead_time
            )
    return Responses(fits[:, 0] * step_s, fits[:, 1], fits[:, 2])


def _block_means(values: Floats, size: int) -> Floats:
    return values if size == 1 else values[: len(values) // size * size].reshape(-1, size).mean(1)


@vector_kernel
def _fit_lag(
    drive: Floats, response: Floats, time_constants: Floats, lead: int, dead_time: int
) -> tuple[float, float, float]:
    """The best (delay in samples, gain, explained share). `drive` ends `lead` after `response`."""
    n = len(response)
    centred = np.empty(n)
    mean = energy = 0.0
    for at in range(n):
        centred[at] = response[at] - response[0]
        mean += centred[at] / n
    for at in range(n):
        centred[at] -= mean
        energy += centred[at] * centred[at]
    lagged = np.empty(len(drive))
    n_shifts, n_lags = lead + dead_time + 1, len(time_constants)
    shift_shares, shift_gains = np.empty(n_shifts), np.empty(n_shifts)
    shares, gains, delays = np.empty(n_lags), np.empty(n_lags), np.empty(n_lags)
    for lag in range(n_lags):
        _lag(drive, time_constants[lag], len(drive) - n - n_shifts + 1, lagged)
        for shift in range(n_shifts):
            shifted = lagged[len(drive) - n - shift :]
            total = squares = product = 0.0
            for at in range(n):
                total += shifted[at]
                squares += shifted[at] * shifted[at]
                product += shifted[at] * centred[at]
            shift_gains[shift] = product / (squares - total * total / n)
            shift_shares[shift] = shift_gains[shift] * product / energy
        best, shares[lag] = _summit(shift_shares)
        gains[lag] = _between(shift_gains, best)
        delays[lag] = time_constants[lag] + best - lead if 0 < best < n_shifts - 1 else np.nan
    best, share = _summit(shares)
    delay = _between(delays, best)
    if not (share > 0 and abs(delay) < np.inf):
        return np.nan, np.nan, np.nan
    return delay, _between(gains, best), min(share, 1.0)


@vector_kernel
def _summit(values: Floats) -> tuple[float, float]:
    """The position and height of the top of the parabola through the largest value's three."""
    peak = 0
    for at in range(len(values)):
        if values[at] > values[peak]:
            peak = at
    if peak == 0 or peak == len(values) - 1 or not values[peak + 1] <= values[peak]:
        return float(peak), values[peak]
    slope = (values[peak + 1] - values[peak - 1]) / 2
    aside = slope / (2 * values[peak] - values[peak - 1] - values[peak + 1])
    return peak + aside, values[peak] + slope * aside / 2


@vector_kernel
def _between(values: Floats, position: float) -> float:
    """`values` at a fractional position."""
    if not 0 < position < len(values) - 1:
        return values[-1] if position > 0 else values[0]
    whole = int(position)
    return values[whole] + (position - whole) * (values[whole + 1] - values[whole])


@vector_kernel
def _lag(drive: Floats, time_constant: float, n_spare: int, lagged: Floats) -> None:
    """A first-order lag of `drive`, less its last value. Only its first `n_spare` may be gaps."""
    pull = 1 / (1 + time_constant)
    state = np.nan
    for at in range(len(drive)):
        value = drive[at] - drive[-1]
        if at <= n_spare and not abs(state) < np.inf:
            state = value
        state += pull * (value - state)
        lagged[at] = state
