"""Soft membership in a window around each breakpoint (Greciet 2020, sections 2.2.4 to 2.5.2).

Inside a window [low, high] a point follows the regime on the right with prior probability
``((x - low) / (high - low))^2``. The kernels start from the sums of the hard split, and correct
them for the few points in the windows.
"""

import math

import numpy as np

from phm_platform.methods.common.kernels import Floats, kernel
from phm_platform.methods.piecewise.curve import Curve
from phm_platform.methods.piecewise.least_squares import (
    CENTRE,
    COEFFICIENTS,
    HALF_WIDTH,
    MAX_ROUNDS,
    POWERS,
    TOLERANCE,
    VARIANCE,
    add_terms,
    count_below,
    fit_hard,
    solve_coefficients,
    sum_regimes,
    update_variances,
)

_SMOOTHING_POINTS = 5


def membership_windows(curve: Curve, edges: Floats, half_width: float | None) -> Floats:
    """A row (low, high) per breakpoint; no window reaches past the middle of a regime.

    Without a `half_width`, it runs from the (d + 2)-th point on the left to the (d + 1)-th point
    on the right.
    """
    x, breakpoints = curve.x, edges[1:-1]
    if half_width is None:
        first_right = np.searchsorted(x, breakpoints)
        low = x.take(first_right - curve.degree - 2, mode="clip")
        high = x.take(first_right + curve.degree, mode="clip")
    else:
        low, high = breakpoints - half_width, breakpoints + half_width
    middles = (edges[:-1] + edges[1:]) / 2
    return np.column_stack([np.maximum(low, middles[:-1]), np.minimum(high, middles[1:])])


@kernel
def _log_density(model: Floats, regime: int, x: float, y: float) -> float:
    u = (x - model[regime, CENTRE]) / model[regime, HALF_WIDTH]
    fitted = 0.0
    for column in range(model.shape[1] - 1, COEFFICIENTS - 1, -1):
        fitted = fitted * u + model[regime, column]
    variance = model[regime, VARIANCE]
    return -0.5 * (math.log(2 * math.pi * variance) + (y - fitted) * (y - fitted) / variance)


@kernel
def _expect(curve: Curve, edges: Floats, windows: Floats, model: Floats, sums: Floats) -> float:
    """E step: move the windows' points in `sums` to their posterior; return the posterior entropy
    plus the expected log prior, which is what the windows add to the weighted log-likelihood.
    """
    extra = 0.0
    for left in range(len(windows)):
        low, high = windows[left, 0], windows[left, 1]
        for point in range(count_below(curve.x, low), count_below(curve.x, high)):
            x, y = curve.x[point], curve.y[point]
            position = (x - low) / (high - low)
            prior = position * position
            if not 0.0 < prior < 1.0:
                continue
            on_left = _log_density(model, left, x, y)
            on_right = _log_density(model, left + 1, x, y)
            top = on_left if on_left > on_right else on_right
            right_share = prior * math.exp(on_right - top)
            mixture = (1 - prior) * math.exp(on_left - top) + right_share
            posterior = right_share / mixture
            extra += top + math.log(mixture) - (1 - posterior) * on_left - posterior * on_right
            moved = posterior - (1.0 if x >= edges[left + 1] else 0.0)
            add_terms(curve.terms, point, point + 1, -moved, curve.degree, sums, left)
            add_terms(curve.terms, point, point + 1, moved, curve.degree, sums, left + 1)
    return extra


@kernel
def fit_soft(curve: Curve, edges: Floats, windows: Floats, pins: Floats, model: Floats) -> float:
    """Fit `model` by EM from the hard fit, and return the observed log-likelihood."""
    likelihood = -math.inf
    if fit_hard(curve, edges, pins, model) == likelihood:
        return likelihood
    for _ in range(MAX_ROUNDS):
        sums = np.zeros((len(edges) - 1, POWERS + 3 * curve.degree + 2))
        sum_regimes(curve, edges, sums)
        extra = _expect(curve, edges, windows, model, sums)
        solve_coefficients(curve, edges, pins, sums, model)
        # EM's lower bound: it never falls, and meets the observed log-likelihood on convergence.
        previous, likelihood = likelihood, update_variances(curve, sums, model) + extra
        if likelihood - previous < TOLERANCE:
            break
    return -math.inf if math.isnan(likelihood) else likelihood


@kernel
def fit_pinned(curve: Curve, edges: Floats, pins: Floats, smooth: bool, model: Floats) -> float:
    """Fit one pinned regime. `smooth` widens it past its inner ends, with the prior as weights."""
    sums = np.zeros((1, POWERS + 3 * curve.degree + 2))
    if not sum_regimes(curve, edges, sums):
        return -math.inf
    x, regime = curve.x, len(sums) - 1
    half = (count_below(x, edges[1]) - count_below(x, edges[0])) // 2
    for side in range(2 if smooth else 0):
        cut = count_below(x, edges[side])
        reach = min(_SMOOTHING_POINTS, half, cut, len(x) - cut)
        for point in range(cut - reach, cut + reach):
            position = (x[point] - x[cut - reach]) / (x[cut + reach - 1] - x[cut - reach])
            moved = position * position - (1.0 if point >= cut else 0.0)
            weight = -moved if side else moved
            add_terms(curve.terms, point, point + 1, weight, curve.degree, sums, regime)
    model[0, VARIANCE] = 1.0
    solve_coefficients(curve, edges, pins, sums, model)
    return update_variances(curve, sums, model)


@kernel
def score_pinned(curve: Curve, cuts: Floats, guide: Floats, smooth: bool, model: Floats) -> Floats:
    """`fit_pinned` between every two cuts, pinned to the value and slope in the rows of `guide`."""
    scores = np.zeros((len(cuts), len(cuts)))
    edges, pins = np.zeros(2), np.zeros((2, 2))
    for start in range(len(cuts)):
        for stop in range(len(cuts)):
            edges[0], edges[1] = cuts[start], cuts[stop]
            for order in range(2):
                pins[0, order], pins[1, order] = guide[start, order], guide[stop, order]
            scores[start, stop] = fit_pinned(curve, edges, pins, smooth, model)
    return scores
