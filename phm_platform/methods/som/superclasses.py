"""A few classes made of a map's many units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, require_choice
from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.som.base import BaseMap

Grouping = Literal["ward", "kmeans"]

_KMEANS_RESTARTS = 10
_MOST_CONSOLIDATIONS = 50


@dataclass(frozen=True)
class Superclasses:
    """A partition of a map's units.

    Attributes
    ----------
    of_unit : ndarray (units,)
        Each unit's class, from 0 for the one with most items. Every class has an item.
    explained : float
        Between-class over total sum of squares of the prototypes.
    inertia_curve : ndarray
        That share for 1, 2, ... classes before consolidation, up to where the search stopped.
    """

    of_unit: Ints
    explained: float
    inertia_curve: Floats

    @property
    def n_classes(self) -> int:
        """How many classes there are."""
        return int(self.of_unit.max()) + 1


def find_superclasses(
    som: BaseMap,
    explained: float = 0.8,
    n_classes: int | None = None,
    method: Grouping = "ward",
) -> Superclasses:
    """Group a fitted map's prototypes into the fewest classes that explain enough inertia.

    Follows Faure (2018), section 4.3.2. Prototypes count equally, whatever their items. The
    classes are then consolidated: units move to the nearest class centre until none is nearer
    another. Last, a class that wins no item joins the nearest, so fewer classes can result.

    Parameters
    ----------
    som : SelfOrganizingMap, RelationalMap or KernelMap
    explained : float
        The share of the prototypes' sum of squares that must lie between classes.
    n_classes : int, optional
        A number of classes to use instead of `explained`.
    method : {"ward", "kmeans"}
        Ward's hierarchy, or k-means seeded by the map's `random_state`.
    """
    if not 0 <= explained <= 1:
        raise InputError("Superclasses need `explained` from 0 to 1.")
    n_classes = None if n_classes is None else as_count(n_classes, "n_classes")
    require_choice("method", method, Grouping)
    squared = som.prototype_distances()
    groups, curve = np.zeros(len(squared), dtype=np.int64), [0.0]
    finer = _ward_cuts(squared) if method == "ward" else _kmeans_cuts(squared, som.random_state)
    while squared.any() and (
        curve[-1] < explained if n_classes is None else len(curve) < n_classes
    ):
        if (cut := next(finer, None)) is None:
            break
        groups = cut
        curve.append(_explained_share(squared, groups))
    groups = _absorb_empty(squared, _consolidate(squared, groups), som.counts_)
    groups = _number_by_size(groups, som.counts_)
    return Superclasses(groups, _explained_share(squared, groups), np.array(curve))


def _ward_cuts(squared: Floats) -> Iterator[Ints]:
    """Partitions into 2, 3, ... groups."""
    from scipy.cluster.hierarchy import fcluster, linkage

    tree = linkage(np.sqrt(squared[np.triu_indices(len(squared), 1)]), method="ward")
    for n_groups in range(2, len(squared) + 1):
        yield _renumber(fcluster(tree, n_groups, criterion="maxclust"))


def _kmeans_cuts(squared: Floats, random_state: int | None) -> Iterator[Ints]:
    """Partitions into 2, 3, ... groups, of the Euclidean points that best fit the distances."""
    from sklearn.cluster import KMeans

    centred = squared - squared.mean(axis=0) - squared.mean(axis=1)[:, None] + squared.mean()
    variances, axes = np.linalg.eigh(-centred / 2)
    points = axes * np.sqrt(np.maximum(variances, 0.0))
    for n_groups in range(2, len(np.unique(squared, axis=0)) + 1):
        kmeans = KMeans(n_groups, n_init=_KMEANS_RESTARTS, random_state=random_state)
        yield _renumber(kmeans.fit_predict(points))


def _renumber(groups: Ints) -> Ints:
    return np.unique(groups, return_inverse=True)[1]


def _member_shares(groups: Ints) -> Floats:
    """Each unit's weight in each group's centre, shape (units, groups)."""
    return np.eye(groups.max() + 1)[groups] / np.bincount(groups)


def _mean_between(squared: Floats, groups: Ints) -> Floats:
    """The mean squared distance from a member of one group to a member of another."""
    shares = _member_shares(groups)
    return shares.T @ squared @ shares


def _explained_share(squared: Floats, groups: Ints) -> float:
    """A group's sum of squares is the sum over its pairs divided by its size."""
    if not squared.any() or not groups.any():
        return 0.0
    within = _mean_between(squared, groups).diagonal() @ np.bincount(groups)
    return float(1 - within / (squared.mean() * len(squared)))


def _consolidate(squared: Floats, groups: Ints) -> Ints:
    """A hierarchy never undoes a merge, which can leave a border unit on the wrong side."""
    for _ in range(_MOST_CONSOLIDATIONS):
        shares = _member_shares(groups)
        to_centres = squared @ shares - _mean_between(squared, groups).diagonal() / 2
        nearest = to_centres.argmin(axis=1)
        if (nearest == groups).all() or len(np.unique(nearest)) < shares.shape[1]:
            break
        groups = nearest
    return groups


def _absorb_empty(squared: Floats, groups: Ints, counts: Ints) -> Ints:
    between = _mean_between(squared, groups)
    centres_apart = between - (between.diagonal()[:, None] + between.diagonal()) / 2
    occupied = np.flatnonzero(np.bincount(groups, counts))
    target = occupied[centres_apart[:, occupied].argmin(axis=1)]
    target[occupied] = occupied
    return _renumber(target[groups])


def _number_by_size(groups: Ints, counts: Ints) -> Ints:
    first_units = np.unique(groups, return_index=True)[1]
    order = np.lexsort((first_units, -np.bincount(groups, counts)))
    return np.argsort(order)[groups]
