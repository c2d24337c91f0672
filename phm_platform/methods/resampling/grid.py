"""Bring one channel onto a regular grid, keeping its gaps visible."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods._kernels import Bools, Floats, Ints
from phm_platform.methods.resampling._series import as_series

_TIME_TOLERANCE_S = 1e-5  # a stamp rounded to just under a cell's edge belongs to that cell
_PROBE = 2048


@dataclass(frozen=True)
class Resampled:
    """One channel on a regular grid.

    Attributes
    ----------
    values
        One value per cell, NaN in long gaps.
    filled
        True where a value bridges samples that were absent or invalid. Cells between two
        consecutive samples of a slow channel do not count as filled.
    invalid_share
        Share of the recorded samples within the grid that were NaN.
    native_rate_hz
        The rate at which the channel was recorded; NaN with fewer than two samples.
    step
        The quantisation step; 0 if the values show none.
    """

    values: Floats
    filled: Bools
    invalid_share: float
    native_rate_hz: float
    step: float

    @property
    def missing_share(self) -> float:
        """Share of the cells that have no value."""
        return float(np.isnan(self.values).mean())

    @property
    def filled_share(self) -> float:
        """Share of the cells that were filled."""
        return float(self.filled.mean())


def native_rate_hz(t_s: Floats) -> float:
    """The reciprocal of the median interval between samples; NaN with fewer than two."""
    if len(t_s) < 2:
        return np.nan
    probes = _probes(len(t_s))
    return float(1 / np.median(t_s[probes + 1] - t_s[probes]))


def resample(
    t_s: ArrayLike,
    values: ArrayLike,
    *,
    n_samples: int,
    rate_hz: float = 1.0,
    start_s: float = 0.0,
    categorical: bool = False,
    max_gap_s: float = 5.0,
) -> Resampled:
    """Resample a channel onto the cells ``start_s + [k, k + 1) / rate_hz``.

    A cell that holds valid samples takes their mean. An empty cell is interpolated linearly
    at its start, if the gap around it is short, and is otherwise NaN.

    Parameters
    ----------
    t_s, values
        Strictly increasing times and their values, NaN where invalid.
    n_samples, rate_hz, start_s
        The grid.
    categorical
        Take each cell's first sample, and hold the last one through gaps of any length.
    max_gap_s
        The longest gap to fill; three native periods if that is longer. A gap's length is
        the time between its two valid neighbours, less one native period.

    Examples
    --------
    >>> resample([0, 0.5, 1, 1.5, 3], [1, 3, 4, 4, 7], n_samples=4).values
    array([2., 4., 5., 7.])
    """
    if n_samples < 1 or not rate_hz > 0:
        raise InputError("The grid needs at least one sample and a positive rate.")
    t, y = as_series(t_s, values)
    native_hz = native_rate_hz(t)
    period_s = 1 / (native_hz if native_hz > 0 else rate_hz)
    edges = start_s + np.arange(n_samples + 1) / rate_hz - _TIME_TOLERANCE_S

    valid = np.isfinite(y)
    inside = valid[slice(*np.searchsorted(t, edges[[0, -1]]))]
    invalid_share = 1 - np.count_nonzero(inside) / len(inside) if len(inside) else 0.0
    if not valid.all():
        t, y = t[valid], y[valid]
    gridded, filled = np.full(n_samples, np.nan), np.zeros(n_samples, dtype=bool)
    if len(y) == 0:
        return Resampled(gridded, filled, invalid_share, native_hz, 0.0)

    bounds = np.searchsorted(t, edges)
    counts = np.diff(bounds)
    occupied, empty = np.flatnonzero(counts), np.flatnonzero(counts == 0)
    if categorical:
        gridded[occupied] = y[bounds[occupied]]
    elif len(occupied):
        gridded[occupied] = np.add.reduceat(y[: bounds[-1]], bounds[occupied]) / counts[occupied]
    if len(empty):
        at_s, after = start_s + empty / rate_hz, bounds[empty]
        gap_s = _gap_lengths(t, at_s, after, period_s)
        if categorical:
            bridged = (after > 0) | (gap_s == 0)
            estimates = y[np.maximum(after - 1, 0)]
        else:
            bridged = gap_s <= max(max_gap_s, 3 * period_s) + _TIME_TOLERANCE_S
            estimates = np.interp(at_s, t, y)
        gridded[empty] = np.where(bridged, estimates, np.nan)
        filled[empty] = bridged & (gap_s > 0.5 * period_s)
    return Resampled(gridded, filled, invalid_share, native_hz, _quantisation_step(y))


def _gap_lengths(t: Floats, at_s: Floats, after: Ints, period_s: float) -> Floats:
    """The gap around each time. Beyond the ends: 0 for one native period, then infinite."""
    later, earlier = t[np.minimum(after, len(t) - 1)], t[np.maximum(after - 1, 0)]
    beyond = np.where(np.abs(at_s - later) < period_s - _TIME_TOLERANCE_S, 0.0, np.inf)
    return np.where((after == 0) | (after == len(t)), beyond, later - earlier - period_s)


def _quantisation_step(y: Floats) -> float:
    """The smallest change between neighbours, if it is common and divides the small ones."""
    probes = _probes(len(y))
    changes = np.abs(y[probes + 1] - y[probes])
    changes = changes[changes > 0]
    if len(changes) < 10:
        return 0.0
    smallest = changes[changes < 1.25 * changes.min()]  # 0.125 may be printed as 0.12 or 0.13
    step = float(smallest.mean())
    multiples = changes[changes < 4.5 * step] / step
    on_lattice = np.abs(multiples - np.rint(multiples)) < 0.2
    return step if len(smallest) >= 5 and on_lattice.mean() > 0.95 else 0.0


def _probes(length: int) -> Ints:
    """Indices of intervals spread over a series. The stride is odd, to miss binary frames."""
    return np.arange(0, length - 1, (length // _PROBE) | 1)
