"""Choosing a few bits for naive Bayes (Rabenoro 2015, sections 4.4 and 5.3.3)."""

from dataclasses import dataclass
from typing import Literal, cast, get_args

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.inputs import as_count, as_integers, require_choice
from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.fusion.decisions import checked_costs
from phm_platform.methods.fusion.filters import FilterName, rank_indicators
from phm_platform.methods.fusion.naive_bayes import NaiveBayes
from phm_platform.methods.fusion.samples import checked_samples
from phm_platform.methods.fusion.subsets import Half, Subset
from phm_platform.methods.fusion.trees import RandomForest

SelectionName = Literal[
    FilterName,
    "forward",
    "backward",
    "forward_backward",
    "backward_forward",
    "plus_take_away",
    "plus_take_away_jointly",
]
Criterion = Literal["probability", "error", "balanced_error"]


@dataclass(frozen=True)
class Selection:
    """The bits retained, and the curve on which they were chosen."""

    columns: Ints
    """In the order in which they entered."""
    sizes: Ints
    """The number of bits of each subset tried."""
    errors: Floats
    """The error of each subset tried, or its mean cost."""


def select_indicators(
    bits: ArrayLike,
    labels: ArrayLike,
    method: SelectionName = "forward",
    *,
    criterion: Criterion = "probability",
    min_bits: int = 1,
    max_bits: int = 30,
    costs: ArrayLike | None = None,
    prior: ArrayLike | None = None,
    plus: int = 2,
    take_away: int = 1,
    random_state: int = 0,
) -> Selection:
    """Search for the smallest subset of bits with the lowest error under naive Bayes.

    A wrapper halves each class. It estimates the model and ranks candidates on the first half,
    follows its path to the end, and retains what does best on the second half. A filter
    (`rank_indicators`) retains the prefix of its ranking with the best training accuracy.

    Parameters
    ----------
    method
        A filter or a wrapper. The two floating wrappers alternate directions from the retained
        subset until nothing improves. The last two add `plus` bits then remove `take_away`, one
        at a time or as the best group.
    criterion
        How wrappers rank candidates: by the posterior probability of an error (with `costs`, the
        expected cost), by the errors made, or by the errors with classes weighted equally.
    min_bits, max_bits
        Bounds on the size of the result.
    costs
        ``costs[decided, true]``; 1 for every error by default.
    prior
        The classes' prevalence in service; samples are weighted to match it.
    """
    require_choice("method", method, SelectionName)
    require_choice("criterion", criterion, Criterion)
    min_bits, take_away = as_count(min_bits, "min_bits"), as_count(take_away, "take_away", 0)
    max_bits, plus = as_count(max_bits, "max_bits", min_bits), as_count(plus, "plus", take_away + 1)
    table, codes, classes = checked_samples(bits, labels)
    if criterion == "balanced_error":
        prior = np.ones(len(classes))
    is_filter = method in get_args(FilterName)
    first = np.ones(len(codes), dtype=bool) if is_filter else _first_half(codes, random_state)
    model = NaiveBayes(prior).fit(table[first], codes[first])
    prices = checked_costs(costs, len(classes))
    halves = [
        Half(table[rows], _losses(codes[rows], prices, None if prior is None else model.prior_))
        for rows in (first, first if is_filter else ~first)
    ]
    subset = Subset(model, halves[0], halves[1], is_soft=criterion == "probability")
    search = _Search(subset, table.shape[1], min_bits, max_bits)
    if is_filter:
        search.follow(rank_indicators(table, codes, cast(FilterName, method), max_bits))
    elif method.startswith("plus"):
        search.plus_take_away(plus, take_away, jointly=method.endswith("jointly"))
    else:
        search.sweep(adding=method.startswith("forward"), is_floating="_" in method)
    return Selection(np.array(search.best), np.array(search.sizes), np.array(search.errors))


def select_for_forest(
    bits: ArrayLike,
    labels: ArrayLike,
    ranking: ArrayLike,
    *,
    tolerance: float = 0.005,
    n_trees: int = 100,
    random_state: int = 0,
) -> Selection:
    """The shortest prefix of `ranking` whose out-of-bag error is within `tolerance` of the best."""
    table, codes, _ = checked_samples(bits, labels)
    columns = as_integers(ranking, "ranking")
    sizes = np.arange(1, len(columns) + 1)
    forest = RandomForest(n_trees, random_state)
    errors = np.array([1 - forest.fit(table[:, columns[:n]], codes).oob_accuracy_ for n in sizes])
    return Selection(columns[: sizes[errors <= errors.min() + tolerance][0]], sizes, errors)


class _Search:
    """Moves a subset along a path, and remembers the best that it passed."""

    def __init__(self, subset: Subset, n_bits: int, min_bits: int, max_bits: int) -> None:
        self._subset, self._n_bits = subset, n_bits
        self._fewest, self._most = min(min_bits, n_bits), min(max_bits, n_bits)
        self._record = (np.inf, 0)
        self.best: list[int] = []
        self.sizes: list[int] = []
        self.errors: list[float] = []

    @property
    def _size(self) -> int:
        return len(self._subset.columns)

    def _visit(self) -> None:
        error = self._subset.error
        self.sizes.append(self._size)
        self.errors.append(error)
        if self._fewest <= self._size <= self._most and (error, self._size) < self._record:
            self._record, self.best = (error, self._size), list(self._subset.columns)

    def follow(self, ranking: Ints) -> None:
        for column in ranking.tolist():
            self._subset.toggle(column)
            self._visit()

    def sweep(self, adding: bool, is_floating: bool) -> None:
        if not adding:
            self._subset.become(list(range(self._n_bits)))
            self._visit()
        while True:
            record = self._record
            while self._size != (self._most if adding else self._fewest):
                self._subset.step(adding)
                self._visit()
            if not is_floating or self._record == record:
                return
            self._subset.become(self.best)
            adding = not adding

    def plus_take_away(self, plus: int, take_away: int, jointly: bool) -> None:
        while self._size < self._most:
            for adding, count in ((True, plus), (False, take_away)):
                for group in [count] if jointly and count else [1] * count:
                    self._subset.step(adding, group)
                    self._visit()
                if self._size == self._n_bits:
                    break
        while not self.best:  # every round stepped over the sizes allowed
            self._subset.step(adding=False)
            self._visit()


def _first_half(codes: Ints, random_state: int) -> Bools:
    if np.bincount(codes).min() < 2:
        raise NotEnoughDataError("A wrapper needs at least two samples of each class.")
    rng, first = np.random.default_rng(random_state), np.zeros(len(codes), dtype=bool)
    for code in range(codes.max() + 1):
        first[rng.permutation(np.flatnonzero(codes == code))[::2]] = True
    return first


def _losses(codes: Ints, costs: Floats, prior: Floats | None) -> Floats:
    """The share of the mean cost that each decision on each sample would bring."""
    counts = np.bincount(codes)
    shares = counts / len(codes) if prior is None else prior
    return np.ascontiguousarray((costs * shares / counts).T[codes])
