import numpy as np

from phm_platform.methods import resampling
from phm_platform_tests.methods.examples import Call

T_S = np.arange(120.0)
SPEED = np.interp(T_S, [0, 10, 110, 119], [20, 90, 90, 20])

CALLS = [
    Call(resampling.clean, T_S, SPEED, max_rate=10.0, can_freeze=True),
    Call(resampling.resample, T_S, SPEED, n_samples=60, rate_hz=0.5),
    Call(resampling.native_rate_hz, T_S),
    Call(resampling.split_flights, SPEED, airspeed_kt=2 * SPEED - 40, altitude_ft=30 * SPEED),
]
