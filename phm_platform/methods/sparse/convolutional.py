"""C-ADDICT: a few filters, placed anywhere in time, explain all channels (Pilastre 2020, 3.3)."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.sparse.dictionaries import unit_norm
from phm_platform.methods.sparse.filters import decompose_convolutional, learn_filters
from phm_platform.methods.sparse.model import (
    Plan,
    SplitModel,
    assess_residuals,
    tuning_starts,
)
from phm_platform.methods.sparse.series import Series, spread_sample
from phm_platform.methods.sparse.trace import Assessment, Trace
from phm_platform.methods.sparse.tuning import tune_tolerances

_DEFAULT_FILTERS = 32
_DEFAULT_SPARSITY = 0.2
_FILTERS_PER_FALSE_ALARM = 8
_MOST_TRAINING_BLOCKS = 8
# In windows. Convolution by FFT wraps round, so each block has margins that are thrown away.
_CORE, _MARGIN = 15, 2


@dataclass(frozen=True)
class ConvolutionalAddict(SplitModel):
    """Filters of shape (n_filters, n_columns, window), for columns less their `means`."""

    means: Floats
    filters: Floats
    tolerances: Floats
    sparsity: float
    is_ratio: bool

    @classmethod
    def train(cls, training: Series, tuning: Series, held_out: Series, plan: Plan) -> Self:
        options, means = plan.options, np.nanmean(training.values, axis=0)
        no_filters = np.empty((0, len(means), training.window))
        untuned = np.full(len(training.widths), np.inf)
        sparsity = options.sparsity or _DEFAULT_SPARSITY
        model = cls(held_out, means, no_filters, untuned, sparsity, options.score == "ratio")
        model = model._grow(training, training.starts(), options.n_atoms or _DEFAULT_FILTERS, plan)
        norms = tuning.channel_norms(model._residuals(tuning, tuning_starts(tuning, plan.rng)))
        return replace(model, tolerances=tune_tolerances(norms, options.tuning))

    def assess(self, series: Series, starts: Ints) -> Assessment:
        residuals = self._residuals(series, starts)
        return assess_residuals(series, residuals, self.tolerances, is_ratio=self.is_ratio)

    def learn(
        self, series: Series, starts: Ints, plan: Plan, channels: Bools
    ) -> tuple[Self, Trace | None]:
        """Add a few filters, learned with the others frozen; the oldest added make room."""
        n_original = plan.options.n_atoms or _DEFAULT_FILTERS
        room = min(plan.options.max_learned_atoms, n_original)
        n_new = min(_FILTERS_PER_FALSE_ALARM, room)
        n_evicted = max(len(self.filters) + n_new - n_original - room, 0)
        kept = np.delete(self.filters, np.s_[n_original : n_original + n_evicted], axis=0)
        model = replace(self, filters=kept)._grow(series, starts, n_new, plan)
        return model, model.rehearse(plan)

    def _grow(self, series: Series, starts: Ints, n_filters: int, plan: Plan) -> Self:
        """Add filters that start as some of these windows, and learn them on the rows around."""
        seeds = series.windows(spread_sample(starts, n_filters, plan.rng)) - self.means[:, None]
        if len(self.filters):
            # Beyond the marked rows may lie true anomalies, which must not be learned.
            series = series.between(starts[0], starts[-1] + series.window)
            starts = starts - starts[0]
        rows, _, _ = _blocks(series, starts)
        rows = spread_sample(rows, _MOST_TRAINING_BLOCKS, plan.rng)
        filters = learn_filters(
            (series.values[rows] - self.means).mT,
            np.concatenate([self.filters, unit_norm(seeds)]),
            sparsity=self.sparsity,
            n_frozen=len(self.filters),
        )
        return replace(self, filters=filters)

    def _residuals(self, series: Series, starts: Ints) -> Floats:
        rows, block, offset = _blocks(series, starts)
        found = decompose_convolutional(
            (series.values[rows] - self.means).mT.astype(np.float32),
            self.filters,
            sparsity=self.sparsity,
            tolerances=np.repeat(self.tolerances, series.widths),
        )
        places = offset[:, None] + np.arange(series.window)
        return found.residuals[block[:, None], :, places].mT.astype(float)


def _blocks(series: Series, starts: Ints) -> tuple[Ints, Ints, Ints]:
    """The rows of the blocks that hold these windows, and each window's block and place in it.

    Blocks are laid from the start of each stretch, whose rows are reflected at its ends.
    """
    stretches, window = series.stretches(), series.window
    first, end = stretches[np.searchsorted(stretches[:, 0], starts, side="right") - 1].T
    cores = starts - (starts - first) % (_CORE * window)
    origins, example, block = np.unique(cores, return_index=True, return_inverse=True)
    first, length = first[example, None], (end - first)[example, None]
    reach = np.arange(-_MARGIN * window, (_CORE + 1 + _MARGIN) * window)
    folded = (origins[:, None] + reach - first) % (2 * length)
    rows = first + np.minimum(folded, 2 * length - 1 - folded)
    return rows, block, starts - cores + _MARGIN * window
