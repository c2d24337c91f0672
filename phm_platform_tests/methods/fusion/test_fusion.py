from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.metrics import mutual_info_score
from sklearn.naive_bayes import BernoulliNB

from phm_platform.errors import InputError, NotEnoughDataError, NotFittedError
from phm_platform.methods.fusion import (
    Detection,
    NaiveBayes,
    PrunedTree,
    RandomForest,
    calibrate,
    decide,
    rank_indicators,
    select_for_forest,
    select_indicators,
    vote,
)
from phm_platform.methods.fusion.subsets import Half, Subset
from phm_platform.methods.indicators import binary_indicators
from phm_platform.simulate.snapshots import thesis_set


def random_samples(seed, n=120, n_bits=8, n_classes=3):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.arange(n) % n_classes)
    return rng.random((n, n_bits)) < rng.random((n_classes, n_bits))[labels], labels


@pytest.fixture(scope="module")
def two_useful_bits():
    """Columns 3 and 7 together give the class; column 5 repeats column 3."""
    bits = np.random.default_rng(0).random((400, 10)) < 0.5
    bits[:, 5] = bits[:, 3]
    return bits, np.where(bits[:, 3], 2, bits[:, 7])


def test_naive_bayes_gives_the_joint_probabilities_of_the_thesis_example():
    bits = np.array([[0, 1, 1, 1, 0, 0, 1], [0, 0, 1, 1, 1, 0, 0], [0, 0, 0, 1, 1, 1, 1]]).T
    model = NaiveBayes().fit(bits, [0, 0, 0, 0, 1, 1, 1])
    assert np.exp(model.scores([[0, 1, 0]])[0]) == pytest.approx([5 / 81, 8 / 375])


def test_contributions_add_up_and_survive_storage():
    bits, labels = random_samples(1)
    model = NaiveBayes.from_arrays(NaiveBayes([0.9, 0.05, 0.05]).fit(bits, labels).to_arrays())
    peer = BernoulliNB(class_prior=[0.9, 0.05, 0.05]).fit(bits, labels).predict_log_proba(bits)
    for row, expected in zip(bits, peer, strict=True):
        prior, terms = model.contributions(row)
        assert prior + terms.sum() == pytest.approx(expected.max() - expected[0])


@pytest.mark.parametrize("method", ["mi", "mrmr", "cmim"])
@settings(max_examples=3)
@given(seed=st.integers(0, 10**6))
def test_filters_follow_their_formulas(method, seed):
    bits, labels = random_samples(seed, n_bits=6)

    def merit(j, chosen):
        relevance = mutual_info_score(labels, bits[:, j])
        if method == "mi" or not chosen:
            return relevance
        if method == "mrmr":
            return relevance - np.mean([mutual_info_score(bits[:, j], bits[:, s]) for s in chosen])
        sides = [[side for side in (bits[:, s], ~bits[:, s]) if side.any()] for s in chosen]
        return min(
            sum(side.mean() * mutual_info_score(labels[side], bits[side, j]) for side in pair)
            for pair in sides
        )

    chosen = []
    for _ in range(4):
        chosen.append(max(sorted(set(range(6)) - set(chosen)), key=lambda j: merit(j, chosen)))
    assert rank_indicators(bits, labels, method, 4).tolist() == chosen


def test_variance_ranking_needs_no_labels():
    bits = [[1, 0, 1], [1, 1, 0], [1, 0, 1], [1, 0, 0]]
    assert rank_indicators(bits, method="variance").tolist() == [2, 1, 0]


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.booleans(), st.booleans(), st.sampled_from([1, 2]))
def test_a_step_is_the_best_by_refitting(seed, adding, is_soft, count):
    bits, labels = random_samples(seed)
    losses = np.random.default_rng(seed).random((3, 3))[labels]
    half, held = Half(bits, losses), {0, 2, 4, 6}

    def loss(columns):
        part = bits[:, sorted(columns)]
        posterior = BernoulliNB().fit(part, labels).predict_proba(part)
        return (losses * (posterior if is_soft else np.eye(3)[posterior.argmax(axis=1)])).sum()

    subset = Subset(NaiveBayes().fit(bits, labels), half, half, is_soft)
    subset.become(sorted(held))
    subset.step(adding, count)
    groups = combinations(set(range(8)) - held if adding else held, count)
    assert loss(subset.columns) == pytest.approx(min(loss(held ^ set(g)) for g in groups))


