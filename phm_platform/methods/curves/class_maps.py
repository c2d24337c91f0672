"""One map of curves with its superclasses: the part that both levels of labels are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_table, require_choice
from phm_platform.methods.common.kernels import Arrays, Floats, Ints
from phm_platform.methods.common.storage import Stored, unnest
from phm_platform.methods.curves.comparison import Dissimilarity, default_gap, dissimilarities
from phm_platform.methods.curves.packing import as_curve, unpack_curves
from phm_platform.methods.som import (
    Grouping,
    KernelMap,
    Neighbourhood,
    RelationalMap,
    SelfOrganizingMap,
    Superclasses,
    Topology,
    Trainer,
    find_superclasses,
    suit_shape,
)

Space = Literal["features", "kernel", Dissimilarity]

_MOST_LANDMARKS = 400
_CONSTANT_SHARE = 1e-12


@dataclass(frozen=True)
class MapRecipe:
    """How a map of curves is made.

    Attributes
    ----------
    shape, topology, neighbourhood, n_restarts, trainer
        See `SelfOrganizingMap`. The shape shrinks to suit the number of curves.
    explained, n_classes, grouping
        See `find_superclasses`.
    space
        What is compared: the curves' scaled ``"features"``; a Gaussian ``"kernel"`` on those; or
        the curves themselves by one of the `dissimilarities`, on a relational map. The last two
        kinds learn from 400 curves at most.
    """

    shape: tuple[int, int] = (11, 11)
    topology: Topology = "rectangular"
    neighbourhood: Neighbourhood = "gaussian"
    n_restarts: int = 10
    trainer: Trainer = "compiled"
    explained: float = 0.8
    n_classes: int | None = None
    grouping: Grouping = "ward"
    space: Space = "features"


@dataclass(frozen=True)
class Scaler:
    """Z-scores by column. A column that was constant maps to 0."""

    centre: Floats
    gain: Floats

    @classmethod
    def of(cls, features: Floats) -> Self:
        centre, spread = features.mean(axis=0), features.std(axis=0)
        varies = spread > _CONSTANT_SHARE * np.abs(centre)
        return cls(centre, np.divide(1, spread, out=np.zeros_like(spread), where=varies))

    def __call__(self, features: Floats) -> Floats:
        return (features - self.centre) * self.gain


class ClassMap(Estimator, Stored):
    """A fitted map of curves.

    Attributes
    ----------
    som : SelfOrganizingMap, KernelMap or RelationalMap
    superclasses : Superclasses
    scaler : Scaler
    unit_features : ndarray (units, features)
        Each prototype's features, unscaled.
    """

    som: SelfOrganizingMap | RelationalMap
    superclasses: Superclasses
    scaler: Scaler
    unit_features: Floats
    _space: Space
    _landmarks: list[Floats]
    """What a kernel or relational map learned from: scaled features, or curves."""

    def fit(
        self, features: Floats, curves: Sequence[Floats], recipe: MapRecipe, random_state: int
    ) -> Self:
        """Learn from `curves` and their `features`, a row each."""
        require_choice("space", recipe.space, Space)
        table, vectors = _as_members(features, curves)
        self._learn_columns(features)
        features, curves = table, vectors
        self.scaler, self._space, self._landmarks = Scaler.of(features), recipe.space, []
        if recipe.space == "features":
            self._fit_numeric(features, recipe, random_state)
        else:
            self._fit_on_landmarks(features, curves, recipe, random_state)
        self.superclasses = find_superclasses(
            self.som, recipe.explained, recipe.n_classes, recipe.grouping
        )
        return self

    def place(self, features: Floats, curves: Sequence[Floats]) -> Ints:
        """The unit of each curve."""
        members = _as_members(self._match_columns(features, "features"), curves)
        return self.som.predict(self._represent(*members))

    def class_features(self) -> Floats:
        """Each class's prototypes, averaged by their counts (Faure 2018, section 5.3.2)."""
        self._require_fit()
        weights = (
            np.eye(self.superclasses.n_classes)[self.superclasses.of_unit].T * self.som.counts_
        )
        return weights @ self.unit_features / weights.sum(axis=1, keepdims=True)

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        stored, superclasses = cls(), unnest("superclasses/", arrays)
        stored._space = arrays["space"].item()
        stored._landmarks = unpack_curves(arrays["landmark_values"], arrays["landmark_bounds"])
        kind = SelfOrganizingMap if stored._space == "features" else stored._landmark_map()
        stored.som = kind.from_arrays(unnest("som/", arrays))
        stored.scaler = Scaler(**unnest("scaler/", arrays))
        stored.unit_features = arrays["unit_features"]
        stored.superclasses = Superclasses(
            superclasses["of_unit"], float(superclasses["explained"]), superclasses["inertia_curve"]
        )
        return stored

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "superclasses")

    def _fit_numeric(self, features: Floats, recipe: MapRecipe, random_state: int) -> None:
        self.som = SelfOrganizingMap(
            suit_shape(len(features), recipe.shape),
            n_restarts=recipe.n_restarts,
            random_state=random_state,
            topology=recipe.topology,
            neighbourhood=recipe.neighbourhood,
            trainer=recipe.trainer,
        ).fit(self.scaler(features))
        self.unit_features = self.scaler.centre + self.som.prototypes_ * features.std(axis=0)

    def _fit_on_landmarks(
        self, features: Floats, curves: Sequence[Floats], recipe: MapRecipe, random_state: int
    ) -> None:
        chosen = np.random.default_rng(random_state).permutation(len(features))[:_MOST_LANDMARKS]
        features, curves = features[chosen], [curves[at] for at in chosen]
        self._landmarks = list(self.scaler(features) if self._space == "kernel" else curves)
        self.som = self._landmark_map()(
            suit_shape(len(chosen), recipe.shape),
            n_restarts=recipe.n_restarts,
            random_state=random_state,
            topology=recipe.topology,
            neighbourhood=recipe.neighbourhood,
        ).fit(self._represent(features, curves))
        self.unit_features = self.som.weights_ @ features

    def _landmark_map(self) -> type[RelationalMap]:
        return KernelMap if self._space == "kernel" else RelationalMap

    def _represent(self, features: Floats, curves: Sequence[Floats]) -> Floats:
        """What the map takes for these curves, a row each."""
        if self._space == "features":
            return self.scaler(features)
        if self._space == "kernel":
            from scipy.spatial.distance import cdist

            squared = cdist(self.scaler(features), self._landmarks, "sqeuclidean")
            return np.exp(-squared / features.shape[1])
        gap = default_gap(self._landmarks)
        return dissimilarities(curves, self._landmarks, kind=self._space, gap=gap)


def _as_members(features: ArrayLike, curves: Sequence[ArrayLike]) -> tuple[Floats, list[Floats]]:
    return as_table(features, "features", finite=True), [as_curve(each, "curve") for each in curves]
