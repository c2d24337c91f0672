"""Each solver against a duality gap worked out here from the problem's definition."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from phm_platform.errors import InputError
from phm_platform.methods import sparse
from phm_platform.methods.sparse.addict import correlation_weights
from phm_platform.methods.sparse.discrete import match_states
from phm_platform.methods.sparse.model import Plan
from phm_platform.methods.sparse.neighbours import NeighbourIndex
from phm_platform.methods.sparse.reweighting import code_locally
from phm_platform.methods.sparse.series import Series

GAP = 1e-4
seeds = st.integers(0, 2**16)


def relative_gap(groups, atoms, code, sparsity, limits):
    """Of ``0.5 |y - P x - e|^2 + sparsity |x|_1 + sum(limit |e_g|)``, with the best e."""
    flat = atoms.reshape(len(atoms), -1)
    residual = groups - (code @ flat).reshape(groups.shape)
    noise, objective = [], sparsity * abs(code).sum()
    for row, limit in zip(residual, limits, strict=True):
        length = np.linalg.norm(row)
        noise.append(row if length <= limit else row * limit / length)
        objective += length**2 / 2 if length <= limit else limit * (length - limit / 2)
    dual = np.ravel(noise)
    dual = dual * sparsity / max(sparsity, abs(flat @ dual).max())
    return (objective - dual @ groups.ravel() + dual @ dual / 2) / objective


def unit(atoms):
    return np.array([atom / np.linalg.norm(atom) for atom in atoms])


def series_of(values, window, n_discrete=0):
    n_columns = values.shape[1]
    names = np.arange(n_columns).astype(str)
    return Series(values, names, np.ones(n_columns, dtype=int), n_discrete, window)


@given(seeds, st.integers(3, 40), st.integers(1, 12), st.sampled_from([0.01, 0.3, 50]))
def test_lasso_is_exact_even_on_dependent_atoms(seed, n_atoms, n_features, sparsity):
    rng = np.random.default_rng(seed)
    atoms, signals = rng.normal(size=(n_atoms, n_features)), rng.normal(size=(3, n_features))
    atoms[0], atoms[1] = 0, atoms[2]
    codes = sparse.sparse_code(signals, atoms, sparsity=sparsity)
    for signal, code in zip(signals, codes, strict=True):
        assert relative_gap(signal[None], atoms, code, sparsity, [np.inf]) < 1e-6


@pytest.mark.parametrize(
    ("signals", "sparsity", "message"),
    [([[1.0]], 1, "columns"), ([[1, np.nan]], 1, "finite"), ([[1, 2]], 0, "positive")],
)
def test_lasso_refuses_bad_input(signals, sparsity, message):
    with pytest.raises(InputError, match=message):
        sparse.sparse_code(signals, np.eye(2), sparsity=sparsity)


def test_admm_reaches_its_gap_on_the_allowed_atoms_and_isolates_the_faulty_channel():
    rng = np.random.default_rng(0)
    atoms, limits = unit(rng.normal(size=(20, 3, 12))), np.full(3, 0.2)
    windows = 2 * atoms[:4] + rng.normal(0, 0.01, (4, 3, 12))
    windows[:, 1] += rng.normal(size=(4, 12))
    allowed = (rng.random((4, 20)) < 0.3) | np.eye(4, 20, dtype=bool)
    found = sparse.decompose(
        windows, atoms, sparsity=0.1, tolerances=limits, allowed=allowed, n_iterations=2000
    )
    for window, code, own in zip(windows, found.codes, allowed, strict=True):
        assert relative_gap(window, atoms[own], code[own], 0.1, limits) < GAP
    assert not found.codes[~allowed].any()
    assert (found.anomalies.any(axis=2) == [False, True, False]).all()

    early = sparse.decompose(windows, atoms, sparsity=0.1, tolerances=limits, n_iterations=3)
    gaps = [
        relative_gap(w, atoms, c, 0.1, limits) for w, c in zip(windows, early.codes, strict=True)
    ]
    assert early.gaps == pytest.approx(gaps)
    assert min(gaps) > GAP


@given(seeds)
def test_reweighting_reaches_the_gap_of_the_grouped_problem(seed):
    rng = np.random.default_rng(seed)
    rows, starts = rng.normal(size=(3, 60)), rng.integers(0, 50, (1, 8))
    window, limits = rng.normal(size=(3, 10)), rng.uniform(0.5, 4, 3)
    atoms = unit([rows[:, start : start + 10] for start in starts[0]])
    [code], [residual] = code_locally(
        window[None], rows, starts, 0.05, limits, weight_tolerance=1e-10, max_rounds=500
    )
    assert relative_gap(window, atoms, code, 0.05, limits) < GAP
    assert residual == pytest.approx(window - np.tensordot(code, atoms, 1))


@pytest.mark.parametrize("solver", ["joint", "consensus"])
def test_convolutional_solvers_reach_the_gap_of_the_unrolled_problem(solver):
    rng = np.random.default_rng(1)
    filters, signal = unit(rng.normal(size=(2, 3, 4))), rng.normal(size=(3, 16))
    limits = np.array([0.8, 1.0, 3.0])
    found = sparse.decompose_convolutional(
        signal[None], filters, sparsity=0.3, tolerances=limits, solver=solver, n_iterations=3000
    )
    padded = np.pad(filters, [(0, 0), (0, 0), (0, 12)])
    atoms = np.array([np.roll(each, shift, axis=1) for each in padded for shift in range(16)])
    gap = relative_gap(signal.reshape(12, 4), atoms, found.codes.ravel(), 0.3, limits.repeat(4))
    assert gap < GAP
    assert found.gaps == pytest.approx([gap], abs=1e-9)


def test_filter_learning_finds_a_planted_pattern_and_spares_frozen_filters():
    rng = np.random.default_rng(2)
    pattern, frozen = unit(rng.normal(size=(2, 2, 8)))
    signal = np.zeros((2, 400))
    for start in range(5, 380, 23):
        signal[:, start : start + 8] += rng.uniform(2, 4) * pattern
    first = unit([frozen, pattern + 0.2 * rng.normal(size=pattern.shape)])
    learned = sparse.learn_filters(signal[None], first, sparsity=0.3, n_frozen=1)
    assert (first[1] * pattern).sum() < 0.9 < 0.99 < (learned[1] * pattern).sum()
    assert learned[0] == pytest.approx(frozen, abs=1e-6)


@pytest.mark.parametrize(
    "learn",
    [
        lambda signals: sparse.learn_ksvd(signals, 8, n_nonzero=1, n_rounds=10),
        lambda signals: sparse.learn_online(signals, 8, sparsity=0.5, n_passes=5, batch_size=30),
    ],
)
def test_learned_atoms_are_cleaner_than_any_signal(learn):
    rng = np.random.default_rng(3)
    true = unit(rng.normal(size=(2, 30)))
    signals = true[rng.integers(0, 2, 600)] + rng.normal(0, 0.15, (600, 30))
    assert abs(unit(signals) @ true.T).max() < 0.92
    assert abs(unit(learn(signals)) @ true.T).max(axis=0).min() > 0.94


def test_selection_keeps_the_rare_patterns():
    signals = np.eye(5)[[0] * 97 + [1, 2, 3]]
    assert {97, 98, 99} <= set(sparse.select_atoms(signals, 5, sparsity=0.01, n_rounds=20))


@given(seeds)
def test_oc_sdt_threshold_is_the_multiplier_of_its_linear_programme(seed):
    values = np.sort(np.random.default_rng(seed).chisquare(3, 25))
    gaps = np.diff(values, prepend=values[0]) / np.ptp(values)
    bounds = [(0, (1 + gaps.max()) * gap) for gap in gaps]
    solved = linprog(-values, A_eq=np.ones((1, 25)), b_eq=[1], bounds=bounds)
    assert sparse.oc_sdt_threshold(values[::-1]) == pytest.approx(-solved.eqlin.marginals[0])


@given(seeds)
def test_sure_threshold_minimises_the_risk(seed):
    values = abs(np.random.default_rng(seed).standard_t(2, 30))
    best = min(values, key=lambda t: -2 * (values <= t).sum() + np.minimum(values**2, t**2).sum())
    assert sparse.sure_threshold(values) == best


@given(seeds, st.integers(0, 3))
def test_states_are_matched_at_the_best_common_shift(seed, max_shift):
    rng = np.random.default_rng(seed)
    windows = rng.integers(0, 2, (3, 2, 8)).astype(float)
    atoms = rng.integers(0, 2, (4, 2, 8 + 2 * max_shift)).astype(float)
    limits = np.array([1.0, 2.0])
    expected = [
        [
            min(
                (np.linalg.norm(window - atom[:, shift : shift + 8], axis=1) / limits).max()
                for shift in range(2 * max_shift + 1)
            )
            for atom in atoms
        ]
        for window in windows
    ]
    found = match_states(series_of(np.zeros((8, 2)), 8, 2), windows, atoms, limits)
    assert found.ratios == pytest.approx(np.array(expected))


def test_a_matched_shape_is_muted_and_a_constant_one_is_not():
    ramp = np.arange(5.0)
    weights = correlation_weights(np.array([[ramp] * 3]), np.array([[2 * ramp, -ramp, 0 * ramp]]))
    assert weights[0] == pytest.approx([0.8**-2, 2.8**-2, 1])


@given(seeds)
def test_neighbours_are_the_nearest_windows_beyond_the_guard(seed):
    rng = np.random.default_rng(seed)
    values = 1e4 + rng.normal(size=(80, 2))
    healthy = series_of(values, 6)
    index = NeighbourIndex.of(healthy, Plan(sparse.MethodOptions(), 1, 100, rng))
    own = rng.integers(0, 75, 1)
    distances = {
        start: np.linalg.norm(values[start : start + 6] - values[own[0] : own[0] + 6])
        for start in range(75)
        if abs(start - own[0]) >= index.guard_rows
    }
    [found] = index.search(healthy.windows(own), 5, own)
    assert [distances[s] for s in found] == pytest.approx(sorted(distances.values())[:5], rel=1e-5)
