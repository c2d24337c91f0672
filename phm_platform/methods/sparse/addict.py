"""ADDICT and its grouped and weighted forms, on a fixed dictionary (Pilastre 2020, chapter 2)."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.admm import Decomposition, decompose
from phm_platform.methods.sparse.dictionaries import (
    learn_ksvd,
    learn_online,
    select_atoms,
    unit_norm,
)
from phm_platform.methods.sparse.discrete import CONTEXT_MISMATCH_SHARE, match_states
from phm_platform.methods.sparse.model import (
    Plan,
    SplitModel,
    assess_residuals,
    batches,
    tuning_starts,
)
from phm_platform.methods.sparse.options import MethodOptions
from phm_platform.methods.sparse.series import Series, spread_sample
from phm_platform.methods.sparse.trace import Assessment, Trace
from phm_platform.methods.sparse.tuning import tune_tolerances

_DEFAULT_ATOMS = 1000
_DEFAULT_SPARSITY = 0.01
_CANDIDATES_PER_ATOM = 3
_DISCRETE_ALARM_SHARE = 0.002  # of healthy windows: they count towards the false-alarm rate
_DISCRETE_ALARM_SCORE = 1e9  # ranks such a window above all others
_WEIGHT_OFFSET = 0.8  # alpha in section 2.4.2


@dataclass(frozen=True)
class Addict(SplitModel):
    """One tolerance for all discrete channels, and one for all continuous channels.

    Attributes
    ----------
    states : array of shape (n_atoms, n_discrete_columns, window + 2 max_shift)
    atoms : array of shape (n_atoms, n_continuous, window)
    is_mixed : bool
        Whether atom ``l`` has the states ``states[l]``. Learned atoms have none.
    tolerances : array of shape (n_channels,)
    """

    states: Floats
    atoms: Floats
    is_mixed: bool
    tolerances: Floats
    sparsity: float
    is_ratio: bool

    shares_tolerances: ClassVar[bool] = True

    @classmethod
    def train(cls, training: Series, tuning: Series, held_out: Series, plan: Plan) -> Self:
        options = plan.options
        sparsity = options.sparsity or _DEFAULT_SPARSITY
        states, atoms = _build_dictionary(training, sparsity, plan)
        is_mixed = options.dictionary in ("random", "selection")
        untuned = np.where(training.is_discrete, 1, np.inf)
        model = cls(held_out, states, atoms, is_mixed, untuned, sparsity, options.score == "ratio")
        windows = tuning.windows(tuning_starts(tuning, plan.rng))
        norms = tuning.channel_norms(model._explain(tuning, windows)[0])
        return replace(model, tolerances=cls._tune(tuning, norms, options))

    def assess(self, series: Series, starts: Ints) -> Assessment:
        residuals, tolerances, is_discrete_alarm = self._explain(series, series.windows(starts))
        found = assess_residuals(series, residuals, tolerances, is_ratio=self.is_ratio)
        # The discrete step passes or fails, and a window that fails is not coded.
        is_judged = is_discrete_alarm[:, None] == series.is_discrete
        channel_scores = np.where(is_judged, found.channel_scores, 0)
        ratios = series.channel_norms(residuals) / tolerances
        channel_scores[is_judged & series.is_discrete & (ratios > 1)] += _DISCRETE_ALARM_SCORE
        scores = np.linalg.norm(channel_scores, np.inf if self.is_ratio else 2, axis=1)
        return Assessment(scores, channel_scores, residuals)

    def learn(
        self, series: Series, starts: Ints, plan: Plan, channels: Bools
    ) -> tuple[Self, Trace | None]:
        """Append the windows as atoms, evicting the least used beyond the cap (section 4.2.2)."""
        options = plan.options
        starts = spread_sample(starts, options.max_learned_atoms, plan.rng)
        states, atoms = _cut_atoms(series, starts, options.max_shift)
        cap = (options.n_atoms or _DEFAULT_ATOMS) + options.max_learned_atoms
        kept = np.arange(len(self.atoms))
        if len(kept) + len(atoms) > cap:
            windows = self.held_out.windows(tuning_starts(self.held_out, plan.rng))
            kept = np.sort(np.argsort(self._usage(windows), kind="stable")[len(atoms) - cap :])
        model = replace(
            self,
            states=np.concatenate([self.states[kept], states]),
            atoms=np.concatenate([self.atoms[kept], unit_norm(atoms)]),
        )
        return model, model.rehearse(plan)

    @classmethod
    def _tune(cls, series: Series, norms: Floats, options: MethodOptions) -> Floats:
        discrete, continuous = np.split(norms, [series.n_discrete], axis=1)
        if options.discrete_tolerance is not None:
            states = np.full(series.n_discrete, options.discrete_tolerance)
        else:
            if cls.shares_tolerances:
                discrete = np.broadcast_to(
                    discrete.max(1, keepdims=True, initial=0), discrete.shape
                )
            quantile = 1 - _DISCRETE_ALARM_SHARE / max(series.n_discrete, 1)
            states = np.maximum(tune_tolerances(discrete, options.tuning, quantile=quantile), 1)
        values = tune_tolerances(continuous, options.tuning, is_shared=cls.shares_tolerances)
        names = series.channels[series.n_discrete :].tolist()
        if unknown := [name for name in options.channel_weights if name not in names]:
            raise InputError(f"{unknown[0]!r} has a weight, but is not a continuous channel.")
        weights = [options.channel_weights.get(name, 1.0) for name in names]
        return np.concatenate([states, values * weights])

    def _explain(self, series: Series, windows: Floats) -> tuple[Floats, Floats, Bools]:
        """Residuals, each window's tolerances, and whether its states match no atom."""
        states, values = np.split(windows, [series.n_discrete_columns], axis=1)
        match = match_states(series, states, self.states, self.tolerances[: series.n_discrete])
        tolerances = np.tile(self.tolerances, (len(windows), 1))
        if values.size:
            found, tolerances[:, series.n_discrete :] = self._decompose(
                values, self.tolerances[series.n_discrete :], self._allowed(series, states)
            )
            values = found.residuals
        return np.hstack([match.residuals, values]), tolerances, match.ratios.min(axis=1) > 1

    def _allowed(self, series: Series, states: Floats) -> Bools | None:
        """The atoms of a like discrete context: a wider choice than the alarm's tolerance gives."""
        if not (self.is_mixed and series.n_discrete):
            return None
        tolerances = np.maximum(self.tolerances[: series.n_discrete], _selection_tolerance(series))
        return match_states(series, states, self.states, tolerances).ratios <= 1

    def _decompose(
        self, values: Floats, tolerances: Floats, allowed: Bools | None
    ) -> tuple[Decomposition, Floats]:
        """The continuous step, and the tolerances that it used."""
        found = decompose(
            values.astype(np.float32),
            self.atoms,
            sparsity=self.sparsity,
            tolerances=tolerances,
            allowed=allowed,
        )
        return found, tolerances

    def _usage(self, windows: Floats) -> Floats:
        """How much of these healthy windows each atom explains."""
        series = self.held_out
        states, values = np.split(windows, [series.n_discrete_columns], axis=1)
        if not values.size:
            return (match_states(series, states, self.states, self.tolerances).ratios <= 1).sum(0)
        tolerances = self.tolerances[series.n_discrete :]
        found, _ = self._decompose(values, tolerances, self._allowed(series, states))
        return abs(found.codes).sum(axis=0)


