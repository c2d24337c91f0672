import numpy as np

from phm_platform.methods import snapshots
from phm_platform_tests.methods.examples import Call

N1 = np.interp(np.arange(1500), [0, 200, 210, 500, 510, 1499], [22, 22, 95, 95, 86, 86])
PHASES = np.array([0, 200, 210, 510]), np.array([200, 210, 510, 1500]), np.array(list("SASS"))

CALLS = [
    Call(snapshots.take_snapshots, N1, {"egt_degc": 8 * N1}, *PHASES),
    Call(snapshots.guess_role, "EGT"),
]
