"""A variable's history as a few straight pieces that join."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.piecewise import fit_piecewise
from phm_platform.methods.prognosis.history import History, is_spike
from phm_platform.methods.prognosis.lines import explain

_LEAST_POINTS_IN_A_PIECE = 10
_LEAST_BLOCKS_IN_A_PIECE = 4
_MOST_POINTS = 60


@dataclass(frozen=True)
class WearPiece:
    """One straight piece. `scatter` is the RMS of all the history's values about the trend."""

    start_cycle: float
    end_cycle: float
    start_value: float
    end_value: float
    slope_per_cycle: float
    scatter: float


def fit_wear_trend(
    cycles: ArrayLike, values: ArrayLike, *, max_regimes: int = 3
) -> list[WearPiece]:
    """The continuous broken line of least BIC through a history, in order of time.

    NaN and isolated wild values are dropped. Fewer than 10 values, or constant ones, give no
    piece. More than 60 are first averaged in blocks, so that the cost stops growing.
    """
    history, max_regimes = History(cycles, values), as_count(max_regimes, "max_regimes")
    if history.values.shape[1] != 1:
        raise InputError(f"Expected one variable, not {history.values.shape[1]}.")
    known = np.isfinite(history.values[:, 0])
    x, y = history.cycles[known], history.values[known, 0]
    if len(x) < _LEAST_POINTS_IN_A_PIECE or np.ptp(y) <= 1e-9 * np.abs(y).max():
        return []
    is_sound = ~is_spike(y)
    x, y = x[is_sound], y[is_sound]
    if len(x) < _LEAST_POINTS_IN_A_PIECE:
        return []
    knots, levels = _broken_line(x, y, max_regimes)
    corners = zip(knots.tolist(), levels.tolist(), strict=True)
    scatter = float(np.sqrt(np.mean((y - np.interp(x, knots, levels)) ** 2)))
    return [
        WearPiece(x0, x1, y0, y1, (y1 - y0) / (x1 - x0), scatter)
        for (x0, y0), (x1, y1) in pairwise(corners)
    ]


def _broken_line(x: Floats, y: Floats, max_regimes: int) -> tuple[Floats, Floats]:
    """The corners' cycles and levels."""
    size = -(-len(x) // _MOST_POINTS)
    block = np.arange(len(x)) * -(-len(x) // size) // len(x)
    mean_x, mean_y = (np.bincount(block, each) / np.bincount(block) for each in (x, y))
    n, ends = len(mean_x), x[[0, -1]]
    squares = explain((mean_x - x[-1]) / np.ptp(x), mean_y - y[-1]).squares
    # Most series are plainly straight: no bend or step earns even two of BIC's parameters.
    if n * np.log(squares[0] / squares.min()) < 2 * np.log(n):
        return ends, np.polynomial.Polynomial.fit(mean_x, mean_y, 1)(ends)
    least = max(-(-_LEAST_POINTS_IN_A_PIECE // size), _LEAST_BLOCKS_IN_A_PIECE)
    fit = fit_piecewise(mean_x, mean_y, max_regimes=max_regimes, min_points=least)
    knots = np.array([x[0], *fit.breakpoints, x[-1]])
    return knots, fit.predict(knots)
