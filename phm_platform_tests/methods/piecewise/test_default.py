import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.piecewise import bootstrap_piecewise, fit_piecewise
from phm_platform.simulate.cracks import PUBLISHED_MODELS
from phm_platform_tests.methods.piecewise import naive

SHAPES = [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2), (3, 1), (3, 2)]
seeds = st.integers(0, 2**16)


def bent(n=120, noise=0.05, seed=0):
    rng = np.random.default_rng(seed)
    x = np.sort(rng.uniform(0, 10, n))
    return x, np.interp(x, [0, 3, 7, 10], [0, 3, 2, 5]) + rng.normal(0, noise, n)


@given(seeds, st.sampled_from(SHAPES), st.booleans(), st.sampled_from([90, 400]))
def test_given_breakpoints_match_the_definition(seed, shape, pooled, n):
    x, y = bent(n, 0.5, seed)
    x = x.round(1)  # with repeats, some of them on a breakpoint
    degree, continuity = shape
    variance = "pooled" if pooled else "per_regime"
    fit = fit_piecewise(
        x, y, degree=degree, continuity=continuity, breakpoints=[3, 6.5], variance=variance
    )
    coefficients, likelihood, _ = naive.fit(
        x, y, [3, 6.5], *shape, pooled, rounds=1 if pooled else 25
    )
    assert fit.log_likelihood == pytest.approx(likelihood, abs=1e-4)
    np.testing.assert_allclose(fit.coefficients, coefficients, rtol=1e-2, atol=2e-3)


@settings(max_examples=8)
@given(seeds, st.sampled_from([(0, 0), (1, 0), (1, 1), (2, 1), (2, 2)]))
def test_the_search_does_as_well_as_trying_every_split(seed, shape):
    x, y = bent(26, 0.3, seed)
    fit = fit_piecewise(x, y, degree=shape[0], continuity=shape[1], n_regimes=3, min_points=5)
    assert fit.log_likelihood >= naive.best_likelihood(x, y, 3, *shape, min_points=5) - 1e-3
    assert fit.n_points.min() >= 5


@pytest.mark.parametrize("name", "EFGH")
def test_the_published_models_get_their_number_of_regimes(name):
    model = PUBLISHED_MODELS[name]
    found = [fit_piecewise(*model.draw(seed), degree=model.degree).n_regimes for seed in range(10)]
    assert found.count(len(model.coefficients)) >= 9


def test_an_exact_curve_is_recovered_exactly():
    x, y = bent(noise=0)
    fit = fit_piecewise(x, y)
    np.testing.assert_allclose(fit.breakpoints, [3, 7], atol=1e-6)
    np.testing.assert_allclose(fit.predict([-1, 5, 11]), [-1, 2.5, 6], atol=1e-6)
    np.testing.assert_allclose(fit.derivative([1, 5, 9]), [1, -0.25, 1], atol=1e-6)
    assert fit.regime_of([1, 5, 9]).tolist() == [0, 1, 2]
    assert np.ndim(fit.predict(5.0)) == 0


@pytest.mark.parametrize("y", [np.full(50, 0.1), np.arange(50.0), bent(50, 1)[1] - bent(50, 0)[1]])
def test_a_straight_line_has_one_regime(y):
    assert fit_piecewise(np.arange(50), y).breakpoints.size == 0


@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1e9, 0), (1, 1.7e9), (-1, 0)])
def test_units_offsets_and_order_do_not_matter(scale, offset):
    x, y = bent()
    plain = fit_piecewise(x, y)
    order = np.random.default_rng(1).permutation(len(x))
    moved = fit_piecewise(scale * x[order] + offset, scale * y[order] + offset)
    restored = np.sort((moved.breakpoints - offset) / scale)
    np.testing.assert_allclose(restored, plain.breakpoints, atol=2e-3)
    assert moved.rmse / abs(scale) == pytest.approx(plain.rmse, rel=1e-4)


def test_regimes_keep_their_accuracy_when_x_spans_decades():
    x = np.geomspace(1e-6, 1e3, 300)
    y = np.where(x < 1e-4, 1e8 * (x - 1e-4) ** 2, 1e-3 * (x - 1e-4))
    fit = fit_piecewise(x, y, degree=2, breakpoints=[1e-4])
    np.testing.assert_allclose(fit.predict(x), y, atol=1e-8)


