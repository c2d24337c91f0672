"""Exact searches for the change points of a whole signal."""

from dataclasses import dataclass

import numpy as np

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods._kernels import Ints
from phm_platform.methods.changepoints._costs import as_signal, make_criterion
from phm_platform.methods.changepoints._sweep import sweep


@dataclass(frozen=True)
class ChangePoints:
    change_points: Ints
    objective: float
    penalty: float
    variance_floor: float


def pelt(y, *, cost="mdl", penalty=None, min_size=10, variance_floor=None):
    y = as_signal(y)
    if not y.size:
        raise NotEnoughDataError("The signal is empty.")
    return search(y, make_criterion(y, cost, penalty, min_size, variance_floor))


def search(y, criterion):
    from dataclasses import replace

    criterion = replace(criterion, min_size=min(criterion.min_size, y.size))
    best = np.full(y.size + 1, np.inf)
    best[0] = -criterion.penalty
    origins = sweep(y - y[0], criterion, best, best)
    points = []
    end = origins[-1]
    while end:
        points.append(end)
        end = origins[end]
    return ChangePoints(
        np.array(points[::-1], dtype=np.int64), float(best[-1]), criterion.penalty, criterion.floor
    )
