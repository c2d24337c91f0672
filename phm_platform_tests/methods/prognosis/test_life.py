import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import multivariate_normal
from sklearn.ensemble import GradientBoostingRegressor

from phm_platform.errors import InputError, NotEnoughDataError, NotFittedError
from phm_platform.methods.prognosis import (
    History,
    RemainingLifeModel,
    features,
    nasa_score,
    suit_horizon,
)
from phm_platform.methods.prognosis.trees import BoostedTrees
from phm_platform.methods.prognosis.wear_curve import WearCurves
from phm_platform_tests.methods.prognosis.fleets import failing_fleet, part

HORIZON = 45


@pytest.fixture(scope="module")
def model():
    return RemainingLifeModel(horizon=HORIZON, n_folds=4).fit(failing_fleet(40, seed=0))


def test_unseen_engines_are_predicted_well_and_covered(model):
    engines = failing_fleet(80, seed=1)
    lives = [model.predict(engine) for engine in engines]
    truth = np.concatenate([np.minimum(e.cycles[-1] - e.cycles, HORIZON) for e in engines])
    predicted, low, high = np.hstack([[life.cycles_left, life.low, life.high] for life in lives])
    rmse = np.sqrt(np.mean((predicted - truth) ** 2))
    assert rmse < 0.3 * truth.std()
    assert model.held_out_rmse_ == pytest.approx(rmse, rel=0.3)
    # Any interval that reaches the horizon holds a capped truth, so those cycles prove little.
    is_covered = (low <= truth) & (truth <= high)
    assert 0.85 <= is_covered[truth < HORIZON].mean() <= 0.96
    assert np.all((low >= 0) & (low <= predicted) & (predicted <= high) & (high <= HORIZON))


@pytest.mark.parametrize("n_cycles", [1, 2, 9, 40])
def test_later_cycles_change_no_earlier_answer(model, n_cycles):
    [engine] = failing_fleet(1, seed=2)
    engine.values[[0, 7, 8], 0] = np.nan
    whole, early = model.predict(engine), model.predict(part(engine, slice(n_cycles)))
    for name in ("cycles_left", "low", "high"):
        assert np.array_equal(getattr(early, name), getattr(whole, name)[:n_cycles])


def test_an_engines_former_life_tells_what_offset_sensors_cannot():
    rng = np.random.default_rng(7)

    def engine():
        offset, length, lives = rng.normal(0, 30), rng.uniform(60, 120), []
        for _ in range(4):
            cycles = np.arange(1, int(length) + 1)
            values = offset + 0.2 * cycles + rng.normal(size=len(cycles))
            lives.append(History(cycles, values, former=lives[-1] if lives else None))
            length = length - 5 + rng.normal()
        return lives

    fleet = [life for _ in range(4) for life in engine()]
    model = RemainingLifeModel(50, n_folds=2).fit(fleet)
    assert (model.folds_.reshape(4, 4).std(axis=1) == 0).all()
    for life in engine()[1:]:
        errors = model.predict(life).cycles_left - np.minimum(len(life) - life.cycles, 50)
        assert np.sqrt(np.mean(errors**2)) < 3


@pytest.mark.parametrize(
    ("lengths", "horizon"),
    [([60, 75, 93], 100), ([130, 200, 360], 125), ([2800, 3400, 4100], 2500)],
)
def test_the_horizon_suits_the_lives(lengths, horizon):
    assert suit_horizon([History([1, n], [0, 1]) for n in lengths]) == horizon


def test_sparse_and_overaged_histories_get_sensible_answers(model):
    [engine] = failing_fleet(1, seed=3)
    every_fourth = slice((len(engine) - 1) % 4, None, 4)
    assert model.predict(part(engine, every_fourth)).cycles_left[-1] < 8
    ancient = History(engine.cycles + 100_000, engine.values, engine.context)
    assert np.isfinite(model.predict(ancient).cycles_left).all()


def test_a_stored_model_predicts_the_same(model):
    archive = io.BytesIO()
    np.savez(archive, allow_pickle=False, **model.to_arrays())
    archive.seek(0)
    restored = RemainingLifeModel.from_arrays(dict(np.load(archive)))
    [engine] = failing_fleet(1, seed=4)
    assert np.array_equal(restored.predict(engine).low, model.predict(engine).low)
    assert np.array_equal(restored.predict(engine).cycles_left, model.predict(engine).cycles_left)


