from collections import Counter

import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.methods.fatigue import count_rainflow, count_speed_cycles

STANDARD_EXAMPLE = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def totals(keys, counts):
    found = Counter()
    for key, count in zip(keys, counts, strict=True):
        found[key] += count
    return found


def by_ends(cycles):
    return totals(zip(cycles.low, cycles.high, strict=True), cycles.count)


def test_the_worked_example_of_the_standard():
    once, repeated = (count_rainflow(STANDARD_EXAMPLE, repeated=r) for r in (False, True))
    assert totals(once.ranges, once.count) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    assert totals(repeated.ranges, repeated.count) == {3: 1, 4: 1, 7: 1, 9: 1}


@pytest.mark.parametrize("seed", range(20))
def test_counts_are_those_of_the_rainflow_library(seed):
    steps = np.random.default_rng(seed).normal(0, 3, 500)
    load = [steps, steps.round(), steps.cumsum(), steps.cumsum().round() + 1e6][seed % 4]
    expected = [(sorted(load[[i, j]]), n) for *_, n, i, j in rainflow.extract_cycles(load)]
    assert by_ends(count_rainflow(load)) == totals(
        [tuple(ends) for ends, _ in expected], [n for _, n in expected]
    )


@given(st.lists(st.integers(-5, 5), max_size=30))
def test_a_repeated_history_counts_what_one_more_pass_adds(load):
    added = by_ends(count_rainflow(load * 3)) - by_ends(count_rainflow(load * 2))
    assert by_ends(count_rainflow(load, repeated=True)) == added


def test_a_flight_is_counted_from_rest_to_rest():
    assert count_speed_cycles([20, 100, np.nan, 85, 85.3, 85, 20]).equivalent_cycles() == 1
    go_around = count_speed_cycles([20, 90, 30, 90, 20])
    assert go_around.equivalent_cycles(4) == pytest.approx(0.81**4 + (0.81 - 0.09) ** 4)
