"""The accuracy tables of Rabenoro (2015, chapter 5) beside ours, on freshly drawn sets."""

import time
from functools import cache

import numpy as np

from benchmarks._harness import print_table
from phm_platform.methods.fusion import (
    NaiveBayes,
    PrunedTree,
    RandomForest,
    rank_indicators,
    select_indicators,
)
from phm_platform.methods.indicators import SEVEN_TESTS, IndicatorGrid, binary_indicators
from phm_platform.simulate.snapshots import thesis_set

SEED = 100
N_TRAINING = 1000
FLOOR = None
"""In place of a tolerance: the published figure is only a floor."""

# Set, classes, model, bits, published test accuracy, tolerance.
CASES = [
    ("A", 2, "forest", "all", 0.957, 0.02),
    ("A", 2, "forest", "10 by mRMR", 0.944, 0.025),
    ("B1", 2, "forest", "all", 0.801, FLOOR),
    ("B1", 2, "forest", "10 by mRMR", 0.831, FLOOR),
    ("A", 4, "forest", "all", 0.935, 0.03),
    ("B2", 4, "forest", "all", 0.923, 0.025),
    ("A", 4, "naive Bayes", "all", 0.772, FLOOR),
    ("B2", 4, "naive Bayes", "all", 0.738, FLOOR),
    ("A", 4, "naive Bayes", "up to 30 by mRMR", 0.891, FLOOR),
    ("B2", 4, "naive Bayes", "up to 30 by mRMR", 0.881, FLOOR),
    ("C", 4, "forest", "all", 0.766, 0.03),
    ("C", 4, "forest", "unconfirmed", 0.732, 0.03),
    ("A", 4, "pruned tree", "all", None, None),
]
MODELS = {"forest": RandomForest, "naive Bayes": NaiveBayes, "pruned tree": PrunedTree}

# Method, criterion, and the published test error, which is a ceiling.
SEARCHES = [
    ("mi", "error", 0.139),
    ("mrmr", "error", 0.144),
    ("cmim", "error", None),
    ("forward", "error", 0.124),
    ("forward", "probability", 0.123),
    ("backward", "error", 0.131),
    ("backward", "probability", 0.128),
    ("forward_backward", "error", 0.124),
    ("forward_backward", "probability", 0.124),
    ("backward_forward", "error", 0.127),
    ("backward_forward", "probability", 0.117),
]


@cache
def draw(name, n_series, seed):
    series, labels = thesis_set(name, n_series, seed)
    return binary_indicators(series, IndicatorGrid(SEVEN_TESTS) if name == "C" else None), labels


def choose_columns(choice, bits, labels):
    if choice == "10 by mRMR":
        return rank_indicators(bits, labels, "mrmr", 10)
    if choice == "up to 30 by mRMR":
        return select_indicators(bits, labels, "mrmr").columns
    if choice == "unconfirmed":
        return np.flatnonzero([bit.rule == "plain" for bit in IndicatorGrid(SEVEN_TESTS)])
    return np.arange(bits.shape[1])


def classify(name, n_classes, model_name, choice):
    """Out-of-bag accuracy if there is one, and the accuracy on each of ten test groups."""
    (bits, labels), (test_bits, truth) = draw(name, N_TRAINING, SEED), draw(name, 5000, SEED + 1)
    labels, truth = np.minimum(labels, n_classes - 1), np.minimum(truth, n_classes - 1)
    columns = choose_columns(choice, bits, labels)
    model = MODELS[model_name]().fit(bits[:, columns], labels)
    is_right = model.predict(test_bits[:, columns]) == truth
    return getattr(model, "oob_accuracy_", ""), is_right.reshape(10, -1).mean(axis=1)


def accuracy_table():
    rows, accuracies = [], {}
    for *case, published, tolerance in CASES:
        out_of_bag, groups = classify(*case)
        ours = accuracies[case[0], case[3]] = groups.mean()
        band = verdict = ""
        if published:
            band = "at least" if tolerance is FLOOR else f"± {tolerance}"
            is_met = ours >= published if tolerance is FLOOR else abs(ours - published) <= tolerance
            verdict = "yes" if is_met else "NO"
        shown = f"{ours:.3f} ({groups.std(ddof=1):.3f})"
        rows.append([*case, out_of_bag, shown, published or "", band, verdict])
    header = ["Set", "Classes", "Model", "Bits", "Out of bag", "Test (sd)", "Thesis", "Band", "Met"]
    print_table("Accuracy (tables 5.3 to 5.12)", header, rows)
    gain = accuracies["C", "all"] - accuracies["C", "unconfirmed"]
    print(f"On set C, confirmation gains {gain:.3f} (thesis: 0.034; wanted: 0.02).\n")


def search_table():
    (bits, labels), (test_bits, truth) = draw("D", 6000, SEED), draw("D", 6000, SEED + 1)
    rows = []
    for method, criterion, published in SEARCHES:
        start = time.process_time()
        columns = select_indicators(bits, labels, method, criterion=criterion, max_bits=400).columns
        seconds = time.process_time() - start
        model = NaiveBayes().fit(bits[:, columns], labels)
        error = np.mean(model.predict(test_bits[:, columns]) != truth)
        verdict = "" if not published else "yes" if error <= published else "NO"
        rows.append([method, criterion, len(columns), error, published or "", verdict, seconds])
    header = ["Search", "Criterion", "Bits", "Test error", "Thesis", "Met", "CPU seconds"]
    print_table("Set D, naive Bayes (table 5.11)", header, rows)


def main():
    accuracy_table()
    search_table()


if __name__ == "__main__":
    main()
