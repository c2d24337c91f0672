"""Prediction intervals from the errors made on engines left out of the fit."""

import numpy as np

from phm_platform.methods._kernels import Floats

# Shares of the horizon. Knots crowd at the ends, where the errors change fastest.
_KNOTS = np.array(
    [0, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.78, 0.85, 0.9, 0.94, 0.97, 0.99, 1]
)
_NEIGHBOURS_SHARE = 0.06


def calibrate(
    predicted: Floats, truth: Floats, n_engines: int, level: float, horizon: float
) -> Floats:
    """Rows (prediction, low, high), between which `interval` interpolates.

    At each knot the bounds are quantiles of the truths whose held-out predictions were nearest.
    No truth exceeds the horizon, so once the upper bound reaches it the lower bound takes the
    whole risk. The rows of one engine err together, so the allowance for a finite sample counts
    engines, not rows.
    """
    risk = max(1 - level * (n_engines + 0.5) / n_engines, 0.0)
    n_neighbours = max(int(_NEIGHBOURS_SHARE * len(truth)), min(len(truth), 10 * n_engines))
    table = []
    for knot in _KNOTS * horizon:
        near = np.argsort(np.abs(predicted - knot), kind="stable")[:n_neighbours]
        is_beyond = truth[near] >= horizon
        outcomes = np.where(is_beyond, horizon, truth[near] + knot - predicted[near])
        high = np.quantile(outcomes, 1 - risk / 2)
        low = np.quantile(outcomes, risk if high >= horizon else risk / 2)
        table.append((knot, low, high))
    return np.array(table)


def interval(predicted: Floats, table: Floats, horizon: float) -> tuple[Floats, Floats]:
    """Bounds in whole cycles, within 0 and the horizon, that always hold the prediction."""
    low, high = (np.interp(predicted, table[:, 0], bound).round() for bound in table.T[1:])
    return np.clip(low, 0, predicted), np.clip(high, predicted, horizon)
