import numpy as np

from phm_platform.methods import piecewise
from phm_platform_tests.methods.examples import Call

X = np.arange(30.0)
Y = np.abs(X - 12.5) + np.random.default_rng(0).normal(0, 0.1, 30)

fit = Call(piecewise.fit_piecewise, X, Y, max_regimes=2)

CALLS = [
    *(fit.then(method, X) for method in ("predict", "derivative", "regime_of")),
    fit.then("memberships", X, Y),
    Call(piecewise.fit_piecewise, X, Y, breakpoints=np.array([12.5])),
    Call(
        piecewise.fit_piecewise, X[6:20], Y[6:20], n_regimes=2, method="dynamic", membership="soft"
    ),
    Call(piecewise.bootstrap_piecewise, X, Y, fit.result, n_resamples=2),
]
