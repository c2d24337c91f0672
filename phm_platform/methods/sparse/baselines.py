"""Simpler detectors that the sparse methods are compared with (Pilastre 2020, chapter 1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.sparse.model import (
    Plan,
    SplitModel,
    WindowModel,
    batches,
    residual_tolerances,
)
from phm_platform.methods.sparse.neighbours import NeighbourIndex
from phm_platform.methods.sparse.series import Series, spread_sample
from phm_platform.methods.sparse.trace import Assessment, Trace
from phm_platform.methods.sparse.tuning import tune_tolerances

_NU = 0.01
_MOST_SVM_WINDOWS = 3000


@dataclass(frozen=True)
class Limits(SplitModel):
    """The largest excursion of a scaled value beyond its healthy range."""

    low: Floats
    high: Floats

    @classmethod
    def train(cls, training: Series, tuning: Series, held_out: Series, plan: Plan) -> Self:
        return cls(held_out, np.nanmin(training.values, axis=0), np.nanmax(training.values, axis=0))

    def assess(self, series: Series, starts: Ints) -> Assessment:
        windows = series.windows(starts)
        residuals = windows - windows.clip(self.low[:, None], self.high[:, None])
        channel_scores = series.per_channel(np.maximum, abs(residuals).max(axis=2))
        return Assessment(channel_scores.max(axis=1), channel_scores, residuals)


@dataclass(frozen=True)
class NearestNeighbour(WindowModel):
    """The distance to the nearest healthy window."""

    index: NeighbourIndex
    tolerances: Floats

    is_ratio: ClassVar[bool] = False

    @classmethod
    def fit(cls, healthy: Series, plan: Plan) -> tuple[Self, Trace]:
        index = NeighbourIndex.of(healthy, plan)
        starts = index.explainable(plan.calibration_starts(healthy))

        def explain() -> Iterator[Floats]:
            for batch in batches(healthy, len(starts)):
                yield index.differences(healthy.windows(starts[batch]), starts[batch])

        tolerances = np.ones(len(healthy.widths))
        if cls.is_ratio:
            distances = np.vstack([healthy.channel_norms(each) for each in explain()])
            tuned = tune_tolerances(distances, plan.options.tuning)
            tolerances = residual_tolerances(healthy, tuned)
        model = cls(index, tolerances)
        return model, Trace.gather(healthy, starts, map(model._assess_residuals, explain()))

    @property
    def healthy(self) -> Series:
        return self.index.healthy

    def assess(self, series: Series, starts: Ints) -> Assessment:
        return self._assess_residuals(self.index.differences(series.windows(starts)))

    def _assess_residuals(self, residuals: Floats) -> Assessment:
        ratios = self.healthy.channel_norms(residuals) / self.tolerances
        scores = np.linalg.norm(ratios, np.inf if self.is_ratio else 2, axis=1)
        return Assessment(scores, ratios, residuals)


class ChannelNeighbour(NearestNeighbour):
    """The worst channel's distance to that window, over what is usual for the channel."""

    is_ratio = True


@dataclass(frozen=True)
class OneClassSvm(SplitModel):
    """A one-class SVM with a Gaussian kernel on whole windows.

    The score, minus the logarithm of the mean kernel value, ranks windows as the decision function
    does but never saturates. Channels are ranked by their distance to the nearest support vector.
    """

    support: Floats
    weights: Floats
    gamma: float

    @classmethod
    def train(cls, training: Series, tuning: Series, held_out: Series, plan: Plan) -> Self:
        windows = training.windows(spread_sample(training.starts(), _MOST_SVM_WINDOWS, plan.rng))
        weights, gamma, _ = _fit_svm(windows.reshape(len(windows), -1))
        return cls(held_out, windows[weights > 0], weights[weights > 0], gamma)

    def assess(self, series: Series, starts: Ints) -> Assessment:
        from scipy.special import logsumexp

        windows = series.windows(starts)
        distances = _squared_distances(windows, self.support)
        scores = np.maximum(-logsumexp(-self.gamma * distances, b=self.weights, axis=1), 0)
        return Assessment(scores, series.channel_norms(windows - self.support[distances.argmin(1)]))


@dataclass(frozen=True)
class Nostradamus(SplitModel):
    """One one-class SVM per channel, on standardised statistics of a window; scores in [0, 1].

    Attributes
    ----------
    means, deviations : arrays of shape (n_columns, 4)
    examples : array of shape (n_examples, n_columns, 4)
    weights : array of shape (n_channels, n_examples)
        The dual coefficients over the SVM's offset.
    gammas : array of shape (n_channels,)
    """

    means: Floats
    deviations: Floats
    examples: Floats
    weights: Floats
    gammas: Floats

    @classmethod
    def train(cls, training: Series, tuning: Series, held_out: Series, plan: Plan) -> Self:
        starts = spread_sample(training.starts(), _MOST_SVM_WINDOWS, plan.rng)
        statistics = _statistics(training, starts)
        means = statistics.mean(axis=0)
        deviations = np.where(np.ptp(statistics, axis=0) > 0, statistics.std(axis=0), 1)
        examples = (statistics - means) / deviations
        fits = [_fit_svm(examples[:, own].reshape(len(starts), -1)) for own in training.columns]
        weights = np.array([weights / offset for weights, _, offset in fits])
        gammas = np.array([gamma for _, gamma, _ in fits])
        is_used = weights.any(axis=0)
        return cls(held_out, means, deviations, examples[is_used], weights[:, is_used], gammas)

    def assess(self, series: Series, starts: Ints) -> Assessment:
        points = (_statistics(series, starts) - self.means) / self.deviations
        closeness = [
            np.exp(-gamma * _squared_distances(points[:, own], self.examples[:, own])) @ weights
            for own, gamma, weights in zip(series.columns, self.gammas, self.weights, strict=True)
        ]
        channel_scores = np.maximum(1 - np.transpose(closeness), 0)
        return Assessment(channel_scores.max(axis=1), channel_scores)


def _statistics(series: Series, starts: Ints) -> Floats:
    """Mean, deviation, minimum and maximum; for states, transitions replace the deviation."""
    windows = series.windows(starts)
    spread, n_states = windows.std(axis=2), series.n_discrete_columns
    spread[:, :n_states] = np.count_nonzero(np.diff(windows[:, :n_states]), axis=2)
    return np.stack([windows.mean(axis=2), spread, windows.min(axis=2), windows.max(axis=2)], 2)


def _fit_svm(points: Floats) -> tuple[Floats, float, float]:
    """Each point's dual coefficient, the kernel's gamma and the offset; coefficients sum to 1."""
    from sklearn.svm import OneClassSVM

    gamma = 1 / (points.shape[1] * (points.var() or 1))
    svm = OneClassSVM(nu=_NU, gamma=gamma).fit(points)
    weights = np.zeros(len(points))
    weights[svm.support_] = svm.dual_coef_[0]
    return weights / weights.sum(), float(gamma), float(svm.offset_[0] / weights.sum())


def _squared_distances(first: Floats, second: Floats) -> Floats:
    from sklearn.metrics.pairwise import euclidean_distances

    flat = (points.reshape(len(points), -1) for points in (first, second))
    return euclidean_distances(*flat, squared=True)
