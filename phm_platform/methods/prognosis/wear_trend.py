"""A variable's history as a few straight pieces that join."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.methods.piecewise import fit_piecewise
from phm_platform.methods.prognosis.history import History

_LEAST_POINTS_IN_A_PIECE = 10
_MOST_POINTS = 200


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

    NaN values are dropped. Fewer than 10 values, or constant ones, give no piece. A history of
    more than 200 is first averaged in blocks, so that the cost does not grow with its length.
    """
    history = History(cycles, values)
    known = np.isfinite(history.values[:, 0])
    x, y = history.cycles[known], history.values[known, 0]
    if len(x) < _LEAST_POINTS_IN_A_PIECE or np.ptp(y) <= 1e-9 * np.abs(y).max():
        return []
    block = np.arange(len(x)) // -(-len(x) // _MOST_POINTS)
    sizes = np.bincount(block)
    fit = fit_piecewise(
        np.bincount(block, x) / sizes,
        np.bincount(block, y) / sizes,
        max_regimes=max_regimes,
        min_points=_LEAST_POINTS_IN_A_PIECE,
    )
    knots = np.array([x[0], *fit.breakpoints, x[-1]])
    corners = zip(knots.tolist(), fit.predict(knots).tolist(), strict=True)
    scatter = float(np.sqrt(np.mean((y - fit.predict(x)) ** 2)))
    return [
        WearPiece(x0, x1, y0, y1, (y1 - y0) / (x1 - x0), scatter)
        for (x0, y0), (x1, y1) in pairwise(corners)
    ]