@pytest.mark.parametrize("criterion", ["probability", "error", "balanced_error"])
@pytest.mark.parametrize(
    "method",
    [
        *("cmim", "forward", "backward", "forward_backward", "backward_forward"),
        *("plus_take_away", "plus_take_away_jointly"),
    ],
)
def test_searches_keep_the_useful_bits_only(two_useful_bits, method, criterion):
    selection = select_indicators(*two_useful_bits, method, criterion=criterion)
    assert sorted(selection.columns) in ([3, 7], [5, 7])
    assert selection.errors.min() == 0


@pytest.mark.parametrize("method", ["mi", "backward_forward", "plus_take_away_jointly"])
def test_size_bounds_hold(two_useful_bits, method):
    found = select_indicators(*two_useful_bits, method, min_bits=4, max_bits=4, plus=3, take_away=0)
    assert len(set(found.columns)) == 4


def test_costs_steer_the_search_towards_the_dear_class():
    labels = np.arange(300) % 3
    bits = np.column_stack([labels == 1, labels == 2])
    for dear in (1, 2):
        costs = (1 - np.eye(3)) * np.where(np.arange(3) == dear, 10, 1)
        assert select_indicators(bits, labels, max_bits=1, costs=costs).columns == [dear - 1]


def test_trees_find_the_useful_bits(two_useful_bits):
    bits, labels = two_useful_bits
    noisy = np.where(np.arange(400) % 20 == 0, 0, labels)
    forest, tree = RandomForest(30).fit(bits, noisy), PrunedTree().fit(bits, noisy)
    assert forest.oob_accuracy_ > 0.9
    assert set(np.argsort(-forest.importances())[:3]) == {3, 5, 7}
    assert set(np.argsort(-forest.top_node_counts(depth=1))[:3]) == {3, 5, 7}
    assert tree.n_leaves_ == 3 and (tree.predict(bits) == labels).all()
    assert "h is set" in tree.describe(list("abcdefghij"))
    assert select_for_forest(bits, labels, [3, 7, 0], n_trees=30).columns.tolist() == [3, 7]


def test_selected_bits_classify_set_a_as_well_as_published():
    series, labels = thesis_set("A", 1500, seed=1)
    bits = binary_indicators(series)
    columns = select_indicators(bits[:1000], labels[:1000], "mrmr").columns
    model = NaiveBayes().fit(bits[:1000, columns], labels[:1000])
    assert np.mean(model.predict(bits[1000:, columns]) == labels[1000:]) > 0.891


def test_calibration_undoes_overconfidence_and_takes_the_prevalence():
    faulty = np.arange(20000) % 2 == 0
    log_odds = 2 * np.random.default_rng(0).normal(np.where(faulty, 1, -1))
    calibration = calibrate(5 * log_odds + 3, faulty, prevalence=0.1)
    assert calibration.slope == pytest.approx(0.2, rel=0.05)
    assert calibration.probability(3) == pytest.approx(0.1, abs=0.01)


def test_a_dear_miss_lowers_the_bar():
    assert decide([[0.8, 0.2]]).tolist() == [0]
    assert decide([[0.8, 0.2], [0.95, 0.05]], costs=[[0, 10], [1, 0]]).tolist() == [1, 0]


def test_pfa_is_not_the_false_positive_rate():
    found = Detection.count([1, 1, 1, 0, 0, 0, 0, 0], [1, 0, 0, 1, 0, 0, 0, 0])
    assert (found.pod, found.pfa, found.false_positive_rate) == (1 / 3, 0.5, 0.2)
    assert np.isnan(Detection.count([], []).accuracy)


def test_votes_are_weighted_and_ties_stay_open():
    assert vote([("healthy", 0.9), ("leak", 0.4), ("leak", 0.4)]) == "healthy"
    assert vote([("healthy", 0.3), ("leak", 0.1), ("leak", 0.2)]) is None
    assert vote([]) is None


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: NaiveBayes().predict([[1]]), NotFittedError),
        (lambda: RandomForest().predict([[1]]), NotFittedError),
        (lambda: NaiveBayes().fit([[1], [0]], [0, 0]), NotEnoughDataError),
        (lambda: NaiveBayes().fit([[2], [0]], [0, 1]), InputError),
        (lambda: NaiveBayes().fit([[1], [0]], [0, 1]).predict([[1, 0]]), InputError),
        (lambda: select_indicators([[1], [0]], [0, 1]), NotEnoughDataError),
        (lambda: select_indicators([[1], [0]], [0, 1], "genetic"), InputError),
        (lambda: calibrate([1.0, 2.0], [True, True]), NotEnoughDataError),
    ],
)
def test_misuse_is_refused(call, error):
    with pytest.raises(error):
        call()
