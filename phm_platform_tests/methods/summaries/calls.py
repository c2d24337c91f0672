import numpy as np

from phm_platform.methods import summaries
from phm_platform_tests.methods.examples import Call

T_S = np.arange(120.0)
N2_PCT = np.interp(T_S, [10, 40, 80, 110], [0, 60, 60, 0])

CALLS = [
    Call(summaries.find_exceedances, T_S, N2_PCT, "above", 50),
    Call(summaries.summarise_flight, [{"n2_pct": (T_S, N2_PCT)}], {}),
]
