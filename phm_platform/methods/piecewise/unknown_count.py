"""Greciet's (2020) estimators that add breakpoints one by one: sections 3.2 and 3.3.

Both keep a breakpoint if it lowers the BIC by a share of its value. As published, that rule
depends on the units of y.
"""

import math
import warnings
from collections import deque
from dataclasses import replace

import numpy as np
from numpy.polynomial import polynomial

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.piecewise.curve import Curve
from phm_platform.methods.piecewise.fitter import Fitter
from phm_platform.methods.piecewise.known_count import best_split, two_regime_edges
from phm_platform.methods.piecewise.least_squares import (
    CENTRE,
    COEFFICIENTS,
    HALF_WIDTH,
    VARIANCE,
    count_below,
    free_ends,
)


def split_recursively(
    fitter: Fitter, max_regimes: int, min_gain_pct: float, ternary: bool
) -> list[float]:
    """H2SPOR_DynProg, a binary segmentation: the breakpoints in the order of their finding."""
    curve, width = fitter.curve, fitter.curve.degree + 1
    found: list[float] = []
    pending = deque([(curve.x[0], curve.x[-1], free_ends())])
    while pending and len(found) + 1 < max_regimes:
        start, stop, pins = pending.popleft()
        pinned = replace(fitter, pins=pins)
        edges = two_regime_edges(pinned, start, stop, ternary)
        if edges is None:
            continue
        likelihood, model = pinned.solve(edges)
        n_pinned_ends = int(np.isfinite(pins[:, 0]).sum())
        n_parameters = 2 * width + 1 - curve.continuity * (1 + n_pinned_ends)
        whole = _bic(curve, edges, fitter.solve(edges[[0, 2]])[0], width)
        if _gains_enough(whole, _bic(curve, edges, likelihood, n_parameters), min_gain_pct):
            found.append(edges[1])
            joint = _value_and_slope(model[0], edges[1])
            pending.append((start, edges[1], np.array([pins[0], joint])))
            pending.append((edges[1], stop, np.array([joint, pins[1]])))
    return found


def split_left_to_right(
    fitter: Fitter, max_regimes: int, min_gain_pct: float, ternary: bool
) -> list[float]:
    """Bin_Pen: peel off the leftmost regime, favouring one of low variance, and go on."""
    curve = fitter.curve

    def whole_bic(edges: Floats) -> float:
        return _bic(curve, edges, fitter.solve(edges)[0], (len(edges) - 1) * (curve.degree + 1))

    edges, pinned = curve.x[[0, -1]], fitter
    while len(edges) - 1 < max_regimes:
        position = _penalised_split(pinned, edges[-2], ternary)
        if position is None:
            break
        extended = np.insert(edges, -1, position)
        if not _gains_enough(whole_bic(edges), whole_bic(extended), min_gain_pct):
            break
        edges = extended
        joint = _value_and_slope(pinned.solve(edges[-3:])[1][0], position)
        pinned = replace(fitter, pins=np.array([joint, [np.nan, np.nan]]))
    return list(edges[1:-1])


def _penalised_split(fitter: Fitter, start: float, ternary: bool) -> float | None:
    curve = fitter.curve

    def penalised_likelihood(position: float) -> float:
        likelihood, model = fitter.solve(np.array([start, position, curve.x[-1]]))
        n_left = count_below(curve.x, position) - count_below(curve.x, start)
        return likelihood - n_left * math.log(model[0, VARIANCE] * curve.y_scale**2)

    return best_split(curve, start, curve.x[-1], penalised_likelihood, ternary)


def _bic(curve: Curve, edges: Floats, likelihood: float, n_parameters: int) -> float:
    """In the user's units of y, for the points between the outer edges."""
    n = count_below(curve.x, edges[-1]) - count_below(curve.x, edges[0])
    return -2 * (likelihood - n * math.log(curve.y_scale)) + n_parameters * math.log(n)


def _gains_enough(before: float, after: float, min_gain_pct: float) -> bool:
    if before <= 0:
        warnings.warn(
            "The BIC is not positive in these units of y, so the published stopping rule cannot "
            "accept a breakpoint; method='polished' does not depend on units.",
            stacklevel=2,
        )
        return False
    return 100 * (before - after) / before > min_gain_pct


def _value_and_slope(regime: Floats, x: float) -> Floats:
    u, coefficients = (x - regime[CENTRE]) / regime[HALF_WIDTH], regime[COEFFICIENTS:]
    slope = polynomial.polyval(u, polynomial.polyder(coefficients)) / regime[HALF_WIDTH]
    return np.array([polynomial.polyval(u, coefficients), slope])
