"""Bursts: a few rows in which several channels leave their surroundings together.

A window of fifty rows dilutes them, and one channel's spike is often its habit. What marks a burst
is the coincidence, so the strongest channel of a row does not count.
"""

from dataclasses import dataclass, replace

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.smoothing import local_quantile, moving_mean, moving_median
from phm_platform.methods.sparse.trace import Trace
from phm_platform.methods.sparse.tuning import SMALLEST_TOLERANCE

_BURST_ROWS = 2
_UNIT_QUANTILE = 0.99
_SMALLEST_UNIT = 0.01  # of the healthy range
_SURROUNDING_WINDOWS = 20
_SURROUNDING_UNITS = 2  # times the ninth decile nearby: about the unit, for Gaussian noise
_MOST_PER_CHANNEL = 5
_LEARNED_LATITUDE = 1.5
_SCORE_WEIGHT = 0.25


@dataclass(frozen=True)
class BurstScale:
    """Per channel: the departure that counts as 1, and the burst that false alarms excuse."""

    units: Floats
    excused: Floats

    @classmethod
    def fit(cls, healthy: Series, trace: Trace) -> "BurstScale":
        departures = _departures(healthy, trace)[~np.isnan(trace.scores)]
        ranges = healthy.per_channel(np.maximum, healthy.ranges)
        least = np.maximum(_SMALLEST_UNIT * ranges, SMALLEST_TOLERANCE)
        units = np.maximum(np.quantile(departures, _UNIT_QUANTILE, axis=0), least)
        return cls(units, np.zeros_like(units))

    def add_to(self, trace: Trace, series: Series) -> Trace:
        """The trace with its bursts, which also raise its scores."""
        bursts = self._measure(series, trace)
        bursts[bursts <= self.excused] = 0
        scores = trace.scores + _SCORE_WEIGHT * coincidence(bursts)
        return replace(trace, scores=scores, bursts=bursts)

    def learn(self, series: Series, trace: Trace, rows: slice, channels: Bools) -> "BurstScale":
        """Excuse bursts of the size that these channels have in these rows."""
        peaks = self._measure(series, trace)[rows].max(axis=0)
        peaks = np.where(channels & (peaks > 1), _LEARNED_LATITUDE * peaks, 0)
        return replace(self, excused=np.maximum(self.excused, peaks))

    def _measure(self, series: Series, trace: Trace) -> Floats:
        """A channel that has grown noisy is measured against its noise nearby."""
        departures = _departures(series, trace)
        nearby = local_quantile(departures, 0.9, _SURROUNDING_WINDOWS * series.window)
        return departures / np.maximum(self.units, _SURROUNDING_UNITS * nearby)


def coincidence(bursts: Floats) -> Floats:
    """Per row, the root sum of squares of all channels but the strongest."""
    squares = np.minimum(bursts, _MOST_PER_CHANNEL) ** 2
    return np.sqrt(np.maximum(squares.sum(axis=1) - squares.max(axis=1), 0))


def _departures(series: Series, trace: Trace) -> Floats:
    """The lesser of the signal's and the residual's: a sharp pattern may be a healthy one."""
    is_known = ~np.isnan(trace.residuals)
    signal, residual = (
        abs(moving_mean(x - moving_median(x, series.window), _BURST_ROWS))
        for x in (np.where(is_known, series.values, np.nan), trace.residuals)
    )
    departures = series.per_channel(np.maximum, np.nan_to_num(np.minimum(signal, residual)))
    return departures * ~series.is_discrete
