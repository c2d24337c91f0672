"""The conditions that a fit has seen, and what they tell of a missing one."""

from collections.abc import Iterator

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints

_GAP = 0.75
"""A gap of this share of a condition's usual span parts the fleet's flying from the rest."""
_MARGIN = 0.5
"""Share of the span seen by which a fit is trusted beyond it: a season moves that far."""


def fitted_range(values: Floats) -> tuple[float, float]:
    """The range of one condition within which a fit on these values holds.

    It grows outwards from the usual values for as long as flights follow closely. So it takes in
    a high airport, and neither a recorder's 9999 nor cruise reports sent from the ground.
    """
    known = np.sort(values[np.isfinite(values)])
    if not len(known):
        return np.nan, np.nan
    first, last = len(known) // 25, len(known) - 1 - len(known) // 25
    span = known[last] - known[first]
    if span == 0:  # a switch, or a constant
        return -np.inf, np.inf
    support = 1 + len(known) // 2000
    is_gap = known[support:] - known[:-support] > _GAP * span
    below, above = np.flatnonzero(is_gap[:first]), last + np.flatnonzero(is_gap[last:])
    low = known[min(below[-1] + support, first) if len(below) else 0]
    high = known[above[0] if len(above) else -1]
    return low - _MARGIN * span, high + _MARGIN * span


def is_plausible(values: Floats) -> Bools:
    """Finite, and not a wild value such as a recorder's 9999."""
    is_known = np.isfinite(values)
    if not is_known.any():
        return is_known
    low, high = np.quantile(values[is_known], [0.02, 0.98], method="nearest")
    reach = 3 * (high - low) if high > low else np.inf
    return is_known & (values >= low - reach) & (values <= high + reach)


def gap_patterns(is_known: Bools) -> Iterator[tuple[Bools, Ints]]:
    """Each distinct row of `is_known`, with the positions of the rows like it."""
    alike: dict[bytes, list[int]] = {}
    is_whole = is_known.all(axis=1)
    if is_whole.any():
        yield np.ones(is_known.shape[1], dtype=bool), np.flatnonzero(is_whole)
    for row in np.flatnonzero(~is_whole).tolist():
        alike.setdefault(is_known[row].tobytes(), []).append(row)
    yield from ((is_known[rows[0]], np.array(rows)) for rows in alike.values())


def fill_gaps(standard: Floats, correlations: Floats, slopes: Floats) -> tuple[Floats, Floats]:
    """Tell the missing standardised conditions from the others, by linear regression.

    Returns them filled, and the deviation of the error that this leaves in each row's prediction
    of each variable, given its `slopes` (conditions x variables).
    """
    filled, errors = standard.copy(), np.zeros((len(standard), slopes.shape[1]))
    for known, rows in gap_patterns(np.isfinite(standard)):
        if not known.all():
            ridged = correlations[np.ix_(known, known)] + 1e-4 * np.eye(known.sum())
            gains = np.linalg.solve(ridged, correlations[np.ix_(known, ~known)]).T
            left = correlations[np.ix_(~known, ~known)] - gains @ correlations[known][:, ~known]
            seen = np.ascontiguousarray(standard[np.ix_(rows, known)])
            filled[np.ix_(rows, ~known)] = (seen[:, None] * gains).sum(axis=2)
            errors[rows] = np.sqrt((slopes[~known] * (left @ slopes[~known])).sum(axis=0).clip(0))
    return filled, errors
