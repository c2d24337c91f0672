"""New levels that an operator has accepted as normal. The former level stays normal too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.common.runs import runs
from phm_platform.methods.sparse.episodes import LASTING_WINDOWS
from phm_platform.methods.sparse.model import Plan
from phm_platform.methods.sparse.scoring import Scorer
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.smoothing import moving_median
from phm_platform.methods.sparse.trace import Trace
from phm_platform.methods.sparse.watch import Watch

_N_ROUNDS = 3
_SETTLED_STRENGTH = 0.5  # what nine healthy rows in ten stay below
_SOUND_STRENGTH = 0.75
_SHORTEST_STAY_WINDOWS = 4


@dataclass(frozen=True)
class Level:
    """What to take from each column, and by what to divide each channel's remaining scores."""

    channels: Bools
    offsets: Floats
    divisors: Floats

    @classmethod
    def fit(
        cls, settled: Series, channels: Bools, scorer: Scorer, watch: Watch, plan: Plan
    ) -> "Level":
        """From rows at the level. Its offset is the residual's, or else that of the mean."""
        moves = np.repeat(channels & ~settled.is_discrete, settled.widths)

        def attempt(offsets: Floats) -> tuple[Floats, Floats, Floats]:
            moved = replace(settled, values=settled.values - offsets)
            trace = scorer.trace(moved, plan)
            deviations = pd.DataFrame(watch.rows.deviations(moved, trace.residuals))
            strengths = np.quantile(watch.strengths(trace), 0.9, axis=0)
            return offsets, strengths, deviations.median().fillna(0).to_numpy() * moves

        means = [pd.DataFrame(own.values).mean() for own in (settled, scorer.models[0].healthy)]
        attempts = [
            attempt((means[0] - means[1]).fillna(0).to_numpy() * moves),
            attempt(np.zeros(len(moves))),
        ]
        for _ in range(_N_ROUNDS):
            attempts.append(attempt(attempts[-1][0] + attempts[-1][2]))
        offsets, strengths, _ = min(attempts, key=lambda each: np.log1p(each[1][channels]).sum())
        divisors = np.where(channels, np.maximum(strengths / _SETTLED_STRENGTH, 1), 1)
        return cls(channels, offsets, divisors)


def trace_about(
    levels: Sequence[Level], series: Series, scorer: Scorer, watch: Watch, plan: Plan
) -> tuple[Series, Trace]:
    """The series with each channel moved from the accepted level that it is at, and its trace."""
    if not levels:
        return series, scorer.trace(series, plan)
    glance = replace(plan, stride=series.window)
    span = _SHORTEST_STAY_WINDOWS * series.window

    def usual_strengths(values: Floats) -> Floats:
        trace = scorer.trace(replace(series, values=values), glance)
        return moving_median(
            np.where(np.isnan(trace.channel_scores), np.nan, watch.strengths(trace)), span
        )

    values, usual = series.values, usual_strengths(series.values)
    factors, chosen = np.ones(usual.shape), np.zeros(usual.shape)
    for number, level in enumerate(levels, start=1):
        is_own = np.repeat(level.channels, series.widths)
        moved = np.where(is_own, series.values - level.offsets, values)
        there = usual_strengths(moved) / level.divisors
        is_there = _hold(there < _SOUND_STRENGTH, usual < _SOUND_STRENGTH) & level.channels
        values = np.where(np.repeat(is_there, series.widths, axis=1), moved, values)
        usual = np.where(is_there, there, usual)
        factors = np.where(is_there, 1 / level.divisors, factors)
        chosen[is_there] = number
    series = replace(series, values=values)
    trace = scorer.trace(series, plan)
    strengths = watch.strengths(trace) * factors
    for k in range(len(series.widths)):
        factors[_in_transit(chosen[:, k], strengths[:, k], series.window), k] = 0
    return series, trace.scaled(factors)


def _hold(suits_new: Bools, suits_former: Bools) -> Bools:
    """A channel stays at its level through a fault, which suits neither."""
    choices = pd.DataFrame(np.where(suits_new == suits_former, np.nan, suits_new))
    return choices.ffill().bfill().to_numpy() == 1


def _in_transit(chosen: Floats, strengths: Floats, window: int) -> Bools:
    """The rows in which a channel moves from one normal level to another."""
    is_moving = np.zeros(len(chosen), dtype=bool)
    for row in np.flatnonzero(np.diff(chosen)):
        is_moving[max(row - window, 0) : row + window] = True
    for start, end in runs(is_moving | (strengths > _SETTLED_STRENGTH)):
        if is_moving[start:end].any() and end - start < LASTING_WINDOWS * window / 2:
            is_moving[start:end] = True
    return is_moving
