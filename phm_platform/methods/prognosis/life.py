"""Remaining life, learnt from engines that ran to failure."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from phm_platform.errors import InputError, NotEnoughDataError, NotFittedError
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.prognosis import calibration, features
from phm_platform.methods.prognosis.conditions import OperatingConditions
from phm_platform.methods.prognosis.history import History
from phm_platform.methods.prognosis.storage import prefixed, under
from phm_platform.methods.prognosis.trees import BoostedTrees
from phm_platform.methods.prognosis.wear_curve import WearCurves

_LEAST_ENGINES = 3
_LEAST_SNAPSHOTS = 5
# Neighbouring snapshots say nearly the same: beyond this many rows, the trees see a sample.
_MOST_TREE_ROWS = 20_000
_INDEX_RIDGE = 1e-3
# Histories that start more than this many times their length from 0 are dated by a counter, such
# as cycles since new, that says little of this life's wear.
_LATEST_START = 3
# A share of the horizon.
_LEAST_SPREAD = 0.016


@dataclass(frozen=True)
class RemainingLife:
    """Cycles left after each snapshot, with their interval. The horizon means "that or more"."""

    cycles_left: Floats
    low: Floats
    high: Floats


class RemainingLifeModel:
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
        are proportional to it, so choose about 60 % of a typical life.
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
        histories = self._usable(histories)
        starts, ends = np.array([each.cycles[[0, -1]] for each in histories]).T
        self.reads_age_ = bool(np.median(starts) <= _LATEST_START * np.median(ends - starts))
        with threadpool_limits(1):
            self.conditions_ = OperatingConditions(random_state=self.random_state).fit(
                np.vstack([history.values for history in histories]),
                np.vstack([history.context for history in histories]),
            )
            if not self.conditions_.scales_.any():
                raise NotEnoughDataError("No variable varies in the run-to-failure histories.")
            engines = [self._prepare(history) for history in histories]
            predicted, spread, truth = self._fit_folds(engines)
        self.intervals_ = calibration.calibrate(
            predicted, spread, truth, len(engines), self.level, self.horizon
        )
        self.held_out_rmse_ = float(np.sqrt(np.mean((predicted - truth) ** 2)))
        return self

    def predict(self, history: History) -> RemainingLife:
        """The life left after each snapshot, from that snapshot and the earlier ones alone."""
        self._require_fit()
        engine = self._prepare(history)
        total = sum(member.predict(engine) for member in self._members)
        cycles_left, spread = np.clip(total / len(self._members), 0, self.horizon)
        low, high = calibration.interval(cycles_left, spread, self.intervals_, self.horizon)
        return RemainingLife(cycles_left, low, high)

    def to_arrays(self) -> Arrays:
        """The fitted model as plain arrays."""
        self._require_fit()
        arrays = {
            "settings": np.array([self.horizon, self.level, len(self._members), self.random_state]),
            "intervals": self.intervals_,
            "held_out_rmse": np.array(self.held_out_rmse_),
            "reads_age": np.array(self.reads_age_),
            **prefixed("conditions", self.conditions_.to_arrays()),
        }
        for fold, member in enumerate(self._members):
            arrays |= prefixed(f"fold{fold}", member.to_arrays())
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """The model that `to_arrays` described."""
        horizon, level, n_folds, random_state = arrays["settings"].tolist()
        model = cls(horizon, level, int(n_folds), int(random_state))
        model.intervals_ = arrays["intervals"]
        model.held_out_rmse_ = arrays["held_out_rmse"].item()
        model.reads_age_ = arrays["reads_age"].item()
        model.conditions_ = OperatingConditions.from_arrays(under("conditions", arrays))
        model._members = [
            _Member.from_arrays(under(f"fold{fold}", arrays)) for fold in range(model.n_folds)
        ]
        return model

    def _require_fit(self) -> None:
        if not hasattr(self, "intervals_"):
            raise NotFittedError("Call fit before using the remaining-life model.")

    def _usable(self, histories: Sequence[History]) -> list[History]:
        if not (0 < self.horizon < np.inf and 0 < self.level < 1 and self.n_folds >= 2):
            raise InputError("Expected horizon > 0, 0 < level < 1 and n_folds >= 2.")
        usable = [history for history in histories if len(history) >= _LEAST_SNAPSHOTS]
        if len(usable) < _LEAST_ENGINES:
            raise NotEnoughDataError(
                f"Remaining life needs {_LEAST_ENGINES} run-to-failure histories of "
                f"{_LEAST_SNAPSHOTS} snapshots or more; there are {len(usable)}."
            )
        if len({(each.values.shape[1], each.context.shape[1]) for each in usable}) > 1:
            raise InputError("All histories must have the same variables and conditions.")
        return usable

    def _prepare(self, history: History) -> "_Engine":
        residuals = self.conditions_.standardise(history.values, history.context)
        varies = self.conditions_.scales_.any(axis=0)
        residuals = np.ascontiguousarray(features.fill_forward(residuals[:, varies]))
        ages = history.cycles if self.reads_age_ else history.cycles - history.cycles[0] + 1
        return _Engine(ages, residuals, self.horizon)

    def _fit_folds(self, engines: list["_Engine"]) -> Floats:
        """Fit a member per fold. Returns the held-out predictions, their spreads and truths."""
        n_folds = min(self.n_folds, len(engines))
        rng = np.random.default_rng(self.random_state)
        folds = rng.permutation(len(engines)) % n_folds
        self._members, held_out = [], []
        for fold in range(n_folds):
            member = _Member.fit([engines[i] for i in np.flatnonzero(folds != fold)], rng)
            self._members.append(member)
            for i in np.flatnonzero(folds == fold):
                held_out.append(np.vstack([member.predict(engines[i]), engines[i].life_if_failed]))
        return np.clip(np.hstack(held_out), 0, self.horizon)


def nasa_score(predicted: ArrayLike, truth: ArrayLike) -> float:
    """The PHM 2008 challenge's penalty, summed over engines: late costs more than early.

    With e = predicted - truth, each adds exp(-e / 13) - 1 if e < 0, and exp(e / 10) - 1 otherwise.
    """
    errors = np.subtract(predicted, truth, dtype=float)
    return float(np.expm1(np.where(errors < 0, -errors / 13, errors / 10)).sum())


@dataclass(frozen=True)
class _Engine:
    """A history as complete, standardised residuals."""

    cycles: Floats
    residuals: Floats
    horizon: float

    @property
    def life_if_failed(self) -> Floats:
        return np.minimum(self.cycles[-1] - self.cycles, self.horizon)

    @property
    def departures(self) -> Floats:
        return self.residuals - features.baseline(self.cycles, self.residuals, self.horizon)

    def indices(self, weights: Floats) -> list[Floats]:
        # Not a matrix product, which may round a row differently when more rows follow.
        return [(self.residuals * each).sum(axis=1) for each in weights]

    def describe(self, weights: Floats, curves: Sequence[WearCurves]) -> tuple[Floats, Floats]:
        """The life and its deviation by the wear curves (2, n), and features that correct it."""
        indices = self.indices(weights)
        moments = [
            curve.extrapolate(self.cycles, index, self.horizon)
            for curve, index in zip(curves, indices, strict=True)
        ]
        columns = [
            self.cycles,
            *moments,
            features.index_features(self.cycles, np.column_stack(indices), self.horizon),
            features.sensor_features(self.cycles, self.residuals, self.horizon),
        ]
        return (moments[0] + moments[1]).T / 2, np.column_stack(columns)


@dataclass(frozen=True)
class _Member:
    """The model of one fold: two health indices, their wear curves, and the trees."""

    weights: Floats
    curves: list[WearCurves]
    trees: BoostedTrees

    @classmethod
    def fit(cls, engines: list[_Engine], rng: np.random.Generator) -> Self:
        life = np.concatenate([engine.life_if_failed for engine in engines])
        # One index tells how near failure is; the other, how far the engine has moved since new.
        weights = np.array(
            [
                _regress(np.vstack([engine.residuals for engine in engines]), life),
                _regress(np.vstack([engine.departures for engine in engines]), life),
            ]
        )
        cycles = [engine.cycles for engine in engines]
        by_index = zip(*(engine.indices(weights) for engine in engines), strict=True)
        curves = [WearCurves.fit(cycles, indices) for indices in by_index]
        corrections, tables = [], []
        for engine in engines:
            (extrapolated, _), table = engine.describe(weights, curves)
            rows = rng.random(len(table)) < _MOST_TREE_ROWS / len(life)
            corrections.append((engine.life_if_failed - extrapolated)[rows])
            tables.append(table[rows])
        seed = int(rng.integers(2**31))
        trees = BoostedTrees.fit(np.vstack(tables), np.concatenate(corrections), seed)
        return cls(weights, curves, trees)

    def predict(self, engine: _Engine) -> Floats:
        """The life at each snapshot, and a spread that its error is proportional to: (2, n)."""
        (extrapolated, deviation), table = engine.describe(self.weights, self.curves)
        spread = deviation + _LEAST_SPREAD * engine.horizon
        return np.array([extrapolated + self.trees.predict(table), spread])

    def to_arrays(self) -> Arrays:
        arrays = {"weights": self.weights, **prefixed("trees", asdict(self.trees))}
        for i, curve in enumerate(self.curves):
            arrays |= prefixed(f"curve{i}", asdict(curve))
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        weights = arrays["weights"]
        curves = [WearCurves(**under(f"curve{i}", arrays)) for i in range(len(weights))]
        return cls(weights, curves, BoostedTrees(**under("trees", arrays)))


def _regress(signals: Floats, life: Floats) -> Floats:
    centred = signals - signals.mean(axis=0)
    penalty = _INDEX_RIDGE * len(life) * np.eye(signals.shape[1])
    return np.linalg.solve(centred.T @ centred + penalty, centred.T @ life)
