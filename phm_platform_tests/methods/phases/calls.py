import numpy as np

from phm_platform.methods import phases
from phm_platform_tests.methods.examples import Call

FAN = np.interp(np.arange(120), [50, 60], [25, 90])
STARTS, ENDS = np.array([0, 50, 61]), np.array([50, 61, 120])

extracted = Call(phases.extract_phases, FAN, STARTS, ENDS, rate_hz=1)

CALLS = [
    extracted,
    Call(phases.score_moves, FAN, extracted.result),
    Call(phases.curve_features, [FAN[45:65], FAN[:9]]),
    Call(phases.flight_mode_tags, np.repeat([1.0, 2, 3], 40), STARTS, ENDS),
]
