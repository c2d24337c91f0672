"""What a method makes of each row, gathered from the windows that hold it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.series import Series

CHANNEL_NORM = 3
"""The maximum misses a fault that shows a little in several channels, and the Euclidean norm
drowns a fault of one channel in the noise of the others."""


@dataclass(frozen=True)
class Assessment:
    """Non-negative scores of windows, and what the model could not explain in them.

    Attributes
    ----------
    scores : array of shape (n_windows,)
    channel_scores : array of shape (n_windows, n_channels)
    residuals : array of shape (n_windows, n_columns, window), optional
        None if the method reconstructs nothing.
    """

    scores: Floats
    channel_scores: Floats
    residuals: Floats | None = None


@dataclass(frozen=True)
class Trace:
    """One entry per row of a series; NaN in a row that lies in no window, or a channel absent.

    Attributes
    ----------
    scores : array of shape (n_rows,)
    channel_scores : array of shape (n_rows, n_channels)
    residuals : array of shape (n_rows, n_columns)
        The rows less their reconstruction, in which sound windows weigh most; NaN if the method
        reconstructs nothing.
    bursts : array of shape (n_rows, n_channels), optional
        Each channel's brief departure from its surroundings, over what is usual for it.
    """

    scores: Floats
    channel_scores: Floats
    residuals: Floats
    bursts: Floats | None = None

    @classmethod
    def gather(cls, series: Series, starts: Ints, assessments: Iterable[Assessment]) -> "Trace":
        """From the assessments of the windows at `starts`, batch after batch."""
        scores, done = np.empty((len(starts), 1 + len(series.widths))), 0
        total, count = np.zeros(series.values.shape), np.zeros((len(series.values), 1))
        for each in assessments:
            batch = slice(done, done := done + len(each.scores))
            scores[batch, 0], scores[batch, 1:] = each.scores, each.channel_scores
            if each.residuals is not None:
                weights = 1 / (1 + each.scores[:, None])
                for offset in range(series.window):
                    rows = starts[batch] + offset
                    total[rows] += weights * each.residuals[:, :, offset]
                    count[rows] += weights
        rows_scores = row_scores(scores, starts, series.window, len(total))
        return cls(rows_scores[:, 0], rows_scores[:, 1:], total / np.where(count, count, np.nan))

    def of(self, rows: slice | Bools) -> "Trace":
        bursts = None if self.bursts is None else self.bursts[rows]
        return Trace(self.scores[rows], self.channel_scores[rows], self.residuals[rows], bursts)

    def scaled(self, factors: Floats) -> "Trace":
        """Each channel's scores times its factor (NaN: absent), and the rows' in proportion."""
        channel_scores = self.channel_scores * factors
        before, after = (
            np.linalg.norm(np.nan_to_num(each), CHANNEL_NORM, axis=1)
            for each in (self.channel_scores, channel_scores)
        )
        shares = np.divide(after, before, out=np.ones_like(after), where=before > 0)
        bursts = None if self.bursts is None else self.bursts * (factors > 0)
        return Trace(self.scores * shares, channel_scores, self.residuals, bursts)


def row_scores(scores: Floats, starts: Ints, window: int, n_rows: int) -> Floats:
    """Give each row the harmonic mean of ``1 + score`` over its windows, less 1; else NaN.

    Every window that holds a faulty row is raised, but only some of those that hold a row nearby.
    This mean leans to the lowest, so that alarms stay close to the faulty rows.
    """
    from scipy.sparse import csc_array

    rows = (starts[:, None] + np.arange(window)).ravel()
    holds = csc_array(
        (np.ones(len(rows)), rows, window * np.arange(len(starts) + 1)), (n_rows, len(starts))
    )
    weights = 1 / (1 + scores)
    total, weight = holds @ (weights * scores), holds @ weights
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 0)