class GroupAddict(Addict):
    """One tolerance per channel (section 2.4.1)."""

    shares_tolerances = False


class WeightedAddict(Addict):
    """A channel whose shape is well matched is tolerated more (section 2.4.2)."""

    def _decompose(
        self, values: Floats, tolerances: Floats, allowed: Bools | None
    ) -> tuple[Decomposition, Floats]:
        """Solve, weigh and solve again, so that each problem is convex."""
        found, _ = super()._decompose(values, tolerances, allowed)
        if np.isinf(tolerances).all():
            return found, tolerances
        weights = correlation_weights(values, values - found.residuals)
        return super()._decompose(values, weights * tolerances, allowed)


def correlation_weights(signals: Floats, reconstructions: Floats) -> Floats:
    """``1 / (1 + alpha - correlation)^2`` per window and channel; 1 if either is constant."""
    first, second = (x - x.mean(axis=2, keepdims=True) for x in (signals, reconstructions))
    varies = (np.ptp(signals, axis=2) > 0) & (np.ptp(reconstructions, axis=2) > 0)
    scale = np.linalg.norm(first, axis=2) * np.linalg.norm(second, axis=2)
    correlations = (first * second).sum(axis=2) / np.where(varies, scale, 1)
    return np.where(varies, (1 + _WEIGHT_OFFSET - correlations) ** -2, 1)


def _selection_tolerance(series: Series) -> float:
    return float(np.sqrt(CONTEXT_MISMATCH_SHARE * series.window))


def _cut_atoms(series: Series, starts: Ints, max_shift: int) -> tuple[Floats, Floats]:
    """States with a margin for shifts (the edge's state beyond a stretch), and continuous parts."""
    stretches = series.stretches()
    own = stretches[np.searchsorted(stretches[:, 0], starts, side="right") - 1]
    rows = starts[:, None] + np.arange(-max_shift, series.window + max_shift)
    states = series.values[rows.clip(own[:, :1], own[:, 1:] - 1), : series.n_discrete_columns]
    return states.transpose(0, 2, 1), series.windows(starts)[:, series.n_discrete_columns :]


def _build_dictionary(training: Series, sparsity: float, plan: Plan) -> tuple[Floats, Floats]:
    options, seed = plan.options, int(plan.rng.integers(2**32))
    n_atoms = options.n_atoms or _DEFAULT_ATOMS
    starts = spread_sample(training.starts(), n_atoms, plan.rng)
    states, atoms = _cut_atoms(training, starts, options.max_shift)
    if options.dictionary == "random" or not atoms.size:
        return states, unit_norm(atoms)
    candidates = spread_sample(training.starts(), _CANDIDATES_PER_ATOM * n_atoms, plan.rng)
    all_states, values = _cut_atoms(training, candidates, options.max_shift)
    signals = values.reshape(len(values), -1)
    if options.dictionary == "k-svd":
        return states, learn_ksvd(signals, n_atoms, random_state=seed).reshape(atoms.shape)
    if options.dictionary == "online":
        learned = learn_online(signals, n_atoms, sparsity=sparsity, random_state=seed)
        return states, learned.reshape(atoms.shape)
    chosen = select_atoms(signals, n_atoms, sparsity=sparsity, random_state=seed)
    # The vote ignores states, so add the windows whose states no chosen atom resembles.
    tolerances = np.full(training.n_discrete, _selection_tolerance(training))
    for batch in batches(training, len(candidates)):
        windows = training.windows(candidates[batch])[:, : training.n_discrete_columns]
        ratios = match_states(training, windows, all_states[chosen], tolerances).ratios
        chosen = np.append(chosen, batch.start + np.flatnonzero(ratios.min(axis=1) > 1))
    return all_states[chosen], unit_norm(values[chosen])
