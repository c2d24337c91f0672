import numpy as np
import pandas as pd

from phm_platform.methods import prognosis
from phm_platform_tests.methods.examples import Call
from phm_platform_tests.methods.prognosis.fleets import failing_fleet

RNG = np.random.default_rng(0)
CYCLES = np.arange(1.0, 41)
WEATHER = pd.DataFrame(RNG.normal(size=(40, 2)), columns=["oat", "altitude"])
READINGS = pd.DataFrame(RNG.normal(size=(40, 2)), columns=["egt", "n2"]) + 3 * WEATHER.to_numpy()
RISING = 0.5 * CYCLES + RNG.normal(size=40)
FAILED = failing_fleet(3, seed=0)

conditions = Call(prognosis.OperatingConditions, 1).then("fit", READINGS, WEATHER)
life = Call(prognosis.RemainingLifeModel, 40.0, n_folds=2).then("fit", FAILED)

CALLS = [
    conditions.then("correct", READINGS, WEATHER),
    conditions.then("standardise", READINGS, WEATHER),
    life.then("predict", FAILED[0]),
    Call(prognosis.History, CYCLES, RISING),
    Call(prognosis.fit_wear_trend, CYCLES, RISING, max_regimes=2),
    Call(prognosis.nasa_score, RISING, CYCLES),
    Call(prognosis.suit_horizon, FAILED),
    Call(prognosis.time_to_limit, CYCLES, RISING, 40.0, window=30),
]
