"""Constrained least squares for given breakpoints (Greciet 2020, sections 2.3.1 and 2.4.1).

The kernels share these arrays, for K regimes of degree d:

edges
    K + 1 values: the start of the stretch to fit, the breakpoints, its end.
pins
    2 x 2: the value and slope imposed at the start and at the end; NaN leaves one free.
sums
    A row per regime: its centre and half-width, which map its points to u in [-1, 1], the sum
    of w y^2, the 2 d + 1 sums of w u^j, then the d + 1 sums of w y u^j.
model
    A row per regime: centre, half-width, variance, then the coefficients of u^0 .. u^d.
"""

import math

import numpy as np

from phm_platform.methods.common.kernels import Floats, kernel
from phm_platform.methods.piecewise.curve import Curve

CENTRE, HALF_WIDTH = 0, 1
SQUARES, POWERS = 2, 3
VARIANCE, COEFFICIENTS = 2, 3

VARIANCE_FLOOR = 1e-10
"""As a share of the variance of y: keeps the likelihood of an exact fit finite."""
TOLERANCE = 1e-6
"""Alternation stops when the log-likelihood gains less."""
MAX_ROUNDS = 50
_RIDGE = 1e-14


def free_ends() -> Floats:
    """Pins that impose nothing."""
    return np.full((2, 2), np.nan)


def empty_model(curve: Curve, n_regimes: int) -> Floats:
    """Room for a kernel to write a fit."""
    return np.zeros((n_regimes, COEFFICIENTS + curve.degree + 1))


@kernel
def count_below(x: Floats, edge: float) -> int:
    """How many points lie left of an edge; the last x closes the last regime."""
    low, high = 0, len(x)
    if edge >= x[high - 1]:
        return high
    while low < high:
        middle = (low + high) // 2
        if x[middle] < edge:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def add_terms(
    terms: Floats, start: int, stop: int, weight: float, degree: int, sums: Floats, regime: int
) -> None:
    """Add rows ``start:stop`` of `Curve.terms`, times `weight`, to a regime's sums."""
    centre, inverse_width = sums[regime, CENTRE], 1.0 / sums[regime, HALF_WIDTH]
    for row in range(start, stop):
        u = (terms[row, 0] - centre) * inverse_width
        sums[regime, SQUARES] += weight * terms[row, 3]
        power = weight
        for j in range(2 * degree + 1):
            sums[regime, POWERS + j] += power * terms[row, 1]
            if j <= degree:
                sums[regime, POWERS + 2 * degree + 1 + j] += power * terms[row, 2]
            power *= u


@kernel
def sum_regimes(curve: Curve, edges: Floats, sums: Floats) -> bool:
    """Fill zeroed `sums` with hard memberships; False if a regime has too few points."""
    x, terms, degree, size = curve.x, curve.terms, curve.degree, curve.block_size
    start = count_below(x, edges[0])
    for regime in range(len(edges) - 1):
        stop = count_below(x, edges[regime + 1])
        if stop < curve.earliest_stop[start]:
            return False
        half_width = (x[stop - 1] - x[start]) / 2
        sums[regime, CENTRE] = x[start] + half_width
        sums[regime, HALF_WIDTH] = half_width if half_width > 0 else 1.0
        first, last = (start + size - 1) // size, stop // size
        if first < last:
            nodes = 2 * degree + 1
            add_terms(terms, start, first * size, 1.0, degree, sums, regime)
            add_terms(
                terms, len(x) + first * nodes, len(x) + last * nodes, 1.0, degree, sums, regime
            )
            start = last * size
        add_terms(terms, start, stop, 1.0, degree, sums, regime)
        start = stop
    return True


@kernel
def _solve_symmetric(system: Floats, size: int) -> None:
    """Solve in place, from the upper triangle; the last column is the right side, then the answer.

    Normal equations followed by their constraints need no pivoting, and stay sparse.
    """
    last = system.shape[1] - 1
    for pivot in range(size):
        for row in range(pivot + 1, size):
            if system[pivot, row] != 0.0:
                factor = system[pivot, row] / system[pivot, pivot]
                for column in range(row, last + 1):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(size - 1, -1, -1):
        total = system[row, last]
        for column in range(row + 1, size):
            total -= system[row, column] * system[column, last]
        system[row, last] = total / system[row, row]


