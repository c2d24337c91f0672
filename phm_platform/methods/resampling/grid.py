"""Bring one channel onto a regular grid, keeping its gaps visible."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Bools, Floats, kernel
from phm_platform.methods.resampling.series import as_series, as_times

_TIME_TOLERANCE_S = 1e-5  # a stamp rounded to just under a cell's edge belongs to that cell
_PROBES = 1024
_SLOW_CELLS = 1.5  # a period of more cells than this is not a jittery clock at the grid's rate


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
    """

    values: Floats
    filled: Bools
    invalid_share: float
    native_rate_hz: float

    @property
    def missing_share(self) -> float:
        """Share of the cells that have no value."""
        return float(np.isnan(self.values).mean())

    @property
    def filled_share(self) -> float:
        """Share of the cells that were filled."""
        return float(self.filled.mean())


def native_rate_hz(t_s: ArrayLike) -> float:
    """The reciprocal of the median interval between samples; NaN with fewer than two."""
    if len(t := as_times(t_s)) < 2:
        return np.nan
    stride = (len(t) // _PROBES) | 1  # odd, so as not to fall in step with a recorder's frames
    steps = np.sort(t[1::stride] - t[:-1:stride])
    return float(2 / (steps[(len(steps) - 1) // 2] + steps[len(steps) // 2]))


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
    at its start, if the gap around it is short, and is otherwise NaN. So is every cell of a
    channel much slower than the grid, unless that would lose a sample after a long gap.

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
    n_samples = as_count(n_samples, "n_samples")
    if not rate_hz > 0:
        raise InputError("The grid needs a positive rate.")
    t, y = as_series(t_s, values)
    native_hz = native_rate_hz(t)
    period_s = 1 / (native_hz if native_hz > 0 else rate_hz)
    longest_s = np.inf if categorical else max(max_gap_s, 3 * period_s)
    gridded, filled = np.full(n_samples, np.nan), np.zeros(n_samples, dtype=bool)
    grid = float(start_s), float(rate_hz)
    invalid_share = _fill(t, y, *grid, period_s, longest_s, categorical, gridded, filled)
    return Resampled(gridded, filled, invalid_share, native_hz)


@kernel
def _fill(
    t: Floats,
    y: Floats,
    start_s: float,
    rate_hz: float,
    period_s: float,
    longest_s: float,
    categorical: bool,
    gridded: Floats,
    filled: Bools,
) -> float:
    """Set `gridded` and `filled` in one pass, and return the share of invalid samples."""
    n, i = len(t), 0
    before, after = -1, 0  # the valid samples on either side of an empty cell
    while i < n and t[i] < start_s - _TIME_TOLERANCE_S:
        before = i if np.isfinite(y[i]) else before
        i += 1
    first, n_valid = i, 0
    is_slow = period_s * rate_hz > _SLOW_CELLS and not categorical
    for cell in range(len(gridded)):
        end_s = start_s + (cell + 1) / rate_hz - _TIME_TOLERANCE_S
        at_s = start_s + cell / rate_hz
        total, count, earlier = 0.0, 0, before
        while i < n and t[i] < end_s:
            if np.isfinite(y[i]):
                if count == 0 or not categorical:
                    total += y[i]
                count, before = count + 1, i
            i += 1
        n_valid += count
        if count:
            gridded[cell] = total if categorical else total / count
            is_late = is_slow and count == 1 and earlier >= 0 and t[before] > at_s
            if is_late and t[before] - t[earlier] - period_s <= longest_s + _TIME_TOLERANCE_S:
                share = (at_s - t[earlier]) / (t[before] - t[earlier])
                gridded[cell] = y[earlier] + share * (y[before] - y[earlier])
            continue

        after = max(after, i)
        while after < n and not np.isfinite(y[after]):
            after += 1
        if before >= 0 and after < n:
            gap_s = t[after] - t[before] - period_s
            if gap_s <= longest_s + _TIME_TOLERANCE_S:
                share = 0.0 if categorical else (at_s - t[before]) / (t[after] - t[before])
                gridded[cell] = y[before] + share * (y[after] - y[before])
                filled[cell] = gap_s > 0.5 * period_s
        elif before >= 0 or after < n:  # beyond either end, a sample holds for one period
            nearest = before if before >= 0 else after
            is_near = abs(at_s - t[nearest]) < period_s - _TIME_TOLERANCE_S
            if is_near or (categorical and before >= 0):
                gridded[cell], filled[cell] = y[nearest], not is_near
    return 1 - n_valid / (i - first) if i > first else 0.0
