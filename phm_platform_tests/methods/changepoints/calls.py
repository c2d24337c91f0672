import numpy as np

from phm_platform.methods import changepoints
from phm_platform_tests.methods.examples import Call

STEPS = np.repeat([20.0, 70, 40], 40) + np.random.default_rng(0).normal(size=120)

CALLS = [
    Call(changepoints.pelt, STEPS),
    Call(changepoints.pelt, STEPS[30:50], cost="ar", min_size=5),
    Call(changepoints.optimal_partitioning, STEPS),
    Call(changepoints.slope_heuristic, STEPS),
    Call(changepoints.segment, STEPS),
    Call(changepoints.ChowDetector).then("update", STEPS),
]