def test_what_cannot_be_learnt_is_refused(model):
    fleet = failing_fleet(3, seed=5)
    with pytest.raises(NotEnoughDataError, match="there are 2"):
        RemainingLifeModel().fit([*fleet[:2], part(fleet[2], slice(4))])
    with pytest.raises(NotEnoughDataError, match="No variable varies"):
        RemainingLifeModel().fit([History(each.cycles, each.values[:, 2]) for each in fleet])
    with pytest.raises(NotFittedError):
        RemainingLifeModel().predict(fleet[0])
    with pytest.raises(InputError, match="fitted on 3 variables and 1 conditions"):
        model.predict(History([1, 2], [5, 6]))
    with pytest.raises(InputError, match="must increase"):
        History([1, 3, 3], [5, 6, 7])


def test_exported_trees_predict_as_scikit_learn():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(400, 4)).round(1)
    booster = GradientBoostingRegressor(n_estimators=15).fit(x, 7 + x[:, 0] * x[:, 1])
    queries = np.vstack([x, x + 0.05])
    predicted = BoostedTrees.from_scikit_learn(booster).predict(queries)
    assert predicted == pytest.approx(booster.predict(queries), abs=1e-12)


@pytest.mark.parametrize("cycles", [[1, 2, 3, 4, 5, 6], [3, 4, 20, 21, 40, 55]])
def test_extrapolation_equals_the_posterior_from_dense_gaussians(cycles):
    cycles = np.array(cycles, dtype=float)
    rng = np.random.default_rng(0)
    root = (np.eye(4) + 0.3 * rng.normal(size=(4, 4))) * np.array([[1], [2], [0.2], [0.2]])
    mean, covariance = np.array([1, 12, 1.2, 4.2]), root @ root.T
    index = 2 * (1 + 12 * (cycles / 70) ** 3 + rng.normal(size=6))

    weights, lefts = [], []
    spread = np.sqrt(np.diag(covariance))
    gain = np.linalg.solve(covariance[2:, 2:], covariance[2:, :2]).T
    prior = multivariate_normal(np.zeros(2), covariance[2:, 2:])
    for a in np.linspace(-3, 3, 9) * spread[2]:
        for b in np.linspace(-4, 4.5, 110) * spread[3]:
            steepness, life = np.exp(mean[2:] + np.array([a, b]))
            if life >= cycles[-1]:
                x = np.c_[np.ones(6), np.expm1(steepness * cycles / life) / np.expm1(steepness)]
                noise = x @ (covariance[:2, :2] - gain @ covariance[2:, :2]) @ x.T + np.eye(6)
                likelihood = multivariate_normal.pdf(
                    index / 2, x @ (mean[:2] + gain @ [a, b]), noise
                )
                weights.append(prior.pdf([a, b]) * likelihood)
                lefts.append(min(life - cycles[-1], 60))
    expected = np.average(lefts, weights=weights)
    deviation = np.sqrt(np.average((lefts - expected) ** 2, weights=weights))

    found = WearCurves(2.0, mean, covariance).extrapolate(cycles, index, 60)[-1]
    assert found == pytest.approx([expected, deviation], rel=1e-6)


@given(st.lists(st.integers(1, 9), min_size=1, max_size=30), st.integers(1, 40))
def test_trailing_lines_equal_direct_fits(gaps, span):
    cycles = 1e5 + np.cumsum(gaps)
    signal = np.random.default_rng(span).normal(size=len(cycles))
    means, slopes = features.trailing_line(cycles, signal[:, None], span, damping=3)
    for i, now in enumerate(cycles):
        inside = (cycles > now - span) & (cycles <= now)
        x, y = cycles[inside] - cycles[inside].mean(), signal[inside]
        assert (means[i, 0], slopes[i, 0]) == pytest.approx(
            (y.mean(), x @ y / (x @ x + 3)), abs=1e-8
        )


def test_the_nasa_score_punishes_lateness_more():
    assert nasa_score([60, 37], [50, 50]) == pytest.approx(2 * (np.e - 1))


def test_error_codes_and_counters_since_new_do_little_harm(model):
    rng = np.random.default_rng(6)

    def spoil(engine):
        values = np.where(rng.random(engine.values.shape) < [0.01, 0.01, 0], -9999, engine.values)
        return History(engine.cycles + rng.integers(5000, 20_000), values, engine.context)

    spoilt = RemainingLifeModel(HORIZON, n_folds=2).fit(list(map(spoil, failing_fleet(40, seed=0))))
    assert model.reads_age_ and not spoilt.reads_age_
    assert spoilt.held_out_rmse_ < 1.25 * model.held_out_rmse_
