"""The interface behind which every method and baseline sits."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from phm_platform.errors import NotEnoughDataError, UsageError
from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.options import MethodOptions
from phm_platform.methods.sparse.series import Series, spread_sample
from phm_platform.methods.sparse.trace import Assessment, Trace

MOST_TUNING_WINDOWS = 1000
_BATCH_VALUES = 500_000
_BATCH_WINDOWS = 1000
_CALIBRATION_BLOCK_WINDOWS = 25
_TRAINING_SHARE = 0.7
_FEWEST_WINDOWS_TO_TUNE_APART = 300


@dataclass(frozen=True)
class Plan:
    """What the detector asks of a method when it fits."""

    options: MethodOptions
    stride: int
    n_calibration_windows: int
    rng: np.random.Generator

    def calibration_starts(self, healthy: Series) -> Ints:
        """Windows as scoring cuts them; from blocks spread over the series if it is long."""
        starts = healthy.starts(self.stride)
        per_window = healthy.window / self.stride
        block = np.arange(len(starts)) // round(_CALIBRATION_BLOCK_WINDOWS * per_window)
        n_blocks = -(-self.n_calibration_windows // _CALIBRATION_BLOCK_WINDOWS)
        return starts[np.isin(block, spread_sample(np.unique(block), n_blocks, self.rng))]


class WindowModel(ABC):
    """A fitted method: a frozen dataclass of arrays, numbers and other such dataclasses."""

    @classmethod
    @abstractmethod
    def fit(cls, healthy: Series, plan: Plan) -> tuple[Self, Trace]:
        """Learn; the trace is that of `rehearse`."""

    @property
    @abstractmethod
    def healthy(self) -> Series:
        """The healthy rows that it keeps."""

    @abstractmethod
    def assess(self, series: Series, starts: Ints) -> Assessment:
        """Score one batch of windows."""

    def learn(
        self, series: Series, starts: Ints, plan: Plan, channels: Bools
    ) -> tuple[Self, Trace | None]:
        """A model for which these windows are healthy, and `rehearse` anew if that has changed.

        A method that can tell channels apart learns only the `channels` flagged.
        """
        raise UsageError("A baseline has no dictionary, so it cannot learn a false alarm.")

    def rehearse(self, plan: Plan) -> Trace:
        """The trace of `healthy`, from windows that share no row with what explains them."""
        return self.fit(self.healthy, plan)[1]

    def trace(self, series: Series, starts: Ints) -> Trace:
        """Assess these windows, in bounded memory."""
        own = (self.assess(series, starts[batch]) for batch in batches(series, len(starts)))
        return Trace.gather(series, starts, own)


@dataclass(frozen=True)
class SplitModel(WindowModel):
    """A method that trains on the first 70 % of the healthy rows and calibrates on the rest."""

    held_out: Series

    @classmethod
    @abstractmethod
    def train(cls, training: Series, tuning: Series, held_out: Series, plan: Plan) -> Self:
        """Learn from `training`, and set tolerances on `tuning`."""

    @classmethod
    def fit(cls, healthy: Series, plan: Plan) -> tuple[Self, Trace]:
        starts, end = healthy.starts(), len(healthy.values)
        cut = min(starts[int(_TRAINING_SHARE * (len(starts) - 1))] + healthy.window, starts[-1])
        training, tuning = healthy.between(0, cut), healthy.between(cut, end)
        if not len(training.starts()):
            raise NotEnoughDataError("The healthy rows must hold two windows that do not overlap.")
        held_out, rest = tuning, tuning.starts(healthy.window)
        if len(rest) >= _FEWEST_WINDOWS_TO_TUNE_APART:
            middle = rest[len(rest) // 3]
            tuning, held_out = tuning.between(0, middle), tuning.between(middle, end)
        model = cls.train(training, tuning, held_out, plan)
        return model, model.rehearse(plan)

    @property
    def healthy(self) -> Series:
        return self.held_out

    def rehearse(self, plan: Plan) -> Trace:
        return self.trace(self.held_out, plan.calibration_starts(self.held_out))


def tuning_starts(tuning: Series, rng: np.random.Generator) -> Ints:
    """The windows on which tolerances are set."""
    return spread_sample(tuning.starts(-(-tuning.window // 5)), MOST_TUNING_WINDOWS, rng)


def batches(series: Series, n_windows: int) -> Iterator[slice]:
    """Slices of windows that are small enough to be cut out together."""
    size = np.clip(_BATCH_VALUES // (series.values.shape[1] * series.window), 50, _BATCH_WINDOWS)
    for first in range(0, n_windows, size):
        yield slice(first, first + size)


def assess_residuals(
    series: Series, residuals: Floats, tolerances: Floats, *, is_ratio: bool
) -> Assessment:
    """Score by the largest residual over its tolerance, or by the norm of the anomaly signal."""
    norms = series.channel_norms(residuals)
    if is_ratio:
        return Assessment((norms / tolerances).max(axis=1), norms / tolerances, residuals)
    excess = np.maximum(norms - tolerances, 0)
    return Assessment(np.linalg.norm(excess, axis=1), excess, residuals)


def residual_tolerances(series: Series, tuned: Floats) -> Floats:
    """Allow each discrete channel one mismatch, however regular it has been."""
    return np.where(series.is_discrete, np.maximum(tuned, 1), tuned)
