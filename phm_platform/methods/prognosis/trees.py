"""Gradient-boosted trees: grown by scikit-learn, kept and evaluated as plain arrays."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints, kernel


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
        from sklearn.ensemble import HistGradientBoostingRegressor

        booster = HistGradientBoostingRegressor(
            max_iter=200,
            learning_rate=0.035,
            max_leaf_nodes=12,
            min_samples_leaf=int(np.clip(len(target) // 20, 2, 60)),
            max_features=0.25,
            max_bins=63,
            early_stopping=False,
            random_state=random_state,
        )
        return cls.from_scikit_learn(booster.fit(features, target))

    @classmethod
    def from_scikit_learn(cls, booster: Any) -> Self:
        """Copy a fitted ``HistGradientBoostingRegressor``, whose trees have no public view."""
        trees = [predictors[0].nodes for predictors in booster._predictors]
        sizes = [len(tree) for tree in trees]
        roots = np.cumsum([0, *sizes[:-1]])
        nodes, root = np.concatenate(trees), np.repeat(roots, sizes)
        feature = np.where(nodes["is_leaf"], -1, nodes["feature_idx"])
        return cls(
            intercept=booster._baseline_prediction.item(),
            roots=roots,
            links=np.column_stack([feature, root + nodes["left"], root + nodes["right"]]),
            numbers=np.where(nodes["is_leaf"], nodes["value"], nodes["num_threshold"]),
        )

    def predict(self, features: Floats) -> Floats:
        """The sum of the trees for each row of finite `features`."""
        rows = np.ascontiguousarray(features)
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
