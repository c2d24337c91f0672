"""The map on feature vectors: a MiniSom map, trained by a compiled loop."""

from typing import TYPE_CHECKING, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phm_platform.methods.common.inputs import as_table, require_choice
from phm_platform.methods.common.kernels import Arrays, Floats, Ints, kernel
from phm_platform.methods.som.base import BaseMap, Neighbourhood, Schedule
from phm_platform.methods.som.grid import Topology

if TYPE_CHECKING:
    from minisom import MiniSom

Trainer = Literal["compiled", "minisom"]


class SelfOrganizingMap(BaseMap):
    """Kohonen's online map on the rows of a matrix (Faure 2018, section 4.2.1).

    Prototypes start on random rows. Each step shows one row and pulls every prototype towards
    it, the harder the nearer its unit is to the winner. The learning rate decays from 0.5 to
    0.02, and the radius from half the longer side to 0.3. Columns are used as they are: scale
    them first.

    Parameters
    ----------
    shape : (int, int)
        Rows and columns of units.
    n_steps : int, optional
        Steps of one run. By default 20 for each item, or for each unit if those are more.
    n_restarts : int
        Runs from different starts; the one with the least quantisation error is kept.
    random_state : int or None
        Seed of the starts and of the order in which items are shown.
    topology : {"rectangular", "cylinder", "torus"}
        Which edges of the grid are joined.
    neighbourhood : {"gaussian", "step"}
        How the pull falls with the distance on the grid.
    trainer : {"compiled", "minisom"}
        Whose loop finds the winners and moves the weights. Both give the same map.

    Attributes
    ----------
    prototypes_ : ndarray (units, features)
    grid_ : Grid
    labels_ : ndarray (items,)
        The unit of each training item.
    counts_ : ndarray (units,)
        The training items of each unit.
    quantisation_error_ : float
        Mean squared distance from a training item to its prototype.
    topographic_error_ : float
        Share of the training items whose two nearest units are not adjacent.

    Examples
    --------
    >>> som = SelfOrganizingMap((1, 2)).fit([[0.0], [0.1], [5.0], [5.1]])
    >>> som.counts_.tolist()
    [2, 2]
    """

    def __init__(
        self,
        shape: tuple[int, int] = (11, 11),
        n_steps: int | None = None,
        n_restarts: int = 1,
        random_state: int | None = 0,
        *,
        topology: Topology = "rectangular",
        neighbourhood: Neighbourhood = "gaussian",
        trainer: Trainer = "compiled",
    ) -> None:
        super().__init__(
            shape, n_steps, n_restarts, random_state, topology=topology, neighbourhood=neighbourhood
        )
        self.trainer = trainer

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Learn from the rows of `X`, shape (items, features), which must all be finite."""
        require_choice("trainer", self.trainer, Trainer)
        items = as_table(X, "features", finite=True)
        self._learn_columns(X)
        return self._fit(items)

    def squared_distances(self, X: ArrayLike, /) -> Floats:
        """The squared Euclidean distance from each row to each prototype, (items, units)."""
        X = self._match_columns(X, "features")
        items = as_table(X, "features", width=self.prototypes_.shape[1], finite=True)
        return _squared_distances(items, self.prototypes_.T.copy())

    def prototype_distances(self) -> Floats:
        """The squared distance between every two prototypes, shape (units, units)."""
        self._require_fit()
        return self.squared_distances(self.prototypes_)

    def to_minisom(self) -> "MiniSom":
        """The fitted map as a `minisom.MiniSom`, for its winners, win maps and other tools."""
        self._require_fit()
        return self._minisom_on(self.prototypes_)

    def u_matrix(self) -> Floats:
        """Each prototype's mean distance to its neighbours, over the largest; shaped as the grid.

        This is MiniSom's distance map, which does not look across joined edges.
        """
        if not self.prototype_distances().any():
            return np.zeros(self.shape)
        return self.to_minisom().distance_map(scaling="mean")

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        som = super()._from_first_format(arrays)
        som.prototypes_ = arrays["prototypes"]
        return som

    def _train(self, items: Floats, schedule: Schedule) -> Floats:
        if self.trainer == "minisom":
            self.prototypes_: Floats = self._train_with_minisom(items, schedule)
        else:
            weights = items[schedule.first_items].T.copy()
            distances = self.grid_.distances
            _train(items, weights, schedule.draws, schedule.stages, schedule.pulls, distances)
            self.prototypes_ = weights.T.copy()
        return self.squared_distances(items)

    def _train_with_minisom(self, items: Floats, schedule: Schedule) -> Floats:
        network = self._minisom_on(items[schedule.first_items])
        steps_from = self.grid_.distances.reshape(*self.shape, *self.shape)
        for step, (item, stage) in enumerate(zip(schedule.draws, schedule.stages, strict=True)):
            pulls = schedule.pulls[stage]
            network.neighborhood = lambda winner, _, pulls=pulls: pulls[steps_from[winner]]
            network.update(items[item], network.winner(items[item]), step, len(schedule.draws))
        return network.get_weights().reshape(self.grid_.n_units, -1)

    def _minisom_on(self, prototypes: Floats) -> "MiniSom":
        from minisom import MiniSom

        network = MiniSom(*self.shape, prototypes.shape[1], decay_function=_constant_rate)
        network.get_weights()[:] = prototypes.reshape(*self.shape, -1)
        return network


def _constant_rate(*_: float) -> float:
    """The schedule's pulls include the learning rate, so MiniSom's own is held at 1."""
    return 1.0


# Both kernels hold the weights as (features, units), so that inner loops run along the units.


@kernel
def _train(
    items: Floats,
    weights: Floats,
    draws: Ints,
    stages: Ints,
    pulls: Floats,
    grid_distances: NDArray[np.uint32],
) -> None:
    """Train `weights` in place. One sweep applies a step's pull and measures the next item."""
    n_features, n_units = weights.shape
    pull = np.zeros(n_units)
    squared = np.zeros(n_units)
    shown = draws[0]
    for step in range(len(draws) + 1):
        following = draws[min(step, len(draws) - 1)]
        for feature in range(n_features):
            target, probe = items[shown, feature], items[following, feature]
            row = weights[feature]
            for unit in range(n_units):
                weight = row[unit] + pull[unit] * (target - row[unit])
                row[unit] = weight
                squared[unit] += (probe - weight) * (probe - weight)
        if step == len(draws):
            break
        winner, least = 0, np.inf
        for unit in range(n_units):
            if squared[unit] < least:
                winner, least = unit, squared[unit]
        by_distance, steps = pulls[stages[step]], grid_distances[winner]
        for unit in range(n_units):
            pull[unit] = by_distance[steps[unit]]
            squared[unit] = 0.0
        shown = following


@kernel
def _squared_distances(items: Floats, weights: Floats) -> Floats:
    """Direct sums: unlike a matrix product, exact at large offsets and whatever the batch."""
    n_features, n_units = weights.shape
    squared = np.zeros((len(items), n_units))
    for item in range(len(items)):
        sums = squared[item]
        for feature in range(n_features):
            value, row = items[item, feature], weights[feature]
            for unit in range(n_units):
                sums[unit] += (value - row[unit]) * (value - row[unit])
    return squared
