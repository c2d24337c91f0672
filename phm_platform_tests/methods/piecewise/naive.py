"""The definitions, written the obvious way: raw powers, dense matrices and a null space."""

import itertools

import numpy as np
from scipy.linalg import null_space
from scipy.stats import norm


def powers(t, degree, order=0):
    return np.array([np.polyval(np.polyder(unit, order), t) for unit in np.eye(degree + 1)])


def weighted_fit(x, y, weights, breakpoints, degree, continuity, pins=()):
    """Coefficients by regime. `weights` is points x regimes; a pin is (regime, x, order, value)."""
    regimes = np.eye(weights.shape[1])
    rows = [
        np.kron(regimes[k] - regimes[k + 1], powers(t, degree, order))
        for k, t in enumerate(breakpoints)
        for order in range(continuity)
    ]
    targets = [0.0] * len(rows) + [value for *_, value in pins]
    rows += [np.kron(regimes[k], powers(t, degree, order)) for k, t, order, _ in pins]
    constraints = np.array(rows or [np.zeros(len(regimes) * (degree + 1))])
    particular = np.linalg.lstsq(constraints, targets or [0.0])[0]
    free = null_space(constraints)
    root = np.sqrt(weights.T.ravel())
    design = root[:, None] * np.kron(regimes, np.vander(x, degree + 1))
    target = root * np.tile(y, len(regimes)) - design @ particular
    return (particular + free @ np.linalg.lstsq(design @ free, target)[0]).reshape(len(regimes), -1)


def priors(x, breakpoints, windows=()):
    prior = np.eye(len(breakpoints) + 1)[[sum(value >= t for t in breakpoints) for value in x]]
    for k, (low, high) in enumerate(windows):
        for i, value in enumerate(x):
            if low < value < high:
                right = ((value - low) / (high - low)) ** 2
                prior[i, k : k + 2] = 1 - right, right
    return prior


def fit(x, y, breakpoints, degree, continuity, pooled, windows=(), rounds=60):
    """Alternate until settled; return coefficients, log-likelihood and memberships."""
    prior, weights = priors(x, breakpoints, windows), priors(x, breakpoints)
    variances = np.ones(len(breakpoints) + 1)
    for _ in range(rounds):
        coefficients = weighted_fit(x, y, weights / variances, breakpoints, degree, continuity)
        residuals = y[:, None] - np.vander(x, degree + 1) @ coefficients.T
        squares = (weights * residuals**2).sum(axis=0)
        variances[:] = squares.sum() / len(x) if pooled else squares / weights.sum(axis=0)
        joint = prior * norm.pdf(residuals, scale=np.sqrt(variances))
        weights = joint / joint.sum(axis=1, keepdims=True)
    return coefficients, np.log(joint.sum(axis=1)).sum(), weights


def splits(x, n_regimes, min_points):
    """Every tuple of midpoints that leaves each regime enough points."""
    for cuts in itertools.combinations(range(1, len(x)), n_regimes - 1):
        if np.diff([0, *cuts, len(x)]).min() >= min_points:
            yield [(x[cut - 1] + x[cut]) / 2 for cut in cuts]


def best_likelihood(x, y, n_regimes, degree, continuity, min_points):
    return max(
        fit(x, y, breakpoints, degree, continuity, pooled=True, rounds=1)[1]
        for breakpoints in splits(x, n_regimes, min_points)
    )