@kernel
def solve_coefficients(
    curve: Curve, edges: Floats, pins: Floats, sums: Floats, model: Floats
) -> None:
    """Minimise the squares weighted by the model's variances, under continuity and the pins."""
    n_regimes, width = len(sums), curve.degree + 1
    size = n_regimes * width
    last = size + (n_regimes + 1) * curve.continuity
    system = np.zeros((last, last + 1))
    for regime in range(n_regimes):
        precision = 1.0 / model[regime, VARIANCE]
        for i in range(width):
            row = regime * width + i
            for j in range(i, width):
                system[row, regime * width + j] = precision * sums[regime, POWERS + i + j]
            system[row, row] *= 1.0 + _RIDGE
            system[row, last] = precision * sums[regime, POWERS + 2 * width - 1 + i]
    for edge in range(n_regimes + 1):
        for order in range(curve.continuity):
            if edge == 0 or edge == n_regimes:
                if math.isnan(pins[edge // n_regimes, order]):
                    continue
                system[size, last] = pins[0, order] if edge == 0 else -pins[1, order]
            for regime in range(edge - 1, edge + 1):  # right polynomial minus left polynomial
                if 0 <= regime < n_regimes:
                    u = (edges[edge] - sums[regime, CENTRE]) / sums[regime, HALF_WIDTH]
                    power = 1.0 if regime == edge else -1.0
                    for j in range(order, width):
                        factor = j / sums[regime, HALF_WIDTH] if order else 1.0
                        system[regime * width + j, size] = factor * power
                        power *= u
            size += 1
    _solve_symmetric(system, size)
    for regime in range(n_regimes):
        model[regime, CENTRE] = sums[regime, CENTRE]
        model[regime, HALF_WIDTH] = sums[regime, HALF_WIDTH]
        for j in range(width):
            model[regime, COEFFICIENTS + j] = system[regime * width + j, last]


@kernel
def update_variances(curve: Curve, sums: Floats, model: Floats) -> float:
    """Set the variances that suit the coefficients, and return the weighted log-likelihood."""
    width = curve.degree + 1
    all_squares = all_points = likelihood = 0.0
    for regime in range(len(sums)):
        squares = sums[regime, SQUARES]
        for i in range(width):
            slack = -2.0 * sums[regime, POWERS + 2 * width - 1 + i]
            for j in range(width):
                slack += sums[regime, POWERS + i + j] * model[regime, COEFFICIENTS + j]
            squares += slack * model[regime, COEFFICIENTS + i]
        model[regime, VARIANCE] = squares
        all_squares += squares
        all_points += sums[regime, POWERS]
    for regime in range(len(sums)):
        squares, points = model[regime, VARIANCE], sums[regime, POWERS]
        variance = all_squares / all_points if curve.pooled else squares / points
        if variance < VARIANCE_FLOOR:
            variance = VARIANCE_FLOOR
        model[regime, VARIANCE] = variance
        likelihood -= 0.5 * (points * math.log(2 * math.pi * variance) + squares / variance)
    return likelihood


@kernel
def fit_hard(curve: Curve, edges: Floats, pins: Floats, model: Floats) -> float:
    """Fit `model` and return its log-likelihood: minus infinity if a regime is too short."""
    sums = np.zeros((len(edges) - 1, POWERS + 3 * curve.degree + 2))
    likelihood = -math.inf
    if not sum_regimes(curve, edges, sums):
        return likelihood
    for regime in range(len(sums)):
        model[regime, VARIANCE] = 1.0
    for _ in range(MAX_ROUNDS):
        solve_coefficients(curve, edges, pins, sums, model)
        previous, likelihood = likelihood, update_variances(curve, sums, model)
        if curve.pooled or len(sums) == 1 or likelihood - previous < TOLERANCE:
            break
    return -math.inf if math.isnan(likelihood) else likelihood


@kernel
def score_hard(curve: Curve, trials: Floats, pins: Floats, model: Floats) -> Floats:
    """`fit_hard` for each row of edges; a row each of log-likelihood and first variance."""
    scores = np.zeros((len(trials), 2))
    for trial in range(len(trials)):
        scores[trial, 0] = fit_hard(curve, trials[trial], pins, model)
        scores[trial, 1] = model[0, VARIANCE]
    return scores
