"""A fitted method at all its time scales: bursts, the window, and a longer window."""

from dataclasses import dataclass, replace

import numpy as np

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.kernels import Bools
from phm_platform.methods.sparse.absent import fill_absent
from phm_platform.methods.sparse.bursts import BurstScale
from phm_platform.methods.sparse.local import FusedModel
from phm_platform.methods.sparse.model import Plan, WindowModel
from phm_platform.methods.sparse.series import Series
from phm_platform.methods.sparse.smoothing import moving_mean
from phm_platform.methods.sparse.trace import Trace

_LONG_WINDOWS = 2
_LONG_STRIDES = 4
_FEWEST_LONG_WINDOWS = 6
_SHORTEST_BURST_WINDOW = 10
_SEAM_SHARE = 0.5  # of a channel's score, where its windows join real values to stand-ins


@dataclass(frozen=True)
class Scorer:
    """One model per window, the shortest first. A row scores their mean, and more in a burst."""

    models: tuple[WindowModel, ...]
    bursts: BurstScale | None

    @classmethod
    def fit(
        cls, kind: type[WindowModel], healthy: Series, plan: Plan, *, may_lengthen: bool
    ) -> tuple["Scorer", Trace]:
        """The scorer, and the trace of its first model's healthy rows, each left out in turn."""
        starts, window = healthy.starts(), healthy.window
        if not starts.size or starts[-1] - starts[0] < window:
            raise NotEnoughDataError(
                f"Windows of {window} rows need at least {2 * window} healthy rows without a long "
                f"gap; {np.count_nonzero(~np.isnan(healthy.values[:, 0]))} full rows were given."
            )
        fits = [kind.fit(healthy, plan)]
        long = replace(healthy, window=_LONG_WINDOWS * window)
        if kind is FusedModel and may_lengthen:
            n_rows = np.diff(long.stretches()).sum()
            if n_rows >= max(_FEWEST_LONG_WINDOWS * long.window, len(starts) / 2):
                fits.append(kind.fit(long, _plan_for(long.window, window, plan)))
        trace, bursts = _mean([trace for _, trace in fits]), None
        has_pairs = np.count_nonzero(~healthy.is_discrete) > 1
        if kind is FusedModel and has_pairs and window >= _SHORTEST_BURST_WINDOW:
            bursts = BurstScale.fit(healthy, trace)
            trace = bursts.add_to(trace, healthy)
        return cls(tuple(model for model, _ in fits), bursts), trace

    @property
    def windows(self) -> list[int]:
        return [model.healthy.window for model in self.models]

    def trace(self, series: Series, plan: Plan) -> Trace:
        """Score each row with the channels that it has."""
        filled, traces = fill_absent(series, self.models[0].healthy, plan.rng), []
        for model, window in zip(self.models, self.windows, strict=True):
            own = replace(filled, window=window)
            stride = _plan_for(window, series.window, plan).stride
            traces.append(model.trace(own, own.starts(stride)))
        trace = _mean(traces)
        if filled is not series:
            is_absent = np.isnan(series.values)
            lacks = series.per_channel(np.logical_or, is_absent)
            is_alone = lacks & ~lacks.all(axis=1, keepdims=True)
            is_near = moving_mean(is_alone.astype(float), 2 * series.window + 1) > 0
            factors = np.select([lacks, is_near], [np.nan, _SEAM_SHARE], 1)
            trace = replace(trace, residuals=np.where(is_absent, np.nan, trace.residuals))
            trace = trace.scaled(factors)
        return self.bursts.add_to(trace, series) if self.bursts else trace

    def learn(
        self, series: Series, cells: slice, channels: Bools, plan: Plan
    ) -> tuple["Scorer", Trace | None]:
        """As `WindowModel.learn`, for the windows that hold any of these grid points."""
        filled = fill_absent(series, self.models[0].healthy, plan.rng)
        models, healthy_trace, bursts = list[WindowModel](), None, self.bursts
        for model, window in zip(self.models, self.windows, strict=True):
            own = replace(filled, window=window)
            starts = own.starts()
            starts = starts[(starts > cells.start - window) & (starts < cells.stop)]
            if starts.size:
                own_plan = _plan_for(window, series.window, plan)
                model, healthy_trace = model.learn(own, starts, own_plan, channels)
            elif not models:
                raise InputError("None of these rows lies in a complete window.")
            models.append(model)
        if bursts:
            first = max(cells.start - 2 * series.window, 0)
            around = series.between(first, cells.stop + 2 * series.window)
            rows = slice(cells.start - first, cells.stop - first)
            bursts = bursts.learn(around, self.trace(around, plan), rows, channels)
        return Scorer(tuple(models), bursts), healthy_trace


def _plan_for(window: int, shortest: int, plan: Plan) -> Plan:
    """The long window is cut half as densely, which halves its cost."""
    if window == shortest:
        return plan
    return replace(plan, stride=min(_LONG_STRIDES * plan.stride, window))


def _mean(traces: list[Trace]) -> Trace:
    """Of the rows that the shortest window scores, with its residuals."""
    short, long = traces[0], traces[-1]
    has_both = ~np.isnan(long.scores)
    scores = np.where(has_both, (short.scores + long.scores) / 2, short.scores)
    channel_scores = np.where(
        has_both[:, None], (short.channel_scores + long.channel_scores) / 2, short.channel_scores
    )
    return Trace(scores, channel_scores, short.residuals)
