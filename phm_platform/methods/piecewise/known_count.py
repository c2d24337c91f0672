"""Greciet's (2020) estimators for a given number of regimes: sections 2.3, 2.4 and 2.5."""

import itertools
import math
from collections.abc import Callable

import numpy as np

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.piecewise.curve import Curve, midpoints, thin
from phm_platform.methods.piecewise.fitter import Fitter
from phm_platform.methods.piecewise.least_squares import empty_model
from phm_platform.methods.piecewise.search import best_partitions
from phm_platform.methods.piecewise.soft import score_pinned

_BRACKET_SHARE = 1e-4
_TUPLE_BUDGET = 500_000
_DYNAMIC_CANDIDATES = 500
_GUIDE_POINTS = 1000
_BANDWIDTH_SHARES = np.geomspace(0.03, 0.5, 8)


def best_split(
    curve: Curve, start: float, stop: float, profile: Callable[[float], float], ternary: bool
) -> float | None:
    """The breakpoint between two edges with the highest profile; None if there is no room.

    A ternary search is quick, but can end on the lower of two peaks; a scan tries every midpoint.
    """
    x = curve.x
    first, last = np.searchsorted(x, start), len(x) if stop >= x[-1] else np.searchsorted(x, stop)
    candidates = midpoints(x[first:last])
    cuts = np.searchsorted(x, candidates)
    candidates = candidates[
        (cuts >= curve.earliest_stop[first]) & (curve.earliest_stop[cuts] <= last)
    ]
    if not len(candidates):
        return None
    if not ternary:
        return float(max(candidates, key=profile))
    low, width = candidates[0], candidates[-1] - candidates[0]
    while width > _BRACKET_SHARE * (x[-1] - x[0]):
        if profile(low + width / 3) < profile(low + 2 * width / 3):
            low += width / 3
        width *= 2 / 3
    return float(low + width / 2)


def two_regime_edges(fitter: Fitter, start: float, stop: float, ternary: bool) -> Floats | None:
    """H2SPOR: the best single breakpoint between two edges."""

    def likelihood(position: float) -> float:
        return fitter.solve(np.array([start, position, stop]))[0]

    position = best_split(fitter.curve, start, stop, likelihood, ternary)
    return None if position is None else np.array([start, position, stop])


def exhaustive_edges(fitter: Fitter, n_regimes: int) -> Floats:
    """HKSPOR: the best of all tuples of midpoints."""
    x = fitter.curve.x
    candidates = midpoints(x)
    n_tuples = math.comb(len(candidates), n_regimes - 1)
    if n_tuples > _TUPLE_BUDGET:
        raise InputError(
            f"An exhaustive search for {n_regimes} regimes would try {n_tuples:,} sets of "
            f"breakpoints, over the limit of {_TUPLE_BUDGET:,}: use method='polished'."
        )
    tuples = itertools.combinations(candidates, n_regimes - 1)
    trials = (np.array([x[0], *inner, x[-1]]) for inner in tuples)
    return max(trials, key=lambda edges: fitter.solve(edges)[0])


def dynamic_edges(curve: Curve, max_regimes: int, smooth: bool) -> list[Floats]:
    """HKSPOR_DynProg: the best edges for 1, 2, ... regimes, each pinned to a kernel estimate."""
    cuts = np.insert(curve.x[[0, -1]], 1, thin(midpoints(curve.x), _DYNAMIC_CANDIDATES))
    guide = np.full((len(cuts), 2), np.nan)
    if curve.continuity:
        guide[1:-1] = _kernel_estimate(curve, cuts[1:-1])
    scores = score_pinned(curve, cuts, guide, smooth, empty_model(curve, 1))
    return list(best_partitions(np.where(np.isnan(scores), -np.inf, scores), cuts, max_regimes))


def _kernel_estimate(curve: Curve, at: Floats) -> Floats:
    """Value and slope of a local polynomial, at the bandwidth of least leave-one-out error."""
    x, y = thin(curve.x, _GUIDE_POINTS), thin(curve.y, _GUIDE_POINTS)

    def smooth(targets: Floats, bandwidth: float, leave_out: bool) -> Floats | None:
        u = (x - targets[:, None]) / bandwidth
        terms = np.maximum(1 - u * u, 0.0)
        if leave_out:
            np.fill_diagonal(terms, 0.0)
        if (terms[:, np.diff(x, prepend=-np.inf) > 0] > 0).sum(axis=1).min() <= curve.degree:
            return None
        sums, products = np.empty((2, len(targets), 2 * curve.degree + 1))
        for power in range(2 * curve.degree + 1):
            sums[:, power], products[:, power] = terms.sum(axis=1), terms @ y
            terms *= u
        powers = np.arange(curve.degree + 1)
        local = np.linalg.solve(sums[:, powers[:, None] + powers], products[:, powers, None])
        return np.column_stack([local[:, 0], local[:, 1] / bandwidth])

    errors = {}
    for bandwidth in _BANDWIDTH_SHARES * (x[-1] - x[0]):
        held_out = smooth(x, bandwidth, leave_out=True)
        if held_out is not None:
            errors[bandwidth] = np.sum((held_out[:, 0] - y) ** 2)
    for bandwidth in sorted(errors, key=errors.__getitem__):
        estimate = smooth(at, bandwidth, leave_out=False)
        if estimate is not None:
            return estimate
    raise NotEnoughDataError("The gaps in x are too wide for a kernel estimate of the curve.")
