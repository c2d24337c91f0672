"""Gradient-boosted trees: grown by scikit-learn, kept and evaluated as plain arrays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints, kernel

_ROWS_PER_TREE = 1500


@dataclass(frozen=True)
class BoostedTrees:
    """The nodes of all trees, one after the other.

    `links` has a row (feature, left child, right child) per node, with feature -1 at a leaf.
    `numbers` holds a split's threshold or a leaf's value.
    """

    intercept: float
    roots: Ints
    links: Ints
    numbers: Floats

    @classmethod
    def fit(cls, features: Floats, target: Floats, random_state: int) -> Self:
        """Grow small trees slowly: rows of one engine are far from independent."""
        from sklearn.ensemble import GradientBoostingRegressor

        share = min(_ROWS_PER_TREE / len(target), 0.5)
        booster = GradientBoostingRegressor(
            n_estimators=200,
            learning_rate=0.035,
            max_depth=None,
            max_leaf_nodes=12,
            min_samples_leaf=int(np.clip(share * len(target) // 20, 1, 20)),
            max_features=0.25,
            subsample=share,
            random_state=random_state,
        )
        return cls.from_scikit_learn(booster.fit(features, target))

    @classmethod
    def from_scikit_learn(cls, booster: Any) -> Self:
        """Copy a fitted ``GradientBoostingRegressor``."""
        trees = [each.tree_ for each in booster.estimators_[:, 0]]
        roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
        links, numbers = [], []
        for root, tree in zip(roots, trees, strict=True):
            is_leaf = tree.children_left < 0
            feature = np.where(is_leaf, -1, tree.feature)
            links.append(np.c_[feature, root + tree.children_left, root + tree.children_right])
            values = booster.learning_rate * tree.value[:, 0, 0]
            numbers.append(np.where(is_leaf, values, tree.threshold))
        return cls(booster.init_.constant_.item(), roots, np.vstack(links), np.concatenate(numbers))

    def predict(self, features: Floats) -> Floats:
        """The sum of the trees for each row of finite `features`."""
        # scikit-learn chose its thresholds between values of single precision.
        rows = np.ascontiguousarray(features, np.float32).astype(float)
        return self.intercept + _sum_leaves(rows, self.roots, self.links, self.numbers)


@kernel
def _sum_leaves(features: Floats, roots: Ints, links: Ints, numbers: Floats) -> Floats:
    sums = np.zeros(len(features))
    for root in roots:
        for row in range(len(features)):
            node = root
            while links[node, 0] >= 0:
                node = links[node, 1 if features[row, links[node, 0]] <= numbers[node] else 2]
            sums[row] += numbers[node]
    return sums
