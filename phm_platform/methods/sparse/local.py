"""The local dictionary: each window is coded on the healthy windows nearest to it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.sparse.calibration import Calibration
from phm_platform.methods.sparse.discrete import CONTEXT_MISMATCH_SHARE
from phm_platform.methods.sparse.evidence import Evidence, measure, weigh_held_out
from phm_platform.methods.sparse.model import (
    MOST_TUNING_WINDOWS,
    Assessment,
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
from phm_platform.methods.sparse.tuning import tune_tolerances

_N_NEIGHBOURS = 40
_DEFAULT_SPARSITY = 0.05
_MISLEADING_TOLERANCES = 3  # a channel this far off has spoiled the choice of neighbours
# The maximum misses a fault that shows a little in several channels, and the Euclidean norm
# drowns a fault of one channel in the noise of the others.
_CHANNEL_NORM = 3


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

        A faulty channel attracts neighbours that suit no other channel. Such a window gets a
        second search by a distance that tolerates this, kept if fewer channels are left far off.
        """
        healthy = self.index.healthy
        residuals = self._code(windows, self.index.search(windows, _N_NEIGHBOURS, own_starts))
        ratios = healthy.channel_norms(residuals) / self.tolerances
        again = np.flatnonzero(ratios.max(axis=1) > _MISLEADING_TOLERANCES)
        if again.size and len(self.tolerances) > 1:
            neighbours = self.index.search(
                windows[again],
                _N_NEIGHBOURS,
                None if own_starts is None else own_starts[again],
                np.repeat(self.tolerances, healthy.widths),
            )
            second = self._code(windows[again], neighbours)
            second_ratios = healthy.channel_norms(second) / self.tolerances
            is_better = np.log1p(second_ratios**2).sum(1) < np.log1p(ratios[again] ** 2).sum(1)
            residuals[again[is_better]] = second[is_better]
        return residuals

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
    """Scores the size of the local dictionary's residual, as G-ADDICT does."""

    coder: LocalCoder
    signatures: Signatures
    is_ratio: bool

    @classmethod
    def fit(cls, healthy: Series, plan: Plan) -> tuple[Self, Calibration]:
        coder, starts = LocalCoder.fit(healthy, plan)
        model = cls(coder, Signatures.none(healthy), plan.options.score == "ratio")
        channel_scores = np.vstack(
            [
                model._judge(healthy, starts[batch], own_starts=starts[batch])[0]
                for batch in batches(healthy, len(starts))
            ]
        )
        return model, model._calibration(channel_scores, starts)

    def assess(self, series: Series, starts: Ints) -> Assessment:
        channel_scores, residuals = self._judge(series, starts)
        if len(self.signatures.ranks):
            channel_scores = self._excuse(series, starts, channel_scores, residuals)
        return Assessment(self._combine(channel_scores), channel_scores, residuals)

    def learn(
        self, series: Series, starts: Ints, plan: Plan, calibration: Calibration
    ) -> tuple[Self, Calibration]:
        """Learned signatures only ever lower a score, so the calibration still holds."""
        cap = plan.options.max_learned_atoms
        is_scored = np.isin(starts, series.starts(plan.stride))
        starts = starts[np.lexsort([plan.rng.random(len(starts)), ~is_scored])][:cap]
        channel_scores, residuals = self._judge(series, starts)
        usual_score = float(np.median(calibration.worst_channel_scores))
        signatures = self.signatures.add(residuals, channel_scores, usual_score, cap)
        return replace(self, signatures=signatures), calibration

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

    def _calibration(self, channel_scores: Floats, starts: Ints) -> Calibration:
        window = self.coder.index.healthy.window
        scores = self._combine(channel_scores)
        return Calibration.from_windows(scores, channel_scores, starts, window)


@dataclass(frozen=True)
class FusedModel(LocalModel):
    """Scores several kinds of evidence from the local dictionary's residual and the window."""

    evidence: Evidence

    @classmethod
    def fit(cls, healthy: Series, plan: Plan) -> tuple[Self, Calibration]:
        coder, starts = LocalCoder.fit(healthy, plan)
        measures = []
        for batch in batches(healthy, len(starts)):
            windows = healthy.windows(starts[batch])
            measures.append(measure(windows, coder.residuals(windows, starts[batch])))
        evidence, column_scores = weigh_held_out(healthy, starts, np.vstack(measures))
        model = cls(coder, Signatures.none(healthy), is_ratio=False, evidence=evidence)
        return model, model._calibration(healthy.per_channel(np.maximum, column_scores), starts)

    def _channel_scores(self, series: Series, windows: Floats, residuals: Floats) -> Floats:
        return series.per_channel(np.maximum, self.evidence.weigh(measure(windows, residuals)))

    def _combine(self, channel_scores: Floats) -> Floats:
        return np.linalg.norm(channel_scores, _CHANNEL_NORM, axis=1)
