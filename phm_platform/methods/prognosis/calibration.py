"""Prediction intervals from the errors made on engines left out of the fit."""

import numpy as np

from phm_platform.methods.common.kernels import Floats

# Shares of the horizon. Knots crowd at the ends, where the errors change fastest.
_KNOTS = np.array([0, 4, 10, 20, 30, 40, 50, 60, 70, 78, 85, 90, 94, 97, 99, 100]) / 100
_LEAST_ENGINES_FOR_TAILS = 30
_NEIGHBOURS_SHARE = 0.06
_WIDER_SHARE = 0.3
_LEAST_NEIGHBOURS_PER_ENGINE = 10
# In spreads: how far above its prediction a life is taken to lie when it passes the horizon.
_BEYOND_HORIZON = 5.0


def calibrate(
    predicted: Floats, spread: Floats, truth: Floats, n_engines: int, level: float, horizon: float
) -> Floats:
    """Rows (prediction, low, high), with the bounds counted in spreads from the prediction.

    At each knot the bounds are equal-tailed quantiles of the errors of the nearest held-out
    predictions. The rows of one engine err together, so the allowance for a finite sample counts
    engines, not rows. Under 30 engines a tail would be one engine's luck, so one quantile of the
    errors' sizes serves both sides, among more neighbours.
    """
    tail = max(1 - level * (n_engines + 0.5) / n_engines, 0.0) / 2
    errors = (truth - predicted) / spread
    if n_engines < _LEAST_ENGINES_FOR_TAILS:
        return _symmetric(predicted[truth < horizon], errors[truth < horizon], level, horizon)
    errors = np.where(truth < horizon, errors, np.maximum(errors, _BEYOND_HORIZON))
    n_near = max(int(_NEIGHBOURS_SHARE * len(truth)), _LEAST_NEIGHBOURS_PER_ENGINE * n_engines)
    n_near = min(n_near, len(truth) // 2)
    table = []
    for knot in _KNOTS * horizon:
        near = np.argsort(np.abs(predicted - knot), kind="stable")[:n_near]
        low, high = np.quantile(errors[near], [tail, 1 - tail])
        table.append((knot, min(low, 0), max(high, 0)))
    return np.array(table)


def _symmetric(predicted: Floats, errors: Floats, level: float, horizon: float) -> Floats:
    knots, n_near = _KNOTS * horizon, int(_WIDER_SHARE * len(errors)) + 1
    near = np.argsort(np.abs(predicted - knots[:, None]), kind="stable")[:, :n_near]
    reaches = np.quantile(np.abs(errors[near]), level, axis=1)
    return np.column_stack([knots, -reaches, reaches])


def interval(
    predicted: Floats, spread: Floats, table: Floats, horizon: float
) -> tuple[Floats, Floats]:
    """Bounds rounded to whole cycles, within 0 and the horizon, that hold the prediction."""
    knots, *offsets = table.T
    low, high = (predicted + spread * np.interp(predicted, knots, each) for each in offsets)
    return np.clip(low.round(), 0, predicted), np.clip(high.round(), predicted, horizon)
