"""The relational map of flights, its classes, and the flights that it cannot settle."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Arrays, Bools, Floats, Ints
from phm_platform.methods.common.storage import Stored
from phm_platform.methods.sequences.fickleness import chance_band, count_pairs
from phm_platform.methods.sequences.matching import Packed, as_costs, match, pack
from phm_platform.methods.sequences.representative import draw_landmarks
from phm_platform.methods.som import Grid, RelationalMap, find_superclasses, suit_shape

_LEAST_FOR_FICKLENESS = 20
_FICKLE_QUANTILE = 0.975
_STEPS_PER_LANDMARK = 5  # of each repeated map
_BATCH = 256


@dataclass(frozen=True)
class Placement:
    """Where sequences fall on a `FlightMap`, an entry each.

    Attributes
    ----------
    units, classes
        The unit, numbered row by row from 0, and its class, from 0 for the largest.
    fickleness
        The share of its pairs with the landmarks that are fickle; NaN if it was not measured.
    is_fickle
        Whether that is more than for 97.5 % of the landmarks.
    """

    units: Ints
    classes: Ints
    fickleness: Floats
    is_fickle: Bools


class FlightMap(Estimator, Stored):
    """A relational map on optimal-matching distances (Faure 2018, sections 6.3.1 and 6.4).

    It learns from at most `max_landmarks` sequences, and places any other from its distances to
    those, so the time is linear in the fleet. Fickle means unstable on the map, not remote.

    Parameters
    ----------
    shape
        Rows and columns. The map of the classes shrinks to suit a small fleet.
    explained
        The share of the prototypes' inertia that the classes must explain.
    n_maps
        Independent maps that measure fickleness. 0, or fewer than 20 sequences, leaves it out.
    exact_chance
        See `chance_band`.
    max_landmarks, random_state
        The size and seed of the sample, and the seed of the maps.

    Attributes
    ----------
    landmarks_ : ndarray
        The indices of the sequences learned from.
    shape_ : (int, int)
        The grid of the classes' map.
    unit_classes_ : ndarray
        Each unit's class.
    pair_percentages_ : ndarray
        Attractive, repulsive and fickle pairs among the landmarks; NaN if not measured.
    """

    def __init__(
        self,
        shape: tuple[int, int] = (10, 10),
        explained: float = 0.6,
        n_maps: int = 100,
        exact_chance: bool = False,
        max_landmarks: int = 300,
        random_state: int | None = 0,
    ) -> None:
        self.shape = shape
        self.explained = explained
        self.n_maps = n_maps
        self.exact_chance = exact_chance
        self.max_landmarks = max_landmarks
        self.random_state = random_state

    def fit(self, sequences: Iterable[ArrayLike], substitution: ArrayLike, indel: float) -> Self:
        """Learn the maps. The arguments are those of `optimal_matching`, with symmetric costs."""
        self._costs, self._indel = as_costs(substitution, indel), float(indel)
        everything = pack(sequences, len(self._costs))
        if everything.lengths.size == 0:
            raise NotEnoughDataError("A flight map needs at least one sequence.")
        as_count(self.n_maps, "n_maps", 0)
        self.landmarks_ = draw_landmarks(
            everything.lengths.size, self.max_landmarks, self.random_state
        )
        self._sequences = pack(map(everything.sequence, self.landmarks_), len(self._costs))
        distances = match(self._sequences, self._sequences, self._costs, self._indel)

        self.shape_ = suit_shape(len(distances), Grid(self.shape).shape)
        main = RelationalMap(self.shape_, random_state=self.random_state).fit(distances)
        self.unit_classes_ = find_superclasses(main, self.explained).of_unit
        weights = [main.weights_, *self._repeat_maps(distances)]
        self._weights = np.vstack(weights).astype(np.float32)  # halves the stored model
        self._spreads = ((self._weights @ distances) * self._weights).sum(axis=1)
        self._landmark_units = self._winners(distances)[1]

        self.pair_percentages_, self._fickle_above = np.full(3, np.nan), np.nan
        if len(weights) > 1:
            pairs = count_pairs(self._landmark_units, self.shape, exact_chance=self.exact_chance)
            self.pair_percentages_ = np.array(pairs.percentages)
            self._fickle_above = float(np.quantile(pairs.fickle / len(distances), _FICKLE_QUANTILE))
        return self

    def place(self, sequences: Iterable[ArrayLike]) -> Placement:
        """Place each sequence, whatever the others are."""
        self._require_fit()
        packed = pack(sequences, len(self._costs))
        units = np.empty(packed.lengths.size, dtype=np.int64)
        fickleness = np.full(units.size, np.nan)
        for first in range(0, units.size, _BATCH):
            batch = np.arange(first, min(first + _BATCH, units.size))
            distances = match(packed.take(batch), self._sequences, self._costs, self._indel)
            units[batch], repeated = self._winners(distances)
            if len(repeated):
                pairs = count_pairs(
                    repeated,
                    self.shape,
                    landmark_units=self._landmark_units,
                    exact_chance=self.exact_chance,
                )
                fickleness[batch] = pairs.fickle / self.landmarks_.size
        classes = self.unit_classes_[units]
        return Placement(units, classes, fickleness, fickleness > self._fickle_above)

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        fitted = cls()
        fitted.shape, fitted.shape_ = map(tuple, arrays["shapes"].tolist())
        exact_chance, fitted._indel, fitted._fickle_above = arrays["scalars"].tolist()
        fitted.exact_chance, fitted._costs = bool(exact_chance), arrays["substitution"]
        fitted.landmarks_, fitted.unit_classes_ = arrays["landmarks"], arrays["unit_classes"]
        fitted._sequences = Packed.of(arrays["codes"], arrays["lengths"])
        fitted._weights, fitted._spreads = arrays["weights"], arrays["spreads"]
        fitted._landmark_units = arrays["landmark_units"]
        fitted.pair_percentages_ = arrays["pair_percentages"]
        return fitted

    def _repeat_maps(self, distances: Floats) -> list[Floats]:
        if self.n_maps == 0 or len(distances) < _LEAST_FOR_FICKLENESS:
            return []
        if chance_band(self.shape, self.n_maps, exact_chance=self.exact_chance)[0] <= 0:
            message = f"With only {self.n_maps} maps no pair can be repulsive: raise n_maps."
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        n_steps = _STEPS_PER_LANDMARK * max(len(distances), self.shape[0] * self.shape[1])
        seeds = (
            np.random.default_rng(self.random_state).integers(2**32, size=int(self.n_maps)).tolist()
        )
        maps = (RelationalMap(self.shape, n_steps, random_state=seed) for seed in seeds)
        return [each.fit(distances).weights_ for each in maps]

    def _winners(self, distances: Floats) -> tuple[Ints, Ints]:
        """Each row's unit on the classes' map, and its units on the others, a row for each map."""
        # Rounding keeps ties from being broken by the way that a batch's product is summed.
        squared = (distances @ self._weights.T - self._spreads / 2).round(8)
        main, repeated = np.split(squared, [self.unit_classes_.size], axis=1)
        by_map = repeated.reshape(len(squared), -1, self.shape[0] * self.shape[1])
        return main.argmin(axis=1), by_map.argmin(axis=2).T
