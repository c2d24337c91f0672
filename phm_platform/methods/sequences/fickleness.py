"""Pairs of flights that repeated maps put together no more and no less often than chance."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, as_integers
from phm_platform.methods.common.kernels import Ints
from phm_platform.methods.som import Grid


@dataclass(frozen=True)
class PairCounts:
    """For each item, how many of its pairs are attractive, repulsive and fickle."""

    attractive: Ints
    repulsive: Ints
    fickle: Ints

    @property
    def percentages(self) -> tuple[float, float, float]:
        """The shares of attractive, repulsive and fickle pairs among all of them."""
        totals = np.array([self.attractive.sum(), self.repulsive.sum(), self.fickle.sum()])
        attractive, repulsive, fickle = (100 * totals / max(totals.sum(), 1)).tolist()
        return attractive, repulsive, fickle


def chance_band(
    shape: tuple[int, int], n_maps: int, *, exact_chance: bool = False
) -> tuple[float, float]:
    """The shares of maps between which two neighbours could be so by chance, at the 5 % level.

    The band is ``A +- 1.96 sqrt(A (1 - A) / n_maps)`` (Faure 2018, section 6.4). She takes
    A = 9 / units, which ignores the grid's borders; `exact_chance` counts them.
    """
    grid = Grid(shape)
    chance = float((grid.distances <= 1).mean()) if exact_chance else min(9 / grid.n_units, 1.0)
    margin = 1.96 * math.sqrt(chance * (1 - chance) / as_count(n_maps, "n_maps"))
    return chance - margin, chance + margin


def count_pairs(
    units: ArrayLike,
    shape: tuple[int, int],
    *,
    landmark_units: ArrayLike | None = None,
    exact_chance: bool = False,
) -> PairCounts:
    """Sort pairs of items by how often independent maps put them in the same or adjacent units.

    A pair is attractive above the `chance_band`, repulsive below it, and fickle within.

    Parameters
    ----------
    units : array of shape (n_maps, n_items)
        Each item's unit on each map.
    shape
        The maps' rows and columns.
    landmark_units : array of shape (n_maps, n_landmarks), optional
        Pair the items with these instead of with each other.
    """
    own = as_integers(units, "units")
    others = own if landmark_units is None else as_integers(landmark_units, "units")
    is_adjacent = Grid(shape).distances <= 1
    for table in (own, others):
        is_on_grid = ((table >= 0) & (table < len(is_adjacent))).all()
        if not (is_on_grid and table.ndim == 2 and len(table) == len(own) > 0):
            raise InputError(f"Units must be those of a {shape} grid, with a row for each map.")
    together = np.zeros((own.shape[1], others.shape[1]), dtype=np.int32)
    for rows, columns in zip(own, others, strict=True):
        together += is_adjacent[:, columns][rows]
    shares = together / len(own)
    if landmark_units is None:
        np.fill_diagonal(shares, np.nan)
    low, high = chance_band(shape, len(own), exact_chance=exact_chance)
    kinds = shares > high, shares < low, (shares >= low) & (shares <= high)
    return PairCounts(*(is_of_kind.sum(axis=1) for is_of_kind in kinds))
