import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from phm_platform.methods.piecewise import fit_piecewise
from phm_platform.methods.piecewise.curve import prepare_curve
from phm_platform.methods.piecewise.least_squares import empty_model
from phm_platform.methods.piecewise.soft import score_pinned
from phm_platform.simulate.cracks import PUBLISHED_MODELS
from phm_platform_tests.methods.piecewise import naive
from phm_platform_tests.methods.piecewise.test_default import bent, seeds


@settings(max_examples=10)
@given(seeds, st.sampled_from([(1, 1), (2, 1), (2, 2)]), st.sampled_from([None, 0.8, 50.0]))
def test_em_matches_the_definition(seed, shape, window):
    x, y = bent(noise=0.3, seed=seed)
    fit = fit_piecewise(
        x,
        y,
        degree=shape[0],
        continuity=shape[1],
        breakpoints=[3, 7],
        variance="per_regime",
        membership="soft",
        window=window,
    )
    _, likelihood, memberships = naive.fit(x, y, [3, 7], *shape, pooled=False, windows=fit.windows)
    assert fit.windows[0, 1] <= fit.windows[1, 0]
    assert fit.log_likelihood == pytest.approx(likelihood, abs=1e-3)
    np.testing.assert_allclose(fit.memberships(x, y), memberships, atol=5e-3)


def test_a_window_of_no_width_is_the_hard_model():
    hard = fit_piecewise(*bent(), breakpoints=[3, 7])
    soft = fit_piecewise(*bent(), breakpoints=[3, 7], membership="soft", window=0)
    assert soft.log_likelihood == pytest.approx(hard.log_likelihood)


@given(seeds, st.sampled_from([(1, 1), (2, 1), (3, 2)]), st.booleans())
def test_a_pinned_segment_matches_the_definition(seed, shape, smooth):
    x, y = bent(60, 0.3, seed)
    degree, continuity = shape
    curve = prepare_curve(x, y, degree=degree, continuity=continuity, pooled=False, min_points=5)
    cuts = (x[[19, 44]] + x[[20, 45]]) / 2
    guide = np.random.default_rng(seed).normal(size=(2, 2))
    windows = [x[[15, 24]], x[[40, 49]]] if smooth else []
    weights = naive.priors(x, cuts, windows)[:, [1]]
    pins = [
        (0, cuts[end], order, guide[end, order]) for end in (0, 1) for order in range(continuity)
    ]
    residuals = curve.y - np.polyval(
        naive.weighted_fit(x, curve.y, weights, [], *shape, pins)[0], x
    )
    deviation = np.sqrt(np.average(residuals**2, weights=weights[:, 0]))
    scores = score_pinned(curve, cuts, guide, smooth, empty_model(curve, 1))
    assert scores[0, 1] == pytest.approx(weights[:, 0] @ norm.logpdf(residuals, scale=deviation))


def test_the_exhaustive_search_finds_the_best_split():
    x, y = bent(22, 0.3)
    fit = fit_piecewise(x, y, method="exhaustive", n_regimes=3, variance="pooled")
    assert fit.log_likelihood == pytest.approx(naive.best_likelihood(x, y, 3, 1, 1, min_points=3))


@pytest.mark.parametrize("seed", range(3))
def test_dynamic_programming_is_exact_without_continuity(seed):
    options = {"n_regimes": 3, "continuity": 0}
    dynamic = fit_piecewise(*bent(40, 0.3, seed), method="dynamic", **options)
    exhaustive = fit_piecewise(*bent(40, 0.3, seed), method="exhaustive", **options)
    assert dynamic.log_likelihood == pytest.approx(exhaustive.log_likelihood)


@pytest.mark.parametrize("membership", ["hard", "soft"])
@pytest.mark.parametrize(
    "options",
    [
        {"method": "two_regimes"},
        {"method": "two_regimes", "search": "grid"},
        {"method": "exhaustive", "n_regimes": 2},
        {"method": "dynamic", "n_regimes": 2},
        {"method": "binary"},
        {"method": "left_to_right"},
    ],
)
def test_every_estimator_finds_the_breakpoint_of_model_f(options, membership):
    fit = fit_piecewise(*PUBLISHED_MODELS["F"].draw(0), degree=2, membership=membership, **options)
    np.testing.assert_allclose(fit.breakpoints, [3.44], atol=0.2)


def test_binary_segmentation_records_its_steps_and_stays_continuous():
    fit = fit_piecewise(*PUBLISHED_MODELS["G"].draw(0), degree=2, method="binary")
    capped = fit_piecewise(*PUBLISHED_MODELS["G"].draw(0), degree=2, method="binary", max_regimes=2)
    assert fit.n_regimes > 2
    assert fit.breakpoints[fit.found_at_step == 1] == capped.breakpoints
    np.testing.assert_allclose(fit.predict(fit.breakpoints - 1e-10), fit.predict(fit.breakpoints))


@pytest.mark.parametrize("method", ["binary", "left_to_right"])
def test_the_published_stopping_rule_warns_when_units_disable_it(method):
    x, y = PUBLISHED_MODELS["F"].draw(0)
    with pytest.warns(UserWarning, match="units of y"):
        assert fit_piecewise(x, y / 1000, degree=2, method=method).n_regimes == 1
