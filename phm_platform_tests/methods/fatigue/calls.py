import numpy as np

from phm_platform.methods import fatigue
from phm_platform_tests.methods.examples import Call

DELTA_K = np.geomspace(2, 20, 24)
RATE = 1.5e-11 * DELTA_K**3 * np.exp(np.random.default_rng(0).normal(0, 0.02, 24))
RATIO = np.full(24, 0.1)
LENGTHS = np.linspace(12, 30, 10)

loading = Call(
    fatigue.Loading,
    "factor",
    0.1,
    stress_range_mpa=100,
    factors=np.array([1.0, 1.2]),
    factor_lengths_mm=np.array([1.0, 40.0]),
)
law = Call(fatigue.fit_law, "paris", DELTA_K, RATE, RATIO)
regimes = Call(fatigue.fit_regimes, DELTA_K, RATE, max_regimes=2)
curve = Call(fatigue.GrowthCurve, np.array([2.0, 20.0]), np.array([[3.0, -11.0]]))
spectrum = Call(fatigue.Spectrum, LENGTHS, 2 * LENGTHS, np.ones(10))

CALLS = [
    *(loading.then(name, LENGTHS) for name in ("covers", "delta_k", "k_max", "ligament_yields")),
    law.then("rate", DELTA_K, RATIO),
    law.then("scaled_to", DELTA_K, RATE, RATIO),
    regimes,
    Call(fatigue.count_rainflow, np.sin(LENGTHS), repeated=True),
    Call(fatigue.count_speed_cycles, 50 + 40 * np.sin(LENGTHS)),
    spectrum.then("equivalent_cycles"),
    spectrum.then("merged"),
    Call(fatigue.inspection_interval, LENGTHS),
    curve.then("rate", DELTA_K),
    Call(fatigue.compare_laws, DELTA_K[::6], RATE[::6], 0.1),
    Call(fatigue.compute_rates, 1e3 * np.arange(10), LENGTHS, loading.result, method="polynomial"),
    Call(fatigue.flag_rates, DELTA_K, RATE),
    Call(fatigue.find_threshold, DELTA_K, RATE),
    Call(fatigue.fit_paris, DELTA_K[::3], RATE[::3]),
    Call(fatigue.integrate_life, law.result, loading.result, 5, 20),
]
