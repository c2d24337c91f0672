"""Maps on items that are known only through their dissimilarities or a kernel."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats, as_table
from phm_platform.methods.common.kernels import Arrays, Floats, Ints, vector_kernel
from phm_platform.methods.som.base import NEGLIGIBLE, BaseMap, Schedule

_BLOCK_STEPS = 48
_SYMMETRY_TOLERANCE = 1e-6


class RelationalMap(BaseMap):
    """The online map on a dissimilarity matrix M (Faure 2018, section 4.2.3).

    A prototype is a convex combination ``w`` of the training items, and item ``i`` lies at the
    squared distance ``(M w)[i] - w' M w / 2`` from it. That can be negative when M is not
    Euclidean, and is not clipped. On squared Euclidean distances the result is the
    `SelfOrganizingMap` of the same seed. A step costs items x units operations.

    The parameters and attributes are those of `SelfOrganizingMap`, without `trainer`, and with
    `weights_`, shape (units, training items), in place of `prototypes_`.
    """

    def fit(self, dissimilarities: ArrayLike, /, y: object = None) -> Self:
        """Learn from a symmetric, non-negative matrix with a zero diagonal."""
        matrix = _as_symmetric(dissimilarities, "dissimilarities")
        rounding = _SYMMETRY_TOLERANCE * matrix.max(initial=0.0)
        if (matrix < -rounding).any() or (matrix.diagonal() > rounding).any():
            raise InputError("Dissimilarities must not be negative, and zero on the diagonal.")
        self._learn_columns(dissimilarities)
        return self._fit(matrix)

    def squared_distances(self, dissimilarities: ArrayLike, /) -> Floats:
        """Place items given their dissimilarities to the training items, a row each."""
        rows = self._as_rows(dissimilarities, "dissimilarities")
        return self._distances_from(rows)

    def prototype_distances(self) -> Floats:
        """The squared distance between every two prototypes, clipped at zero."""
        self._require_fit()
        spreads = self._products.diagonal()
        return np.maximum(self._products - (spreads[:, None] + spreads) / 2, 0.0)

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        som = super()._from_first_format(arrays)
        som.weights_, som._products = arrays["weights"], arrays["products"]
        return som

    def _as_rows(self, values: ArrayLike, what: str) -> Floats:
        values = self._match_columns(values, what)
        return as_table(values, what, width=self.weights_.shape[1], finite=True)

    def _distances_from(self, rows: Floats) -> Floats:
        return rows @ self.weights_.T - self._products.diagonal() / 2

    def _train(self, items: Floats, schedule: Schedule) -> Floats:
        # A block of steps needs M w only for the items that it shows. One matrix product gives
        # that, several times as fast as updating M w for all items at every step.
        weights = np.zeros((len(items), self.grid_.n_units))
        weights[schedule.first_items, np.arange(self.grid_.n_units)] = 1.0
        spreads = np.zeros(self.grid_.n_units)
        for first in range(0, len(schedule.draws), _BLOCK_STEPS):
            block = slice(first, first + _BLOCK_STEPS)
            draws, pulls = schedule.draws[block], schedule.pulls[schedule.stages[block]]
            rows = items[draws]
            shares = rows @ weights
            _play_block(rows, draws, pulls, self.grid_.distances, shares, spreads)
            _apply_block(draws, shares, weights)
        products = weights.T @ items @ weights
        self.weights_: Floats = weights.T
        self._products: Floats = (products + products.T) / 2
        return self._distances_from(items)


class KernelMap(RelationalMap):
    """The online map in the feature space of a kernel K (Faure 2018, section 4.2.2).

    It is the `RelationalMap` on the squared distances ``K[i, i] + K[j, j] - 2 K[i, j]``, with
    the same parameters and attributes.
    """

    def fit(self, similarities: ArrayLike, /, y: object = None) -> Self:
        """Learn from a symmetric, positive semi-definite kernel matrix."""
        matrix = _as_symmetric(similarities, "kernel values")
        self._learn_columns(similarities)
        self._norms: Floats = matrix.diagonal().copy()
        return self._fit(self._norms[:, None] + self._norms - 2 * matrix)

    def squared_distances(self, similarities: ArrayLike, /, own: ArrayLike = 0.0) -> Floats:
        """Place items given their kernel values with the training items, a row each.

        `own` is each item's kernel value with itself. It shifts a whole row, so the nearest
        unit does not depend on it.
        """
        rows, own = (
            self._as_rows(similarities, "kernel values"),
            as_floats(own, "own kernel values"),
        )
        return self._distances_from(np.reshape(own, (-1, 1)) + self._norms - 2 * rows)

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        som = super()._from_first_format(arrays)
        som._norms = arrays["norms"]
        return som


def _as_symmetric(values: ArrayLike, what: str) -> Floats:
    matrix = as_table(values, what, finite=True)
    if matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"The {what} must form a square matrix, not one of {matrix.shape}.")
    rounding = _SYMMETRY_TOLERANCE * np.abs(matrix).max(initial=0.0)
    if (np.abs(matrix - matrix.T) > rounding).any():
        raise InputError(f"The {what} must be symmetric.")
    return matrix


@vector_kernel
def _play_block(
    rows: Floats,
    draws: Ints,
    pulls: Floats,
    grid_distances: NDArray[np.uint32],
    table: Floats,
    spreads: Floats,
) -> None:
    """Play a block of steps, keeping `spreads`, which is w' M w by unit, up to date.

    Row ``t`` of `table` comes in as (M w)[draws[t]] by unit, and leaves as step ``t``'s pulls.
    """
    n_steps, n_units = table.shape
    for step in range(n_steps):
        current = table[step]
        winner, least = 0, np.inf
        for unit in range(n_units):
            if current[unit] - 0.5 * spreads[unit] < least:
                winner, least = unit, current[unit] - 0.5 * spreads[unit]
        for unit in range(n_units):
            pull = pulls[step, grid_distances[winner, unit]]
            spreads[unit] = (1 - pull) * ((1 - pull) * spreads[unit] + 2 * pull * current[unit])
            current[unit] = pull
        for later in range(step + 1, n_steps):
            between, waiting = rows[step, draws[later]], table[later]
            for unit in range(n_units):
                waiting[unit] += current[unit] * (between - waiting[unit])


@vector_kernel
def _apply_block(draws: Ints, pulls: Floats, weights: Floats) -> None:
    """Move `weights`, shape (items, units), as the steps of a block did one after another."""
    n_items, n_units = weights.shape
    kept = np.ones(n_units)
    for step in range(len(draws) - 1, -1, -1):
        for unit in range(n_units):
            pull = pulls[step, unit]
            pulls[step, unit] = pull * kept[unit]
            kept[unit] *= 1 - pull
    for item in range(n_items):
        for unit in range(n_units):
            weight = weights[item, unit] * kept[unit]
            weights[item, unit] = weight if weight > NEGLIGIBLE else 0.0
    for step in range(len(draws)):
        for unit in range(n_units):
            weights[draws[step], unit] += pulls[step, unit]
