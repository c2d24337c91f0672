import numpy as np
import pandas as pd

from phm_platform.methods import som
from phm_platform_tests.methods.examples import Call

ROWS = np.random.default_rng(0).normal(size=(24, 3)) * [1, 5, 20]
FRAME = pd.DataFrame(ROWS, columns=["n1", "egt", "fuel"])
SQUARED = ((ROWS[:, None] - ROWS) ** 2).sum(axis=2)
PRODUCTS = ROWS @ ROWS.T

numeric = Call(som.SelfOrganizingMap, (2, 3), n_steps=60).then("fit", FRAME)
relational = Call(som.RelationalMap, (2, 2), n_steps=60).then("fit", SQUARED)
kernel = Call(som.KernelMap, (2, 2), n_steps=60).then("fit", PRODUCTS)

CALLS = [
    numeric.then("predict", FRAME),
    numeric.then("squared_distances", ROWS),
    relational.then("squared_distances", SQUARED[:4]),
    kernel.then("squared_distances", PRODUCTS[:4]),
    Call(som.Grid, (2, 3)),
    Call(som.find_superclasses, numeric.result, n_classes=2),
    Call(som.one_way_anova, ROWS[:, 0], np.arange(24) % 3),
    Call(som.suit_shape, 100, (5, 5)),
]
