"""Remaining life by precedent: an engine goes to the shop much as it did the time before."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.prognosis import features
from phm_platform.methods.prognosis.lives import Life, regress

_LEAST_PRECEDENTS = 4
# A share of the horizon.
_SMOOTHING = 0.08
_RIDGE = 1e-4
_DEGREES = 8
_GRID = np.linspace(-6, 6, 121)


@dataclass(frozen=True)
class Precedent:
    """A line in how far age and readings are from those at which the former life ended.

    An engine keeps its routes and its sensors' offsets, which therefore cancel. A first life has no
    precedent of its own, and is expected to last as the fleet's first lives did.
    """

    weights: Floats
    intercept: float
    sd: float
    first_log_length: float
    first_log_sd: float

    @classmethod
    def fit(cls, lives: Sequence[Life]) -> Self | None:
        """None if fewer than 4 of the lives have a former one."""
        later = [life for life in lives if life.former]
        if len(later) < _LEAST_PRECEDENTS:
            return None
        gaps = np.vstack([_gaps(life) for life in later])
        left = np.concatenate([life.cycles[-1] - life.cycles for life in later])
        weights = regress(gaps, left, _RIDGE)
        errors = left - gaps @ weights
        logs = np.log([life.cycles[-1] for life in lives])
        firsts = logs[[not life.former for life in lives]] if len(later) < len(lives) else logs
        # As if one more first life had been seen, that lay as far off as the fleet's lives do.
        first_sd = np.sqrt(firsts.var() + logs.var() / len(firsts))
        return cls(weights, errors.mean(), errors.std(), firsts.mean(), first_sd)

    def extrapolate(self, life: Life) -> Floats:
        """Mean and deviation of min(cycles left, horizon) at each snapshot: (2, n)."""
        # Student's tails, since the law is learnt from few lives.
        density = (1 + _GRID**2 / _DEGREES) ** (-(_DEGREES + 1) / 2)
        if life.former:
            line = (_gaps(life) * self.weights).sum(axis=1) + self.intercept
            left = line[:, None] + self.sd * _GRID
        else:
            left = np.exp(self.first_log_length + self.first_log_sd * _GRID) - life.cycles[:, None]
        # The engine has lasted so far; but the longest life is never ruled out.
        weights = density * (left >= 0)
        weights[:, -1] += np.finfo(float).eps
        weights /= weights.sum(axis=1, keepdims=True)
        left = left.clip(0, life.horizon)
        mean = (weights * left).sum(axis=1)
        return np.array([mean, np.sqrt((weights * (left - mean[:, None]) ** 2).sum(axis=1))])


def _gaps(life: Life) -> Floats:
    assert life.former
    now, then = (
        features.trailing_line(each.cycles, each.residuals, _SMOOTHING * life.horizon, 1)[0]
        for each in (life, life.former)
    )
    return np.column_stack([now - then[-1], life.cycles - life.former.cycles[-1]])
