"""Exact searches for the change points of a whole signal."""

import warnings
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.changepoints.costs import CostName, Criterion, as_signal, make_criterion
from phm_platform.methods.changepoints.exhaustive import partition_autoregressions, partition_lines
from phm_platform.methods.changepoints.lines import fit_lines
from phm_platform.methods.changepoints.sweep import sweep
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Floats, Ints

_LEAST_MAX_CHANGES = 5  # the two lines of the slope heuristic need 2 and 3 points


@dataclass(frozen=True)
class ChangePoints:
    """The best partition of a signal.

    Attributes
    ----------
    change_points
        The index of the first sample of every segment but the first, ascending.
    objective
        The sum of the segments' costs, plus `penalty` for each change point.
    penalty, variance_floor
        The values used, defaults included. The floor is 0 for the "rss" cost.
    """

    change_points: Ints
    objective: float
    penalty: float
    variance_floor: float


def pelt(
    y: ArrayLike,
    *,
    cost: CostName = "mdl",
    penalty: float | None = None,
    min_size: int = 10,
    variance_floor: float | None = None,
) -> ChangePoints:
    """Find the partition into straight segments with the least penalised cost, exactly.

    This is PELT as Faure (2018, section 3.2.4) uses it, with a pruning rule that stays exact
    under the MDL cost and a minimum length. Lines may jump between segments.

    Parameters
    ----------
    y
        Finite, equally spaced samples. The changes do not depend on their unit, unless a floor
        is given. A signal shorter than ``2 * min_size`` is one segment.
    cost
        For a segment of n samples whose line leaves the variance v = RSS / n:

        - "mdl": ``3 ln n + n ln(2 pi (v + variance_floor))``, Faure's equation 13;
        - "mdl1p": ``3 ln n + n ln(1 + 2 pi v)``, her equation 15, for a signal in percent;
        - "rss": the RSS;
        - "ar": "mdl" with ``5 ln n``, the line being joined by the two previous samples as
          regressors, so that a change in the colour of the noise counts.
    penalty
        The price of a change point. By default ``2 ln len(y)``: twice that for "ar", and for
        "rss" that times the estimated variance of the noise.
    min_size
        The fewest samples in a segment: at least 3, or 5 for "ar".
    variance_floor
        Added to every variance: departures from a line that are much smaller count for nothing.
        The default is at least the squared quantisation step. For "mdl" it is (0.4 % of the
        range) squared, and rises to the signal's whole variance if it wanders instead of holding
        to lines. For "ar" it is a hundredth of the noise variance. Zero means rounding errors.

    Raises
    ------
    InputError
        If `y` is empty or not finite, or an argument is out of range.

    Examples
    --------
    >>> pelt([20.0] * 40 + [85.0] * 60).change_points
    array([40])
    """
    signal = _as_whole_signal(y)
    return find_best(signal, make_criterion(signal, cost, penalty, min_size, variance_floor))


def optimal_partitioning(
    y: ArrayLike,
    *,
    cost: CostName = "mdl",
    penalty: float | None = None,
    min_size: int = 10,
    variance_floor: float | None = None,
) -> ChangePoints:
    """Reach the optimum of `pelt`, with the same arguments, by trying every segment.

    Faure (2018), section 3.2.3. The time grows with the square of the length.
    """
    signal = _as_whole_signal(y)
    criterion = make_criterion(signal, cost, penalty, min_size, variance_floor)
    return find_best(signal, criterion, prune=False)


def slope_heuristic(
    y: ArrayLike,
    *,
    cost: CostName = "mdl",
    max_changes: int | None = None,
    min_size: int = 10,
    variance_floor: float | None = None,
) -> ChangePoints:
    """Find change points with a penalty that the signal itself suggests.

    Follows Faure (2018), section 3.2.5. The least cost with K changes falls steeply while the
    changes are real, then slowly. Two lines are fitted to that curve, and the penalty is twice
    the fall per change along the second. Unlike hers, the cost leaves out ``3 ln n``,
    which is a penalty already, and K may be 0. If the curve has no falling tail, a warning is
    given and `pelt` answers with its default penalty.

    Parameters
    ----------
    y, cost, min_size, variance_floor
        As for `pelt`, but without the "ar" cost.
    max_changes
        The largest K, at least 5. By default 5 more than twice the number that `pelt` finds.
        Time and memory grow with ``max_changes * len(y)`` or more.
    """
    signal = _as_whole_signal(y)
    if max_changes is not None:
        max_changes = as_count(max_changes, "max_changes", _LEAST_MAX_CHANGES)
    criterion = make_criterion(signal, cost, None, min_size, variance_floor)
    result = find_by_slope(signal, criterion, max_changes)
    if result is None:
        message = "The slope heuristic found no falling tail, so the default penalty was used."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return result or find_best(signal, criterion)


def find_best(y: Floats, criterion: Criterion, *, prune: bool = True) -> ChangePoints:
    """Minimise `criterion` over a finite signal."""
    criterion = replace(criterion, min_size=min(criterion.min_size, y.size))
    centred = y - y[0]
    if criterion.n_lags:
        best, origins = partition_autoregressions(centred, criterion, prune=prune)
    else:
        best, origins = (sweep if prune else partition_lines)(centred, criterion)
    points = [origins[-1]]
    while points[-1]:
        points.append(origins[points[-1]])
    change_points = np.array(points[-2::-1], dtype=np.int64)
    return ChangePoints(change_points, float(best[-1]), criterion.penalty, criterion.floor)


def find_by_slope(
    y: Floats, criterion: Criterion, max_changes: int | None = None
) -> ChangePoints | None:
    """The slope heuristic's answer, or None if the signal gives it no falling tail."""
    if criterion.n_lags:
        raise InputError("The slope heuristic takes the mdl, mdl1p and rss costs, not ar.")
    if max_changes is None:
        max_changes = 2 * find_best(y, criterion).change_points.size + _LEAST_MAX_CHANGES
    max_changes = min(max_changes, y.size // criterion.min_size - 1)
    if max_changes < _LEAST_MAX_CHANGES:
        return None

    bare = replace(criterion, n_parameters=0, penalty=0.0)
    best = np.r_[0.0, np.full(y.size, np.inf)]
    totals, origins = np.empty(max_changes + 1), []
    for n_changes in range(max_changes + 1):
        best, starts = sweep(y - y[0], bare, before=best)
        totals[n_changes] = best[-1]
        origins.append(starts.astype(np.int32))

    penalty = -2 * _tail_slope(totals[1:])
    if penalty <= 1e-9 * np.abs(totals).max():
        return None
    objectives = totals + penalty * np.arange(totals.size)
    points = [y.size]
    for n_changes in range(objectives.argmin(), 0, -1):
        points.append(origins[n_changes][points[-1]])
    change_points = np.array(points[:0:-1], dtype=np.int64)
    return ChangePoints(change_points, float(objectives.min()), penalty, criterion.floor)


def _tail_slope(curve: Floats) -> float:
    """The slope of the second of the two lines that fit `curve` best."""
    splits = np.arange(2, curve.size - 2)
    _, _, head_variances = fit_lines(curve, np.zeros_like(splits), splits)
    _, slopes, tail_variances = fit_lines(curve, splits, np.full_like(splits, curve.size))
    return float(
        slopes[np.argmin(splits * head_variances + (curve.size - splits) * tail_variances)]
    )


def _as_whole_signal(y: ArrayLike) -> Floats:
    signal = as_signal(y)
    if signal.size == 0:
        raise NotEnoughDataError("The signal is empty.")
    return signal
