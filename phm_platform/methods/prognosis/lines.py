"""A series as one line, or as a line with one bend or one step, at every possible onset."""

from typing import NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints

# A sum of squares below this share of its terms is rounding error.
_ROUNDING = 1e-13


class Explanations(NamedTuple):
    """Least-squares fits of the plain line, then of a bend and of a step at each onset.

    A fit's (level, slope) has the covariance ``line_covariance + outer(doubts, doubts)``, in
    units of the noise's variance.
    """

    trends: Floats
    squares: Floats
    line_covariance: Floats
    doubts: Floats
    best_residuals: Floats


def onset_rows(n: int) -> Ints:
    """Where a change may begin: three points must lie on each side."""
    return np.arange(3, n - 2)


def explain(x: Floats, y: Floats) -> Explanations:
    """All the fits in O(n): each adds to the line one column z, which is 0 from its onset on."""
    n, line = len(x), np.column_stack([np.ones(len(x)), x])
    covariance = np.linalg.inv(line.T @ line)
    trend = covariance @ (y @ line)
    rest = y - line @ trend

    onsets = onset_rows(n)
    at = x[onsets]
    sum_x, sum_xx, sum_r, sum_xr = np.cumsum([x, x * x, rest, x * rest], axis=1)[:, onsets - 1]
    bend_1, bend_x = sum_x - at * onsets, sum_xx - at * sum_x
    z_line = np.column_stack([np.r_[bend_1, onsets], np.r_[bend_x, sum_x]])
    z_z, z_rest = np.r_[bend_x - at * bend_1, onsets], np.r_[sum_xr - at * sum_r, sum_r]
    shifts = z_line @ covariance
    novelty = np.maximum(z_z - (shifts * z_line).sum(axis=1), _ROUNDING * z_z)
    sizes = z_rest / novelty

    trends = trend - sizes[:, None] * shifts
    squares = np.maximum(rest @ rest - np.r_[0, sizes * z_rest], _ROUNDING * (y @ y))
    best = int(squares[1:].argmin())
    is_step, onset = divmod(best, len(onsets))
    z = x < at[onset] if is_step else np.minimum(x - at[onset], 0)
    return Explanations(
        trends=np.vstack([trend, trends]),
        squares=squares + np.finfo(float).tiny,
        line_covariance=covariance,
        doubts=np.vstack([np.zeros(2), shifts / np.sqrt(novelty)[:, None]]),
        best_residuals=y - line @ trends[best] - sizes[best] * z,
    )
