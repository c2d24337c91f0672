"""When a channel was beyond a limit, for how long and how far."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.methods.common.inputs import require_choice
from phm_platform.methods.summaries.traces import as_trace, without_dropouts

Side = Literal["above", "below"]
Gate = Literal["start", "takeoff", "cruise", "airborne", "running"]

_LONGEST_GAP_S = 5.0
_TIME_TOLERANCE_S = 1e-6


class Rule(NamedTuple):
    """A limit on a channel; `find_exceedances` says what `for_s` and `clear_s` mean.

    `channel` may also be ``egt_spread_degc`` or ``cht_spread_degc``, the hottest cylinder less
    the coldest. Without `when`, an upper limit always applies, a lower one while the engine runs.
    """

    name: str
    channel: str
    side: Side
    limit: float
    for_s: float = 0.0
    clear_s: float = 10.0
    when: Gate | None = None


class Exceedance(NamedTuple):
    """A breach over ``[start_s, end_s)``, of which `duration_s` was spent beyond the limit."""

    start_s: float
    end_s: float
    duration_s: float
    worst: float
    worst_at_s: float


def find_exceedances(
    t_s: ArrayLike,
    values: ArrayLike,
    side: Side,
    limit: float,
    *,
    for_s: float = 0.0,
    clear_s: float = 10.0,
) -> list[Exceedance]:
    """The breaches of a limit, at the recorded rate. A value equal to the limit is within it.

    A sample stands for the time to the next one. Missing samples count as beyond the limit only
    between two samples that are, and for at most 5 s or three periods. Under a positive lower
    limit, zeros that are entered and left by a jump are a dropout, and count as missing.

    Parameters
    ----------
    t_s, values
        Strictly increasing times, and their values, NaN where invalid.
    side, limit
        Where the forbidden values lie.
    for_s
        A breach must stay beyond the limit for this long, without a break.
    clear_s
        A breach is over after this long within the limit.

    Examples
    --------
    >>> find_exceedances(range(6), [900, 955, 970, 940, 951, 900], "above", 950)
    [Exceedance(start_s=1.0, end_s=5.0, duration_s=3.0, worst=970.0, worst_at_s=2.0)]
    """
    require_choice("side", side, Side)
    trace, sign = as_trace(t_s, values), 1 if side == "above" else -1
    if not (sign * trace.values > sign * limit).any():
        return []
    period_s = trace.period_s
    if side == "below" and limit > 0:
        trace = without_dropouts(trace, np.inf)
    times, readings = trace.valid()
    beyond = np.flatnonzero(sign * readings > sign * limit)
    if not len(beyond):
        return []
    steps_s = np.diff(times, append=np.inf)[beyond]
    times, readings = times[beyond], readings[beyond]
    goes_on = np.diff(beyond, append=-1) == 1
    goes_on &= steps_s - period_s <= max(_LONGEST_GAP_S, 3 * period_s)
    ends_s = times + np.where(goes_on, steps_s, np.minimum(steps_s, period_s))

    lasts = np.flatnonzero(~goes_on)
    firsts = np.r_[0, lasts[:-1] + 1]
    lengths_s = ends_s[lasts] - times[firsts]
    cleared = np.flatnonzero(times[firsts[1:]] - ends_s[lasts[:-1]] >= clear_s) + 1
    found = []
    for group in np.split(np.arange(len(firsts)), cleared):
        if lengths_s[group].max() >= for_s - _TIME_TOLERANCE_S:
            first, last = firsts[group[0]], lasts[group[-1]]
            worst = first + np.argmax(sign * readings[first : last + 1])
            fields = times[first], ends_s[last], lengths_s[group].sum(), readings[worst]
            found.append(Exceedance(*map(float, (*fields, times[worst]))))
    return found
