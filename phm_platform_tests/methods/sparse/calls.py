import numpy as np
import pandas as pd

from phm_platform.methods import sparse
from phm_platform_tests.methods.examples import Call

rng = np.random.default_rng(0)
HEALTHY, NEW = (pd.DataFrame(rng.normal(size=(n, 2)), columns=["flow", "temp"]) for n in (40, 24))
NEW.loc[8:, "temp"] += 9
SIGNALS, ATOMS, FILTERS = (rng.normal(size=shape) for shape in [(3, 2, 4), (5, 2, 4), (2, 2, 2)])
ROWS, TOLERANCES = rng.normal(size=(8, 4)), np.array([0.5, 1.0])

options = sparse.MethodOptions(n_atoms=6)
fitted = Call(sparse.TelemetryDetector, 4, stride=4, options=options).then("fit", HEALTHY)
solving = {"sparsity": 0.1, "tolerances": TOLERANCES, "n_iterations": 3}

CALLS = [
    fitted.then("score_rows", NEW),
    fitted.then("score_channels", NEW),
    fitted.then("detect", NEW),
    fitted.then("find_events", NEW),
    fitted.then("with_false_alarm", NEW, 8, 12).then("score_rows", NEW),
    fitted.then("with_new_level", NEW, 8, 24).then("score_rows", NEW),
    Call(sparse.MethodOptions, n_atoms=6),
    Call(sparse.sparse_code, ROWS, ROWS[:3], sparsity=0.1),
    Call(sparse.decompose, SIGNALS, ATOMS, allowed=np.ones((3, 5), dtype=bool), **solving),
    Call(sparse.decompose_convolutional, SIGNALS, FILTERS, **solving),
    Call(sparse.learn_filters, SIGNALS, FILTERS, sparsity=0.1, n_rounds=1),
    Call(sparse.learn_ksvd, ROWS, 3, n_nonzero=1, n_rounds=1),
    Call(sparse.learn_online, ROWS, 3, sparsity=0.1),
    Call(sparse.select_atoms, ROWS, 3, sparsity=0.1),
    Call(sparse.oc_sdt_threshold, abs(ROWS[:, 0])),
    Call(sparse.sure_threshold, abs(ROWS[:, 0])),
]
