import pytest

from phm_platform.errors import InputError
from phm_platform.methods.sequences import (
    count_ngrams,
    label_costs,
    label_sequence,
    optimal_matching,
)

MEANS = {
    "A1": [0, 0], "A2": [3, 4], "A3": [6, 8], "D1": [0, 0], "D2": [1, 0],
    "A1.1": [0], "A1.2": [1], "A1.3": [4], "A3.1": [10],
}  # fmt: skip


def test_steady_phases_always_merge_and_repeats_on_request():
    phases = ["S", "S", "A1.1", "A1.2", "S", "D2.10", "D2.10"]
    labels, firsts = label_sequence(phases)
    assert labels == ["S", "A1.1", "A1.2", "S", "D2.10", "D2.10"]
    assert firsts.tolist() == [0, 2, 3, 4, 5, 6]
    assert label_sequence(phases, level=1, collapse_repeats=True)[0] == ["S", "A1", "S", "D2"]


def test_ngrams_overlap_and_stay_within_a_flight():
    assert count_ngrams([list("SSS"), list("SA"), []], 2) == {("S", "S"): 2, ("S", "A"): 1}


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("A1.1", "A1.2", 1 / 4),
        ("A1.3", "A3.1", 1 + 6 / 10),
        ("A1.1", "A3.1", 2),
        ("A2", "A3.1", 0.5),
        ("A1", "A1.3", 0),
        ("A2", "S", 2),
        ("D2", "S", 1),
        ("D2", "D", 1),
        ("A2", "D1", 4),
        ("A3.1", "A3.1", 0),
    ],
)
def test_costs_follow_the_equations(first, second, expected):
    costs = label_costs(MEANS)
    a, b = costs.encode([first, second])
    assert costs.substitution[a, b] == costs.substitution[b, a] == pytest.approx(expected)
    assert costs.indel == 4


def test_two_exchanges_cost_their_sum():
    costs = label_costs(MEANS)
    flights = [costs.encode(["S", "A1.3", "S", "D1"]), costs.encode(["S", "A3.1", "S", "D2"])]
    assert optimal_matching(flights, costs.substitution, costs.indel)[0, 1] == pytest.approx(2.6)


def test_maps_without_classes_still_give_costs():
    costs = label_costs({})
    assert (costs.substitution.tolist(), costs.indel) == ([[0, 1, 1], [1, 0, 2], [1, 2, 0]], 2)
    with pytest.raises(InputError, match="A7"):
        costs.encode(["A7"])
    with pytest.raises(InputError, match=r"A7\.1"):
        label_costs({"A7.1": [0]})