def test_a_jump_among_many_points_is_placed_to_the_point():
    x = np.arange(100_000.0)
    y = (x > 61_803) + np.random.default_rng(0).normal(0, 0.05, len(x))
    assert fit_piecewise(x, y, continuity=0, max_regimes=3).breakpoints.tolist() == [61_803.5]


def test_slopes_meet_when_asked():
    fit = fit_piecewise(*bent(), degree=2, continuity=2, n_regimes=3)
    for left, right, at in zip(fit.polynomials, fit.polynomials[1:], fit.breakpoints, strict=False):
        assert left(at) == pytest.approx(right(at))
        assert left.deriv()(at) == pytest.approx(right.deriv()(at))


def test_degree_and_continuity_can_be_chosen():
    x, y = bent()
    chosen = [
        fit_piecewise(x, values, degree="auto", continuity="auto", max_regimes=3)
        for values in (y, y - bent(noise=0)[1] + (x > 4))
    ]
    assert [(f.degree, f.continuity, f.n_regimes) for f in chosen] == [(1, 1, 3), (0, 0, 2)]


def test_an_outlier_gets_no_regime_of_its_own():
    x, y = bent(200)
    y[-1] += 50
    assert fit_piecewise(x, y).n_points.min() >= 10


def test_regimes_that_barely_fit_are_found():
    assert fit_piecewise(*bent(200), n_regimes=20).n_points.tolist() == [10] * 20


def test_missing_points_are_left_out_with_a_warning():
    x, y = bent()
    holed = y.copy()
    holed[[0, 60, -1]] = np.nan, np.inf, np.nan
    with pytest.warns(UserWarning, match="3 missing"):
        fit = fit_piecewise(x, holed)
    kept = np.isfinite(holed)
    assert fit.breakpoints.tolist() == fit_piecewise(x[kept], y[kept]).breakpoints.tolist()


@pytest.mark.parametrize(
    ("x", "options"),
    [
        ([], {}),
        ([1, 2, 3], {}),
        ([2] * 30, {}),
        (range(11), {"n_regimes": 3}),
        (range(30), {"breakpoints": [1.5]}),
        (range(30), {"breakpoints": [40]}),
    ],
)
def test_too_few_points_are_refused(x, options):
    with pytest.raises(NotEnoughDataError):
        fit_piecewise(list(x), np.sin(list(x)), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"degree": 0}, "needs degree>=1"),
        ({"degree": -1}, "degree must be"),
        ({"continuity": 2}, "needs degree>=2"),
        ({"continuity": 2, "degree": 2, "method": "dynamic"}, "needs degree>=3"),
        ({"n_regimes": 0}, "n_regimes must be"),
        ({"method": "best"}, "method must be"),
        ({"method": "binary", "n_regimes": 2}, "chooses n_regimes"),
        ({"method": "exhaustive", "n_regimes": 6}, "method='polished'"),
        ({"window": 1.0}, "membership='soft'"),
    ],
)
def test_contradictory_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        fit_piecewise(*bent(), **options)


def test_bootstrap_intervals_have_the_width_of_the_true_scatter():
    x, y = bent(noise=0.2)
    fit = fit_piecewise(x, y, n_regimes=3)
    intervals = bootstrap_piecewise(x, y, fit, level=0.8, n_resamples=60)
    rng, truth = np.random.default_rng(2), bent(noise=0)[1]
    repeats = [fit_piecewise(x, rng.normal(truth, 0.2), n_regimes=3) for _ in range(60)]
    for name in ("breakpoints", "coefficients"):
        scatter = np.ptp(
            np.quantile([getattr(r, name) for r in repeats], [0.1, 0.9], axis=0), axis=0
        )
        low, high = np.moveaxis(getattr(intervals, name), -1, 0)
        np.testing.assert_allclose(np.log(high - low), np.log(scatter), atol=0.7)
        assert np.all((low < getattr(fit, name)) & (getattr(fit, name) < high))
