"""Remaining life, learnt from lives that ended in a failure or a shop visit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_count, as_floats
from phm_platform.methods.common.kernels import Arrays, Floats, Ints
from phm_platform.methods.common.storage import Stored, unnest
from phm_platform.methods.prognosis import calibration, features
from phm_platform.methods.prognosis.conditions import OperatingConditions
from phm_platform.methods.prognosis.history import History
from phm_platform.methods.prognosis.lives import Life
from phm_platform.methods.prognosis.members import Member
from phm_platform.methods.prognosis.trees import BoostedTrees
from phm_platform.methods.prognosis.wear_curve import WearCurves

LEAST_LIVES = 3
LEAST_SNAPSHOTS = 5
# Histories that start more than this many times their length from 0 are dated by a counter, such
# as cycles since new, that says little of this life's wear.
_LATEST_START = 3
# The weights of precedent against the readings, and of the trees, whom a few lives teach nothing.
_BLENDS = [(own, trees) for own in (0.0, 0.25, 0.5, 0.75, 1.0) for trees in (1.0, 0.5, 0.0)]
_HORIZON_SHARE = 0.6
_SHORT_LIFE = 125
_ROUND_NUMBERS = np.outer(10 ** np.arange(10), [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8]).ravel()


@dataclass(frozen=True)
class RemainingLife:
    """Cycles left after each snapshot, with their interval. The horizon means "that or more"."""

    cycles_left: Floats
    low: Floats
    high: Floats


class RemainingLifeModel(Estimator, Stored):
    """Predicts min(cycles left, horizon) from an engine's past, with a calibrated interval.

    Readings are freed of the operating conditions and combined into two linear health indices.
    Each index is extrapolated along the wear curves of the failed engines, and boosted trees
    correct that extrapolation from the levels and slopes of the indices and sensors. One such
    model is fitted per fold of engines. Their mean is the prediction; their errors on the engines
    that they did not see give the interval.

    Parameters
    ----------
    horizon
        The longest life told apart, in cycles: wear does not show earlier. Smoothing windows
        are proportional to it, so choose about 60 % of a typical life, as `suit_horizon` does.
    level
        The share of true values that the interval should hold.
    n_folds
        Folds of engines, or one per engine if there are fewer.
    random_state
        Seeds the folds, the clustering of conditions and the trees.

    Attributes
    ----------
    held_out_rmse_
        Cross-validated error over all cycles of the training engines, truth capped at the horizon.
    reads_age_
        False if the training histories start so late that age is counted from the first snapshot.
    folds_
        The fold of each history given to `fit`, or -1. An engine's lives share one.
    """

    def __init__(
        self, horizon: float = 125, level: float = 0.9, n_folds: int = 5, random_state: int = 0
    ):
        self.horizon = horizon
        self.level = level
        self.n_folds = n_folds
        self.random_state = random_state

    def fit(self, histories: Sequence[History]) -> Self:
        """Learn from engines that each failed at the last cycle of their history.

        Histories of fewer than 5 snapshots are left out.

        Raises
        ------
        NotEnoughDataError
            If fewer than 3 histories remain, or no variable varies.
        """
        usable = self._usable(histories)
        starts, ends = np.array([each.cycles[[0, -1]] for each in usable]).T
        self.reads_age_ = bool(np.median(starts) <= _LATEST_START * np.median(ends - starts))
        folds = self._draw_folds(usable)
        self.folds_ = np.full(len(histories), -1)
        self.folds_[[len(each) >= LEAST_SNAPSHOTS for each in histories]] = folds
        with threadpool_limits(1):
            self.conditions_ = OperatingConditions(random_state=self.random_state).fit(
                np.vstack([history.values for history in usable]),
                np.vstack([history.context for history in usable]),
                np.repeat(np.arange(len(usable)), list(map(len, usable))),
            )
            if not self.conditions_.scales_.any():
                raise NotEnoughDataError("No variable varies in the run-to-failure histories.")
            self._learn(usable, folds)
        return self

    def predict(self, history: History, *, fold: int | None = None) -> RemainingLife:
        """The life left after each snapshot, from that snapshot and the earlier ones alone.

        For a history that was learnt from, give its `fold`: only the model that did not see it
        then answers. Before the first reading, all is NaN.
        """
        self._require_fit()
        members = self._members if fold is None else [self._members[as_count(fold, "fold", 0)]]
        life = self._prepare(history)
        total = np.zeros((5, len(life.cycles)))
        for member in members if len(life.cycles) else []:
            total += member.predict(life)
        unread = ((0, 0), (len(history) - len(life.cycles), 0))
        total = np.pad(total, unread, constant_values=np.nan)
        cycles_left, spread = self._combine(total / len(members), *self._blends[bool(life.former)])
        low, high = calibration.interval(cycles_left, spread, self.intervals_, self.horizon)
        return RemainingLife(cycles_left, low, high)

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        horizon, level, n_folds, random_state = arrays["settings"].tolist()
        model = cls(horizon, level, int(n_folds), int(random_state))
        model.intervals_, model._blends = arrays["intervals"], [_BLENDS[0]] * 2
        model.held_out_rmse_ = arrays["held_out_rmse"].item()
        model.reads_age_ = arrays["reads_age"].item()
        model.conditions_ = OperatingConditions.from_arrays(unnest("conditions.", arrays))
        model._members = []
        for fold in range(model.n_folds):
            own: Any = unnest(f"fold{fold}.", arrays)
            parts: list[Any] = [unnest(f"{part}.", own) for part in ("curve0", "curve1", "trees")]
            curves = [WearCurves(**part) for part in parts[:2]]
            model._members.append(Member(own["weights"], curves, BoostedTrees(**parts[2])))
        return model

    def _usable(self, histories: Sequence[History]) -> list[History]:
        if not (0 < self.horizon < np.inf and 0 < self.level < 1):
            raise InputError("Expected horizon > 0 and 0 < level < 1.")
        usable = [history for history in histories if len(history) >= LEAST_SNAPSHOTS]
        if len(usable) < LEAST_LIVES:
            raise NotEnoughDataError(
                f"Remaining life needs {LEAST_LIVES} run-to-failure histories of "
                f"{LEAST_SNAPSHOTS} snapshots or more; there are {len(usable)}."
            )
        if len({(each.values.shape[1], each.context.shape[1]) for each in usable}) > 1:
            raise InputError("All histories must have the same variables and conditions.")
        return usable

    def _draw_folds(self, histories: list[History]) -> Ints:
        """By engine, or by life where the engines are too few."""
        owners = [id(history.first) for history in histories]
        engines = np.array([owners.index(owner) for owner in owners])
        if len(set(owners)) < LEAST_LIVES:
            engines = np.arange(len(histories))
        _, engines = np.unique(engines, return_inverse=True)
        order = np.random.default_rng(self.random_state).permutation(engines.max() + 1)
        return order[engines] % as_count(self.n_folds, "n_folds", least=2)

    def _prepare(self, history: History, with_former: bool = True) -> Life:
        """The history from its first reading on."""
        residuals = self.conditions_.standardise(history.values, history.context)
        residuals = residuals[:, self.conditions_.scales_.any(axis=0)]
        is_read = np.isfinite(residuals).any(axis=1).cumsum() > 0
        filled = features.fill_forward(residuals[is_read]) if is_read.any() else residuals[:0]
        ages = history.cycles if self.reads_age_ else history.cycles - history.cycles[0] + 1
        former = self._prepare(history.former, False) if with_former and history.former else None
        former = former if former and len(former.cycles) >= LEAST_SNAPSHOTS else None
        return Life(ages[is_read], np.ascontiguousarray(filled), self.horizon, former)

    def _learn(self, histories: list[History], folds: Ints) -> None:
        """Fit a member per fold. Their held-out errors set the blend and the interval."""
        lives = list(map(self._prepare, histories))
        rng = np.random.default_rng(self.random_state)
        self._members = [
            Member.fit([lives[i] for i in np.flatnonzero(folds != fold)], rng)
            for fold in range(folds.max() + 1)
        ]
        parts = np.hstack(
            [self._members[k].predict(each) for k, each in zip(folds, lives, strict=True)]
        )
        truth = np.concatenate([life.life_if_failed for life in lives])
        is_later = np.concatenate([np.full(len(each.cycles), bool(each.former)) for each in lives])
        candidates = np.array([self._combine(parts, *blend) for blend in _BLENDS])
        squares = (candidates[:, 0] - truth) ** 2
        best = [
            int(squares[:, rows if rows.any() else ~rows].sum(axis=1).argmin())
            for rows in (~is_later, is_later)
        ]
        self._blends = [_BLENDS[each] for each in best]
        predicted, spread = np.where(is_later, candidates[best[1]], candidates[best[0]])
        self.held_out_rmse_ = float(np.sqrt(np.mean((predicted - truth) ** 2)))
        self.intervals_ = calibration.calibrate(
            predicted, spread, truth, len(lives), self.level, self.horizon
        )

    def _combine(self, parts: Floats, own_share: float, tree_share: float) -> Floats:
        """The life and its spread, from what a `Member` predicts."""
        by_readings = np.clip([parts[0] + tree_share * parts[4], parts[1]], 0, self.horizon)
        return np.minimum((1 - own_share) * by_readings + own_share * parts[2:4], self.horizon)


def suit_horizon(histories: Sequence[History]) -> int:
    """A round horizon for these lives: 60 % of the median, and no less than 125 or the longest."""
    spans = [float(np.ptp(history.cycles)) + 1 for history in histories] or [_SHORT_LIFE]
    wanted = max(_HORIZON_SHARE * float(np.median(spans)), min(max(spans), _SHORT_LIFE))
    return int(np.ceil(_ROUND_NUMBERS[np.searchsorted(_ROUND_NUMBERS, wanted)]))


def nasa_score(predicted: ArrayLike, truth: ArrayLike) -> float:
    """The PHM 2008 challenge's penalty, summed over engines: late costs more than early.

    With e = predicted - truth, each adds exp(-e / 13) - 1 if e < 0, and exp(e / 10) - 1 otherwise.
    """
    predicted, truth = as_floats(predicted, "predictions"), as_floats(truth, "true lives")
    if predicted.shape != truth.shape and 1 not in (predicted.size, truth.size):
        raise InputError(f"The shapes {predicted.shape} and {truth.shape} do not match.")
    errors = predicted - truth
    return float(np.expm1(np.where(errors < 0, -errors / 13, errors / 10)).sum())
