"""Summaries of an engine's past at each of its snapshots. None looks ahead."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phm_platform.methods.common.kernels import Floats

# Spans, as shares of the horizon: 25, 20, 60 and 5 to 1,000 cycles at the default of 125.
_BASELINE = 0.2
_SENSOR_LEVEL = 0.16
_SENSOR_SLOPE = 0.48
_INDEX_WINDOWS = (0.04, 0.1, 0.2, 0.4, 0.8, 8.0)
# Shrinks the slope of a handful of snapshots, which is all noise, towards 0.
_SLOPE_DAMPING = 0.0128
# In deviations of the noise.
_LARGEST_JUMP = 8.0
# An engine may start this many times as far from the fleet.
_FIRST_REACH = 25


def fill_forward(residuals: Floats) -> Floats:
    """Replace a missing residual by the one before it (0 at first).

    A wild one, far from the median of itself and the four before, is replaced by that median. So
    a jump counts once it has lasted for three snapshots.
    """
    rows = np.arange(len(residuals))[:, None]
    last_known = np.maximum.accumulate(np.where(np.isnan(residuals), 0, rows), axis=0)
    filled = np.nan_to_num(np.take_along_axis(residuals, last_known, axis=0))
    # Before the first snapshot, the padding votes for the fleet's level, as far as it is needed.
    padded = np.vstack([np.outer([-np.inf, np.inf, 0, 0], np.ones(filled.shape[1])), filled])
    medians = np.sort(sliding_window_view(padded, 5, axis=0))[..., 2]
    reach = np.where(rows < 2, _FIRST_REACH, 1) * _LARGEST_JUMP
    return np.where(np.abs(filled - medians) > reach, medians, filled)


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
