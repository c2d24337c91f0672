"""Summaries of an engine's past at each of its snapshots. None looks ahead."""

import numpy as np

from phm_platform.methods.common.kernels import Floats

# Spans, as shares of the horizon: 25, 20, 60 and 5 to 1,000 cycles at the default of 125.
_BASELINE = 0.2
_SENSOR_LEVEL = 0.16
_SENSOR_SLOPE = 0.48
_INDEX_WINDOWS = (0.04, 0.1, 0.2, 0.4, 0.8, 8.0)
# Shrinks the slope of a handful of snapshots, which is all noise, towards 0.
_SLOPE_DAMPING = 0.0128
_LARGEST_RESIDUAL = 8.0


def fill_forward(residuals: Floats) -> Floats:
    """Replace a missing residual by the one before it (0 at first).

    A wild one counts as missing, unless the one before was wild too: then it is clipped.
    """
    is_wild = np.abs(residuals) > _LARGEST_RESIDUAL
    is_wild[1:] &= ~is_wild[:-1]
    residuals = np.where(is_wild, np.nan, residuals)
    rows = np.arange(len(residuals))[:, None]
    last_known = np.maximum.accumulate(np.where(np.isnan(residuals), 0, rows), axis=0)
    filled = np.nan_to_num(np.take_along_axis(residuals, last_known, axis=0))
    return np.clip(filled, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)


def baseline(cycles: Floats, signals: Floats, horizon: float) -> Floats:
    """The mean of each signal over the engine's first cycles, or over those flown so far."""
    n_first = np.searchsorted(cycles, cycles[0] + _BASELINE * horizon)
    counts = np.minimum(np.arange(1, len(cycles) + 1), n_first)
    return signals.cumsum(axis=0)[counts - 1] / counts[:, None]


def trailing_line(
    cycles: Floats, signals: Floats, span: float, damping: float
) -> tuple[Floats, Floats]:
    """Mean and slope of each signal over the cycles in ``(t - span, t]``, for each t.

    `damping` is added to the slope's denominator, the sum of squared deviations of the cycles.
    """
    first = np.searchsorted(cycles, cycles - span, side="right")

    def total(terms: Floats) -> Floats:
        running = np.vstack([np.zeros(terms.shape[1]), terms.cumsum(axis=0)])
        return running[1:] - running[first]

    t = (cycles - cycles[0])[:, None]
    count, sum_t = total(np.ones_like(t)), total(t)
    mean = total(signals) / count
    slope = (total(t * signals) - sum_t * mean) / (total(t * t) - sum_t**2 / count + damping)
    return mean, slope


def sensor_features(cycles: Floats, residuals: Floats, horizon: float) -> Floats:
    """Each sensor's baseline, its smoothed departure from it, and its slope."""
    start, damping = baseline(cycles, residuals, horizon), _SLOPE_DAMPING * horizon**2
    level, _ = trailing_line(cycles, residuals, _SENSOR_LEVEL * horizon, damping)
    _, slope = trailing_line(cycles, residuals, _SENSOR_SLOPE * horizon, damping)
    return np.hstack([start, level - start, slope])


def index_features(cycles: Floats, indices: Floats, horizon: float) -> Floats:
    """Each health index's baseline, and its level, departure and slope over several windows."""
    start, damping = baseline(cycles, indices, horizon), _SLOPE_DAMPING * horizon**2
    columns = [start]
    for window in _INDEX_WINDOWS:
        level, slope = trailing_line(cycles, indices, window * horizon, damping)
        columns += [level, level - start, slope]
    return np.hstack(columns)
