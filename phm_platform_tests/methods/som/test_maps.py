import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from phm_platform.errors import InputError, NotFittedError
from phm_platform.methods.som import Grid, KernelMap, RelationalMap, SelfOrganizingMap, suit_shape

layouts = st.fixed_dictionaries(
    {
        "shape": st.tuples(st.integers(1, 4), st.integers(1, 5)),
        "topology": st.sampled_from(["rectangular", "cylinder", "torus"]),
        "n_steps": st.integers(1, 130),
        "random_state": st.integers(0, 99),
    }
)


def cloud(n_items=40, seed=0):
    return np.random.default_rng(seed).normal(size=(n_items, 3))


@given(layouts, st.sampled_from(["gaussian", "step"]), st.sampled_from([0.0, 1e6]))
def test_the_compiled_loop_gives_minisoms_map(layout, neighbourhood, offset):
    X = cloud() + offset
    ours = SelfOrganizingMap(**layout, neighbourhood=neighbourhood).fit(X)
    theirs = SelfOrganizingMap(**layout, neighbourhood=neighbourhood, trainer="minisom").fit(X)
    np.testing.assert_allclose(ours.prototypes_, theirs.prototypes_, rtol=0, atol=1e-8)


@given(layouts)
def test_relational_and_kernel_maps_of_euclidean_data_are_the_numeric_map(layout):
    X, new = cloud(), cloud(5, seed=1)
    numeric = SelfOrganizingMap(**layout).fit(X)
    relational = RelationalMap(**layout).fit(cdist(X, X, "sqeuclidean"))
    kernel = KernelMap(**layout).fit(X @ X.T)
    for som in (relational, kernel):
        np.testing.assert_allclose(som.weights_ @ X, numeric.prototypes_, atol=1e-11)
        np.testing.assert_allclose(
            som.prototype_distances(), numeric.prototype_distances(), atol=1e-11
        )
        assert som.quantisation_error_ == pytest.approx(numeric.quantisation_error_)
    expected = cdist(new, numeric.prototypes_, "sqeuclidean")
    np.testing.assert_allclose(relational.squared_distances(cdist(new, X, "sqeuclidean")), expected)
    np.testing.assert_allclose(kernel.squared_distances(new @ X.T, (new**2).sum(axis=1)), expected)


def test_relational_distances_stay_negative_where_the_data_is_not_euclidean():
    dissimilarities = np.array([[0, 1, 9], [1, 0, 1], [9, 1, 0]])
    som = RelationalMap((1, 1)).fit(dissimilarities)
    (weights,) = som.weights_
    expected = dissimilarities @ weights - weights @ dissimilarities @ weights / 2
    np.testing.assert_allclose(som.squared_distances(dissimilarities)[:, 0], expected)
    assert expected[1] < 0


def test_winners_and_errors_follow_their_definitions():
    X = cloud(200)
    som = SelfOrganizingMap((4, 6)).fit(X)
    network = som.to_minisom()
    assert [divmod(unit, 6) for unit in som.predict(X)] == [network.winner(x) for x in X]
    np.testing.assert_array_equal(som.counts_.reshape(4, 6), network.activation_response(X))
    assert som.topographic_error_ == pytest.approx(network.topographic_error(X))
    nearest = cdist(X, som.prototypes_, "sqeuclidean").min(axis=1)
    assert som.quantisation_error_ == pytest.approx(nearest.mean())


def test_a_string_orders_itself_along_a_line_and_its_u_matrix_peaks_at_the_gap():
    line = np.r_[np.linspace(0, 1, 50), np.linspace(9, 10, 50)][:, None]
    som = SelfOrganizingMap((1, 10)).fit(line)
    assert abs(np.sign(np.diff(som.prototypes_[:, 0])).sum()) == 9
    assert som.u_matrix().argmax() in (4, 5)


def test_restarts_keep_the_best_run():
    X = cloud(100)
    maps = [SelfOrganizingMap((3, 3), 60, n_restarts).fit(X) for n_restarts in range(1, 9)]
    errors = [som.quantisation_error_ for som in maps]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] < errors[0]
    assert errors[-1] == pytest.approx(maps[-1].squared_distances(X).min(axis=1).mean())


@pytest.mark.parametrize("X", [[[3.0, 4.0]], [[3.0, 4.0]] * 9])
def test_a_single_point_is_enough(X):
    som = SelfOrganizingMap((2, 2)).fit(X)
    np.testing.assert_array_equal(som.prototypes_, [[3.0, 4.0]] * 4)
    assert not som.u_matrix().any()


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        (SelfOrganizingMap, cloud()),
        (RelationalMap, cdist(cloud(), cloud(), "cityblock")),
        (KernelMap, np.exp(-cdist(cloud(), cloud(), "sqeuclidean"))),
    ],
)
def test_a_map_survives_storage(kind, data, tmp_path):
    with pytest.raises(NotFittedError):
        kind().predict(data)
    som = kind((2, 4), topology="cylinder").fit(data)
    np.savez(tmp_path / "map.npz", **som.to_arrays())
    stored = kind.from_arrays(dict(np.load(tmp_path / "map.npz")))
    np.testing.assert_array_equal(stored.predict(data), som.labels_)
    assert stored.grid_ == som.grid_


@pytest.mark.parametrize(
    ("som", "data", "cause"),
    [
        (SelfOrganizingMap(), [[1.0, np.nan]], "missing"),
        (SelfOrganizingMap(), [1.0, 2.0], "rows and columns"),
        (SelfOrganizingMap(), [["high"]], "numbers"),
        (SelfOrganizingMap(), np.empty((0, 2)), "at least one item"),
        (SelfOrganizingMap((0, 3)), [[1.0]], "shape"),
        (SelfOrganizingMap(n_steps=0), [[1.0]], "n_steps"),
        (SelfOrganizingMap(topology="sphere"), [[1.0]], "topology"),
        (SelfOrganizingMap(neighbourhood="hat"), [[1.0]], "neighbourhood"),
        (SelfOrganizingMap(trainer="batch"), [[1.0]], "trainer"),
        (RelationalMap(), [[0, 1], [2, 0]], "symmetric"),
        (RelationalMap(), [[1, 1], [1, 0]], "diagonal"),
        (KernelMap(), [[1, 1]], "square"),
    ],
)
def test_bad_input_is_named(som, data, cause):
    with pytest.raises(InputError, match=cause):
        som.fit(data)


@pytest.mark.parametrize("topology", ["rectangular", "cylinder", "torus"])
def test_grid_distances_are_shortest_paths(topology):
    adjacent = np.zeros((20, 20))
    for row, column, down, right in np.ndindex(4, 5, 3, 3):
        to_row, to_column = row + down - 1, column + right - 1
        to_row = to_row % 4 if topology == "torus" else to_row
        to_column = to_column % 5 if topology != "rectangular" else to_column
        if 0 <= to_row < 4 and 0 <= to_column < 5:
            adjacent[row * 5 + column, to_row * 5 + to_column] = 1
    np.testing.assert_array_equal(Grid((4, 5), topology).distances, shortest_path(adjacent))


@given(st.integers(0, 400), st.tuples(st.integers(1, 12), st.integers(1, 12)))
def test_a_suited_grid_fits_both_the_items_and_the_largest_shape(n_items, largest):
    rows, columns = suit_shape(n_items, largest)
    assert 1 <= rows <= largest[0]
    assert 1 <= columns <= largest[1]
    assert rows * columns <= max(1, (n_items + 1) // 2)
