import numpy as np
import pandas as pd

from phm_platform.methods import fusion
from phm_platform_tests.methods.examples import Call

RNG = np.random.default_rng(0)
BITS = RNG.integers(0, 2, (30, 4))
FRAME = pd.DataFrame(BITS, columns=["step", "drift", "scatter", "spike"])
LABELS = BITS[:, 0] | BITS[:, 1]
SCORES = LABELS + RNG.normal(size=30)
COSTS = np.array([[0.0, 5], [1, 0]])

bayes = Call(fusion.NaiveBayes).then("fit", FRAME, LABELS, np.linspace(1, 2, 30))
forest = Call(fusion.RandomForest, 3).then("fit", FRAME, LABELS)
tree = Call(fusion.PrunedTree, 2).then("fit", FRAME, LABELS)

CALLS = [
    *(bayes.then(name, FRAME) for name in ("predict", "predict_proba", "scores")),
    bayes.then("contributions", BITS[0]),
    *(model.then(name, FRAME) for model in (forest, tree) for name in ("predict", "predict_proba")),
    forest.then("top_node_counts"),
    tree.then("describe", list(FRAME)),
    Call(fusion.calibrate, SCORES, LABELS).then("probability", SCORES),
    Call(fusion.decide, np.array([[0.9, 0.1], [0.7, 0.3]]), COSTS),
    Call(fusion.Detection.count, LABELS, BITS[:, 0]),
    Call(fusion.mutual_information, BITS, LABELS),
    Call(fusion.rank_indicators, BITS, LABELS),
    Call(fusion.select_indicators, BITS, LABELS, costs=COSTS, prior=np.array([0.9, 0.1])),
    Call(fusion.select_for_forest, BITS, LABELS, np.array([1, 0]), n_trees=3),
    Call(fusion.vote, [("healthy", 0.9), ("bleed leak", 0.5)]),
]
