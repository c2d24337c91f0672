import numpy as np

from phm_platform.methods import indicators
from phm_platform_tests.methods.examples import Call

SERIES = np.random.default_rng(0).normal(size=40) + 3.0 * (np.arange(40) > 25)
GRID = indicators.IndicatorGrid(("u", "cusum_up"), (1,), (10,), (0.05,), (1,), ("plain",))

CALLS = [
    Call(indicators.Indicator, "u", 1, 10, 0.05, 1, "plain"),
    Call(indicators.IndicatorGrid, windows=(10,)),
    Call(indicators.binary_indicators, [SERIES], GRID, extra_bits=np.array([1])),
    Call(indicators.rolling_indicators, [SERIES], GRID, 20),
    Call(indicators.firing_windows, SERIES, next(iter(GRID)), 20),
    Call(indicators.confirmation_probability, 3, 5, 0.05),
    Call(indicators.register_test, "never", lambda first, second: np.ones(len(first))),
]
