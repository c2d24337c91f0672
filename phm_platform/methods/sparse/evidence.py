"""Five kinds of evidence against a channel, each on the scale of its healthy variation.

The norm of a residual drowns a lone spike or a small lasting shift in the noise of a whole
window, and a sparse code can rescale a healthy pattern to an unhealthy level. So these are
measured apart: the residual's *shape* (its deviation), *peak* and *offset* (its mean), the
window's *level*, and its *excursion* beyond the healthy range.
"""

from dataclasses import dataclass

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.tuning import SMALLEST_TOLERANCE

_SHAPE, _PEAK, _OFFSET, _LEVEL, _LOW, _HIGH = range(6)
_N_FOLDS = 10
_UNIT_QUANTILE = 0.99
# The next four are shares of a channel's healthy range.
_EXCURSION_UNIT = 0.1
_SMALLEST_UNIT = 1e-4
_RARE_EVENT_UNIT = 0.02
_STATE_SHARE_UNIT = 0.1
_HALF_TRUST_SAMPLES = 45


def measure(windows: Floats, residuals: Floats) -> Floats:
    """What the evidence rests on, of shape (n_windows, 6, n_columns)."""
    offsets = residuals.mean(axis=2)
    peaks = np.maximum(residuals.max(axis=2) - offsets, offsets - residuals.min(axis=2))
    levels = windows.mean(axis=2), windows.min(axis=2), windows.max(axis=2)
    return np.stack([residuals.std(axis=2), peaks, abs(offsets), *levels], axis=1)


@dataclass(frozen=True)
class Evidence:
    """Healthy values of the measures, per column.

    Attributes
    ----------
    usual_level, low, high : arrays of shape (n_columns,)
        The median of the windows' means, and the range of the rows.
    medians : array of shape (4, n_columns)
        Of shape, peak, offset and distance from the usual level. Only an excess counts.
    units : array of shape (5, n_columns)
        The excess that counts as 1, for those four and for the excursion.
    """

    usual_level: Floats
    low: Floats
    high: Floats
    medians: Floats
    units: Floats

    def weigh(self, measures: Floats) -> Floats:
        """A score per window and column: the root sum of squares of the kinds of evidence.

        Offset, level and excursion are three views of one shift, so only the largest counts.
        """
        excursion = np.maximum(measures[:, _HIGH] - self.high, self.low - measures[:, _LOW])
        excess = _deviations(measures, self.usual_level) - self.medians
        kinds = np.concatenate([excess, excursion[:, None]], axis=1)
        kinds = np.maximum(kinds, 0) / self.units
        return np.hypot(np.hypot(kinds[:, _SHAPE], kinds[:, _PEAK]), kinds[:, _OFFSET:].max(axis=1))


def weigh_held_out(healthy: Series, starts: Ints, measures: Floats) -> tuple[Evidence, Floats]:
    """Learn the scales, and score each healthy window with scales learned away from it."""
    values = healthy.values
    smallest_units, trust = _smallest_units(healthy, measures), _trust_in_level(healthy)

    def learn(sample: Floats, rows: Floats) -> Evidence:
        usual_level = np.median(sample[:, _LEVEL], axis=0)
        deviations = _deviations(sample, usual_level)
        medians, tails = np.quantile(deviations, [0.5, _UNIT_QUANTILE], axis=0)
        units = np.maximum(np.vstack([tails - medians, np.zeros_like(trust)]), smallest_units)
        units[_OFFSET:] /= trust
        low, high = np.nanmin(rows, axis=0), np.nanmax(rows, axis=0)
        return Evidence(usual_level, low, high, medians, units)

    evidence = learn(measures, values)
    scores = evidence.weigh(measures)
    for fold in np.array_split(np.arange(len(starts)), min(_N_FOLDS, len(starts))):
        first, end = starts[fold[0]], starts[fold[-1]] + healthy.window
        is_apart = (starts + healthy.window <= first) | (starts >= end)
        if is_apart.any():
            others = learn(measures[is_apart], np.vstack([values[:first], values[end:]]))
            scores[fold] = others.weigh(measures[fold])
    return evidence, scores


def robust_excess(measures: Floats, ranges: Floats) -> Floats:
    """Per window and column, the measure that is farthest out, on scales that outliers leave be."""
    signed = measures * np.where(np.arange(measures.shape[1]) == _LOW, -1, 1)[:, None]
    low, high = np.quantile(signed, [0.1, 0.9], axis=0)
    units = np.maximum(high - low, np.maximum(_RARE_EVENT_UNIT * ranges, SMALLEST_TOLERANCE))
    units[_LEVEL:] = np.maximum(units[_LEVEL:], (high[_HIGH] + high[_LOW]) / 8)
    return ((signed - high) / units).max(axis=1)


def _deviations(measures: Floats, usual_level: Floats) -> Floats:
    deviations = measures[:, :_LOW].copy()
    deviations[:, _LEVEL] = abs(deviations[:, _LEVEL] - usual_level)
    return deviations


def _smallest_units(healthy: Series, measures: Floats) -> Floats:
    """Floors for the units, since a quiet channel has no variation to set them."""
    ranges = healthy.ranges
    deviations = _deviations(measures, np.median(measures[:, _LEVEL], axis=0))
    # Healthy events too rare to reach the quantile must not outscore everything else.
    rare = (deviations.max(axis=0) - np.median(deviations, axis=0)) / 4
    units = rare.clip(_SMALLEST_UNIT * ranges, _RARE_EVENT_UNIT * ranges)
    units = np.maximum(np.vstack([units, _EXCURSION_UNIT * ranges]), SMALLEST_TOLERANCE)
    one_mismatch = [healthy.window**-0.5, 1, _STATE_SHARE_UNIT, _STATE_SHARE_UNIT, _EXCURSION_UNIT]
    units[:, : healthy.n_discrete_columns] = np.array(one_mismatch)[:, None]
    return units


def _trust_in_level(healthy: Series) -> Floats:
    """From 0 to 1 per column: has the healthy record shown where this channel's level can go?

    A temperature that wanders once across the record has been seen at a few independent levels
    only. Their number is the record's length over its integrated autocorrelation time.
    """
    values = healthy.values[~np.isnan(healthy.values).any(axis=1)]
    trust = np.ones(values.shape[1])
    for column in range(healthy.n_discrete_columns, values.shape[1]):
        if np.ptp(values[:, column]) > 0:
            centred = values[:, column] - values[:, column].mean()
            spectrum = np.fft.rfft(centred, 1 << (2 * len(values)).bit_length())
            covariances = np.fft.irfft(abs(spectrum) ** 2)
            positive = covariances[: np.argmax(covariances <= 0)]
            n_independent = len(values) / (2 * positive.sum() / covariances[0] - 1)
            trust[column] = n_independent / (n_independent + _HALF_TRUST_SAMPLES)
    return trust
