"""The random forest and the single pruned tree (Rabenoro 2015, section 4.3.2), by scikit-learn."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phm_platform.methods.common.estimator import Classifier
from phm_platform.methods.common.inputs import as_count
from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.fusion.samples import checked_bits, checked_samples


class _TreeModel(Classifier):
    estimator_: Any
    classes_: NDArray[Any]

    def _fitted(self) -> Any:
        self._require_fit()
        return self.estimator_

    def predict_proba(self, bits: ArrayLike) -> Floats:
        """The probability of each class: shape (samples, classes)."""
        table = checked_bits(self._match_columns(bits, "bits"), self.n_features_in_)
        return self.estimator_.predict_proba(table)

    def predict(self, bits: ArrayLike) -> NDArray[Any]:
        """The most probable class of each row."""
        best = self.predict_proba(bits).argmax(axis=1)
        return self.classes_[best]


class RandomForest(_TreeModel):
    """Unpruned Gini trees on bootstrap samples, drawing sqrt(bits) candidates at each split.

    Attributes
    ----------
    oob_accuracy_ : float
        Accuracy on the training samples, each judged by the trees that did not see it.
    """

    def __init__(self, n_trees: int = 200, random_state: int = 0) -> None:
        self.n_trees = n_trees
        self.random_state = random_state

    def fit(self, bits: ArrayLike, labels: ArrayLike) -> Self:
        """Grow the trees."""
        from sklearn.ensemble import RandomForestClassifier

        n_trees = as_count(self.n_trees, "n_trees")
        self._bits, self._codes, self.classes_ = checked_samples(bits, labels)
        self._learn_columns(bits)
        self.estimator_ = RandomForestClassifier(
            n_trees, oob_score=True, random_state=self.random_state
        ).fit(self._bits, self._codes)
        self.oob_accuracy_ = float(self.estimator_.oob_score_)
        return self

    def importances(self) -> Floats:
        """For each bit, the mean share of correct out-of-bag votes lost when it is permuted."""
        forest, rng = self._fitted(), np.random.default_rng(self.random_state)
        losses = np.zeros(self._bits.shape[1])
        for tree, seen in zip(forest.estimators_, forest.estimators_samples_, strict=True):
            unseen = np.setdiff1d(np.arange(len(self._bits)), seen)
            if not len(unseen):
                continue
            bits, codes = self._bits[unseen].astype(np.float32), self._codes[unseen]
            correct = np.mean(tree.predict(bits, check_input=False) == codes)
            for column in np.unique(tree.tree_.feature[tree.tree_.feature >= 0]):
                bits[:, column] = rng.permutation(bits[:, column])
                losses[column] += correct - np.mean(tree.predict(bits, check_input=False) == codes)
                bits[:, column] = self._bits[unseen, column]
        return losses / self.n_trees

    def top_node_counts(self, depth: int = 3) -> Ints:
        """How often each bit splits a node within the first `depth` levels (section 4.4.2)."""
        depth = as_count(depth, "depth", 0)
        trees = [tree.tree_ for tree in self._fitted().estimators_]
        splits = np.concatenate([t.feature[t.compute_node_depths() <= depth] for t in trees])
        return np.bincount(splits[splits >= 0], minlength=self._bits.shape[1])


class PrunedTree(_TreeModel):
    """One Gini tree grown to purity, then pruned with a cross-validated cost per leaf.

    Attributes
    ----------
    n_leaves_ : int
    """

    def __init__(self, n_folds: int = 5, random_state: int = 0) -> None:
        self.n_folds = n_folds
        self.random_state = random_state

    def fit(self, bits: ArrayLike, labels: ArrayLike) -> Self:
        """Grow the tree, and keep the best of twelve costs along its pruning path."""
        from sklearn.model_selection import GridSearchCV, KFold
        from sklearn.tree import DecisionTreeClassifier

        n_folds = as_count(self.n_folds, "n_folds", 2)
        table, codes, self.classes_ = checked_samples(bits, labels)
        self._learn_columns(bits)
        tree = DecisionTreeClassifier(random_state=self.random_state)
        path = tree.cost_complexity_pruning_path(table, codes).ccp_alphas.clip(1e-9)
        # Largest first, so that a tie goes to the smaller tree.
        costs = np.geomspace(path[-1], path[min(1, len(path) - 1)] / 2, 12)
        folds = KFold(min(n_folds, len(codes)), shuffle=True, random_state=self.random_state)
        search = GridSearchCV(tree, {"ccp_alpha": costs}, cv=folds).fit(table, codes)
        self.estimator_ = search.best_estimator_
        self.n_leaves_ = int(self.estimator_.get_n_leaves())
        return self

    def describe(self, names: Sequence[str]) -> str:
        """The tree as indented rules, given the name of each bit."""
        from sklearn.tree import export_text

        text = export_text(
            self._fitted(),
            feature_names=list(names),
            class_names=[str(name) for name in self.classes_],
            max_depth=self.n_leaves_,
        )
        return text.replace("<= 0.50", "is clear").replace(">  0.50", "is set")
