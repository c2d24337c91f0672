"""Reports that cannot be what they claim, such as a cruise report sent from the gate."""

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats

# The least spread granted to a condition, so that a rare but real airport or level is kept.
_LEAST_SPREADS = {
    "n1_pct": 8, "epr": 0.1, "altitude_ft": 5000, "mach": 0.06, "airspeed_kt": 30, "tat_degc": 20,
}  # fmt: skip
_LEAST_RELATIVE_SPREAD = 0.06
_REACH = 3
_LEAST_REPORTS = 10
_IDLE_PCT = 40
_AT_POWER = ("takeoff", "climb", "cruise")


def find_implausible(
    conditions: Floats, quantities: list[str | None], scales: Floats, regime: str
) -> Bools:
    """The readings that give away a report as not from its `regime`: (reports, conditions).

    The fan is at idle in a phase flown at power; or speed, height, power or air temperature lies
    3 spreads beyond the first or last decile of the engine's reports, of which that takes 10.
    Conditions of unknown quantity count when two are that far out at once.

    Parameters
    ----------
    conditions
        One engine's reports of one regime.
    quantities, scales
        What each condition measures, and the factor to that quantity's unit, or NaN.
    """
    is_odd = np.zeros(conditions.shape, dtype=bool)
    for column, (quantity, scale) in enumerate(zip(quantities, scales, strict=True)):
        values = conditions[:, column]
        if quantity is None or quantity in _LEAST_SPREADS:
            least = _LEAST_SPREADS.get(quantity or "", 0) / np.nan_to_num(scale, nan=1)
            is_odd[:, column] = _is_far_out(values, least)
        if quantity == "n1_pct" and regime in _AT_POWER:
            is_odd[:, column] |= values * scale < _IDLE_PCT
    is_unknown = np.array([quantity is None for quantity in quantities], dtype=bool)
    is_odd[:, is_unknown] &= is_odd.sum(axis=1, keepdims=True) > 1
    return is_odd


def _is_far_out(values: Floats, least_spread: float) -> Bools:
    known = np.sort(values[np.isfinite(values)])
    if (n := len(known)) < _LEAST_REPORTS:
        return np.zeros(len(values), dtype=bool)
    low, middle, high = known[[n // 10, n // 2, -1 - n // 10]]
    # Without a spread to go by, it is a switch or a set point, whose other state is no fault.
    spread = max(high - low, least_spread) or np.inf
    reach = _REACH * max(spread, _LEAST_RELATIVE_SPREAD * abs(middle))
    return (values < low - reach) | (values > high + reach)
