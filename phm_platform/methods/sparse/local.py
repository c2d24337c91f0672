"""The local dictionary: each window is coded on the healthy windows nearest to it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.discrete import CONTEXT_MISMATCH_SHARE
from phm_platform.methods.sparse.evidence import Evidence, measure, weigh_held_out
from phm_platform.methods.sparse.model import (
    MOST_TUNING_WINDOWS,
    Plan,
    WindowModel,
    assess_residuals,
    batches,
    residual_tolerances,
)
from phm_platform.methods.sparse.neighbours import NeighbourIndex
from phm_platform.methods.sparse.reweighting import code_locally
from phm_platform.methods.sparse.series import Series, spread_sample
from phm_platform.methods.sparse.signatures import Signatures
from phm_platform.methods.sparse.trace import CHANNEL_NORM, Assessment, Trace
from phm_platform.methods.sparse.tuning import tune_tolerances

_N_NEIGHBOURS = 40
_DEFAULT_SPARSITY = 0.05
_MISLEADING_TOLERANCES = 3  # a channel this far off has spoiled the choice of neighbours
_LONE_ADRIFT_RANGES = 0.5  # a channel that has no other to mislead is left be for longer


@dataclass(frozen=True)
class LocalCoder:
    """Reconstructs windows from their neighbours; `tolerances` has one entry per channel."""

    index: NeighbourIndex
    sparsity: float
    tolerances: Floats

    @classmethod
    def fit(cls, healthy: Series, plan: Plan) -> tuple[Self, Ints]:
        """The coder, and the healthy windows on which to calibrate it."""
        index = NeighbourIndex.of(healthy, plan)
        starts = index.explainable(plan.calibration_starts(healthy))
        sparsity = plan.options.sparsity or _DEFAULT_SPARSITY
        plain = cls(index, sparsity, np.full(len(healthy.widths), np.inf))
        tuning = spread_sample(starts, MOST_TUNING_WINDOWS, plan.rng)
        norms = [
            healthy.channel_norms(plain.residuals(healthy.windows(tuning[batch]), tuning[batch]))
            for batch in batches(healthy, len(tuning))
        ]
        tolerances = tune_tolerances(np.vstack(norms), plan.options.tuning)
        return replace(plain, tolerances=residual_tolerances(healthy, tolerances)), starts

    def residuals(self, windows: Floats, own_starts: Ints | None = None) -> Floats:
        """Each window less its reconstruction; `own_starts` as in `NeighbourIndex.search`.

        A faulty channel attracts neighbours that suit no other channel, and bends their mixture.
        So a level far beyond any healthy one takes no part in the search. And a window with a
        channel far off gets a second try, kept if it leaves fewer channels so.
        """
        healthy, levels = self.index.healthy, windows.mean(axis=2)
        is_adrift = self._is_adrift(levels)
        neighbours = self.index.search(windows, _N_NEIGHBOURS, own_starts, is_adrift=is_adrift)
        offsets = is_adrift * (levels - healthy.windows(neighbours[:, 0]).mean(axis=2))
        windows = windows - offsets[..., None]
        residuals = self._code(windows, neighbours)
        ratios = healthy.channel_norms(residuals) / self.tolerances
        again = np.flatnonzero(ratios.max(axis=1) > _MISLEADING_TOLERANCES)
        if again.size and len(self.tolerances) > 1:
            second = self._try_again(
                windows[again], None if own_starts is None else own_starts[again]
            )
            second_ratios = healthy.channel_norms(second) / self.tolerances
            is_better = np.log1p(second_ratios**2).sum(1) < np.log1p(ratios[again] ** 2).sum(1)
            residuals[again[is_better]] = second[is_better]
        return residuals + offsets[..., None]

    def _is_adrift(self, levels: Floats) -> Bools:
        healthy = self.index.healthy
        far = _MISLEADING_TOLERANCES * np.repeat(self.tolerances, healthy.widths)
        far /= np.sqrt(healthy.window)
        far[: healthy.n_discrete_columns] = np.inf
        if np.count_nonzero(self.index.ranges) < 2:
            far = np.maximum(far, _LONE_ADRIFT_RANGES * self.index.ranges)
        return abs(levels - levels.clip(*self.index.level_range)) > far

    def _try_again(self, windows: Floats, own_starts: Ints | None) -> Floats:
        """Search by a distance that tolerates a faulty channel, and mix without the worst."""
        healthy = self.index.healthy
        scales = np.repeat(self.tolerances, healthy.widths)
        neighbours = self.index.search(windows, _N_NEIGHBOURS, own_starts, scales)
        differences = windows - healthy.windows(neighbours[:, 0])
        ratios = np.linalg.norm(differences, axis=2) / scales
        is_worst = ratios == ratios.max(axis=1, keepdims=True)
        is_worst[:, : healthy.n_discrete_columns] = False
        fault = differences * (is_worst & (ratios > _MISLEADING_TOLERANCES))[..., None]
        return self._code(windows - fault, neighbours) + fault

    def _code(self, windows: Floats, neighbours: Ints) -> Floats:
        """One neighbour explains the discrete channels, and a sparse mixture the others.

        The mixture may only use neighbours whose states are about as close as that one's.
        Otherwise a value that belongs to the opposite state would be explained away.
        """
        healthy = self.index.healthy
        n_states = healthy.n_discrete_columns
        residuals = np.empty_like(windows)
        states = sliding_window_view(healthy.values[:, :n_states], healthy.window, axis=0)
        mismatches = np.empty(neighbours.shape)
        for rank, starts in enumerate(neighbours.T):
            differences = windows[:, :n_states] - states[starts]
            mismatches[:, rank] = np.einsum("nct,nct->n", differences, differences)
        best = neighbours[np.arange(len(windows)), mismatches.argmin(axis=1)]
        residuals[:, :n_states] = windows[:, :n_states] - states[best]
        most = mismatches.min(axis=1, keepdims=True) + CONTEXT_MISMATCH_SHARE * healthy.window
        neighbours = np.where(mismatches <= most, neighbours, best[:, None])
        _, residuals[:, n_states:] = code_locally(
            windows[:, n_states:],
            self._continuous,
            neighbours,
            self.sparsity,
            self.tolerances[healthy.n_discrete :],
        )
        return residuals

    @cached_property
    def _continuous(self) -> Floats:
        healthy = self.index.healthy
        return np.ascontiguousarray(healthy.values[:, healthy.n_discrete_columns :].T)


@dataclass(frozen=True)
class LocalModel(WindowModel):
    """Scores the size of the local dictionary's residual, as G-ADDICT does.

    `usual_score` is what the worst channel of a healthy row scores, in the median.
    """

    coder: LocalCoder
    signatures: Signatures
    is_ratio: bool
    usual_score: float

    @classmethod
    def fit(cls, healthy: Series, plan: Plan) -> tuple[Self, Trace]:
        coder, starts = LocalCoder.fit(healthy, plan)
        model = cls(coder, Signatures.none(healthy), plan.options.score == "ratio", 0.0)
        own = (starts[batch] for batch in batches(healthy, len(starts)))
        judged = (model._judge(healthy, each, own_starts=each) for each in own)
        assessments = (Assessment(model._combine(each[0]), *each) for each in judged)
        return model._settle(Trace.gather(healthy, starts, assessments))

    @property
    def healthy(self) -> Series:
        return self.coder.index.healthy

    def assess(self, series: Series, starts: Ints) -> Assessment:
        channel_scores, residuals = self._judge(series, starts)
        if len(self.signatures.ranks):
            channel_scores = self._excuse(series, starts, channel_scores, residuals)
        return Assessment(self._combine(channel_scores), channel_scores, residuals)

    def learn(
        self, series: Series, starts: Ints, plan: Plan, channels: Bools
    ) -> tuple[Self, Trace | None]:
        """Learned signatures only ever lower a score, so the calibration still holds."""
        cap = plan.options.max_learned_atoms
        is_scored = np.isin(starts, series.starts(plan.stride))
        starts = starts[np.lexsort([plan.rng.random(len(starts)), ~is_scored])][:cap]
        channel_scores, residuals = self._judge(series, starts)
        scores = channel_scores * channels
        signatures = self.signatures.add(residuals, scores, self.usual_score, cap)
        return replace(self, signatures=signatures), None

    def _excuse(self, series: Series, starts: Ints, scores: Floats, residuals: Floats) -> Floats:
        """A known disturbance also bends the fit of other channels: judge those without it."""
        is_known, signals = self.signatures.excuse(series, residuals, scores, self.coder.tolerances)
        scores = np.where(is_known, 0, scores)
        again = np.flatnonzero(signals.any(axis=(1, 2)))
        if again.size:
            calmed = series.windows(starts[again]) - signals[again]
            second = self._channel_scores(series, calmed, self.coder.residuals(calmed))
            scores[again] = np.minimum(scores[again], second)
        return scores

    def _judge(
        self, series: Series, starts: Ints, own_starts: Ints | None = None
    ) -> tuple[Floats, Floats]:
        """Channel scores and residuals, before any feedback."""
        windows = series.windows(starts)
        residuals = self.coder.residuals(windows, own_starts)
        return self._channel_scores(series, windows, residuals), residuals

    def _channel_scores(self, series: Series, windows: Floats, residuals: Floats) -> Floats:
        tolerances = self.coder.tolerances
        return assess_residuals(
            series, residuals, tolerances, is_ratio=self.is_ratio
        ).channel_scores

    def _combine(self, channel_scores: Floats) -> Floats:
        return np.linalg.norm(channel_scores, np.inf if self.is_ratio else 2, axis=1)

    def _settle(self, trace: Trace) -> tuple[Self, Trace]:
        usual_score = float(np.nanmedian(trace.channel_scores.max(axis=1)))
        return replace(self, usual_score=usual_score), trace


@dataclass(frozen=True)
class FusedModel(LocalModel):
    """Scores several kinds of evidence from the local dictionary's residual and the window."""

    evidence: Evidence

    @classmethod
    def fit(cls, healthy: Series, plan: Plan) -> tuple[Self, Trace]:
        coder, starts = LocalCoder.fit(healthy, plan)
        measures = []

        def explain(own: Ints) -> Assessment:
            windows = healthy.windows(own)
            residuals = coder.residuals(windows, own)
            measures.append(measure(windows, residuals))
            return Assessment(np.zeros(len(own)), np.zeros((len(own), 1)), residuals)

        explained = (explain(starts[batch]) for batch in batches(healthy, len(starts)))
        residuals = Trace.gather(healthy, starts, explained).residuals
        evidence, column_scores = weigh_held_out(healthy, starts, np.vstack(measures))
        model = cls(coder, Signatures.none(healthy), False, 0.0, evidence)
        scores = healthy.per_channel(np.maximum, column_scores)
        trace = Trace.gather(healthy, starts, [Assessment(model._combine(scores), scores)])
        return model._settle(replace(trace, residuals=residuals))

    def _channel_scores(self, series: Series, windows: Floats, residuals: Floats) -> Floats:
        return series.per_channel(np.maximum, self.evidence.weigh(measure(windows, residuals)))

    def _combine(self, channel_scores: Floats) -> Floats:
        return np.linalg.norm(channel_scores, CHANNEL_NORM, axis=1)
