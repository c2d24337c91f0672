"""Where a user's rows fall on a regular grid, and the values between them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Floats, Ints

_JITTER_STEPS = 0.1  # an interval this near to a whole number of steps is taken as whole


def usual_step_s(tables: Sequence[pd.DataFrame]) -> float:
    """The median time from one row to the next, or NaN if no table is indexed by time."""
    steps = [np.empty(0)]
    for table in tables:
        times_s = _times_s(table)
        if times_s is not None:
            instants, counts = np.unique(times_s[~np.isnan(times_s)], return_counts=True)
            steps.append(np.diff(instants) / counts[:-1])
    every_step = np.concatenate(steps)
    return float(np.median(every_step)) if every_step.size else np.nan


@dataclass(frozen=True)
class Timeline:
    """The rows that have a time, in order of time.

    Attributes
    ----------
    rows : array of int
        Their positions in the user's table.
    positions : array of float
        Their places on the grid, in steps. A long silence is shortened, since no window spans it.
    longest_gap : int
        The longest interval that is interpolated, in steps.
    """

    rows: Ints
    positions: Floats
    longest_gap: int

    @classmethod
    def of(cls, table: pd.DataFrame, step_s: float, window: int) -> "Timeline":
        """Without times, here or in the healthy data, rows are taken as one step apart."""
        longest_gap = max(3, window // 4)
        times_s = _times_s(table)
        if times_s is None or np.isnan(step_s):
            return cls(np.arange(len(table)), np.arange(len(table), dtype=float), longest_gap)
        rows = np.argsort(times_s, kind="stable")[: np.count_nonzero(~np.isnan(times_s))]
        intervals = np.diff(_spread_ties(times_s[rows] / step_s))
        whole = np.maximum(intervals.round(), 1)
        intervals = np.where(abs(intervals - whole) <= _JITTER_STEPS, whole, intervals)
        intervals[intervals > longest_gap] = longest_gap + 1
        return cls(rows, np.append(0, np.cumsum(intervals)), longest_gap)

    @property
    def cells(self) -> Ints:
        """The grid point nearest to each of `rows`."""
        return self.positions.round().astype(np.int64)

    def resample(self, values: Floats, n_discrete_columns: int) -> Floats:
        """Hold discrete columns and interpolate the others; leave NaN in long gaps."""
        cells = self.cells
        grid = np.arange(cells[-1] + 1)
        resampled = np.full((len(grid), values.shape[1]), np.nan)
        for column, recorded in enumerate(values[self.rows].T):
            is_known = ~np.isnan(recorded)
            if not is_known.any():
                continue
            at, known = self.positions[is_known], recorded[is_known]
            if column < n_discrete_columns:
                previous = np.searchsorted(cells[is_known], grid, side="right") - 1
                resampled[:, column] = known[previous.clip(0)]
            else:
                resampled[:, column] = np.interp(grid, at, known)
            # A channel that is sampled more slowly than the rest is bridged at its own pace.
            own_step = np.median(np.diff(at)) if len(at) > 1 else 1
            _blank_gaps(resampled[:, column], at, max(self.longest_gap, 2 * own_step))
        _blank_gaps(resampled, self.positions, self.longest_gap)
        return resampled


def _times_s(table: pd.DataFrame) -> Floats | None:
    index = table.index
    if not isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) or index.nunique() < 2:
        return None
    return np.asarray((index - index.min()) / pd.Timedelta(seconds=1), dtype=float)


def _spread_ties(positions: Floats) -> Floats:
    """Rows that share a time stamp follow each other, at most one step apart."""
    instants, firsts, counts = np.unique(positions, return_index=True, return_counts=True)
    spacing = np.minimum(np.diff(instants, append=np.inf) / counts, 1)
    rank = np.arange(len(positions)) - np.repeat(firsts, counts)
    return positions + rank * np.repeat(spacing, counts)


def _blank_gaps(gridded: Floats, known: Floats, longest_gap: float) -> None:
    edges = np.concatenate([[-1], known, [len(gridded)]])
    for gap in np.flatnonzero(np.diff(edges) > longest_gap):
        gridded[round(edges[gap]) + 1 : round(edges[gap + 1])] = np.nan
