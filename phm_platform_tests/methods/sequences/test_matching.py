from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.sequences import align, find_representative, optimal_matching

SEQUENCES = st.lists(st.integers(0, 4), max_size=9)


def slow_distance(a, b, costs, indel):
    @cache
    def rest(i, j):
        if i == len(a) or j == len(b):
            return indel * (len(a) - i + len(b) - j)
        replaced = costs[a[i], b[j]] + rest(i + 1, j + 1)
        return min(replaced, indel + rest(i + 1, j), indel + rest(i, j + 1))

    return rest(0, 0)


@st.composite
def cost_matrices(draw):
    costs = np.random.default_rng(draw(st.integers(0, 99))).uniform(0, 3, (5, 5))
    costs[1, 2] = draw(st.sampled_from([0.1, np.inf]))
    return np.where(np.eye(5), 0, costs + costs.T) if draw(st.booleans()) else costs


@given(st.lists(SEQUENCES, max_size=6), st.integers(0, 70), cost_matrices(), st.floats(0, 3))
def test_distances_follow_the_definition(sequences, n_more, costs, indel):
    rng = np.random.default_rng(n_more)
    sequences = sequences + [rng.integers(0, 5, rng.integers(8)) for _ in range(n_more)]
    slow = [[slow_distance(a, b, costs, indel) for b in sequences] for a in sequences[:4]]
    slow = np.reshape(slow, (len(slow), len(sequences)))
    square = optimal_matching(sequences, costs, indel)
    assert square[:4] == pytest.approx(slow)
    assert np.array_equal(square, optimal_matching(sequences, costs, indel, references=sequences))


@given(SEQUENCES, SEQUENCES, cost_matrices(), st.floats(0, 3))
def test_edits_lead_from_source_to_target_at_the_least_cost(a, b, costs, indel):
    edits = align(a, b, costs, indel)
    assert [e.source for e in edits if e.operation != "insert"] == list(range(len(a)))
    assert [e.target for e in edits if e.operation != "delete"] == list(range(len(b)))
    assert all(a[e.source] == b[e.target] for e in edits if e.operation == "match")
    assert sum(e.cost for e in edits) == pytest.approx(slow_distance(a, b, costs, indel))


@pytest.mark.parametrize(
    ("sequence", "costs", "indel", "complaint"),
    [
        ([2], np.ones((2, 2)), 1, "State 2"),
        ([-1], np.ones((2, 2)), 1, "State -1"),
        ([0.5], np.ones((2, 2)), 1, "State 0.5"),
        (["A"], np.ones((2, 2)), 1, "integer codes"),
        ([0], np.ones((2, 3)), 1, "square"),
        ([0], [[np.nan]], 1, "NaN"),
        ([0], [[0]], -1, "indel"),
    ],
)
def test_bad_input_is_named(sequence, costs, indel, complaint):
    with pytest.raises(InputError, match=complaint):
        optimal_matching([sequence], costs, indel)


@pytest.fixture(scope="module")
def mvad(reference_data):
    """School leavers' monthly states (EM, FE, HE, JL, SC, TR) and their weights."""
    table = pd.read_csv(reference_data / "sequences" / "mvad.csv")
    order = ["employment", "FE", "HE", "joblessness", "school", "training"]
    states = table.loc[:, "Sep.93":"Jun.99"].map(order.index).to_numpy()
    return states, table["weight"].to_numpy()


def test_the_published_medoid_and_quality_of_mvad(mvad):
    states, weights = mvad
    moves = np.zeros((6, 6))
    np.add.at(moves, (states[:, :-1], states[:, 1:]), weights[:, None])
    rates = moves / moves.sum(axis=1, keepdims=True)
    costs = (2 - rates - rates.T) * ~np.eye(6, dtype=bool)
    to_each = optimal_matching(states, costs, 1) @ weights / weights.sum()
    spread = to_each @ weights / weights.sum() / 2
    assert to_each.argmin() + 1 == 681
    assert 100 * (spread - to_each.min()) / spread == pytest.approx(-60.84, abs=0.005)
    for max_landmarks in (1000, 150):
        found = find_representative(states, costs, 1, weights=weights, max_landmarks=max_landmarks)
        assert found + 1 == 681


def test_the_published_four_medoids_of_mvad(mvad):
    states, weights = mvad
    rows = ["011211", "101212", "110312", "223031", "111302", "122120"]
    costs = [[int(digit) for digit in row] for row in rows]
    distances = optimal_matching(states, costs, 1.5, references=states[[466, 65, 606, 640]])
    sizes = np.bincount(distances.argmin(axis=1), weights)
    assert sizes == pytest.approx([247.17, 202.34, 209.03, 53.03])
    assert distances.min(axis=1) @ weights == pytest.approx(17689.59, abs=0.01)
