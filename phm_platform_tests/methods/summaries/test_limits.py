from itertools import groupby

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.methods.summaries import find_exceedances


def by_definition(values, limit, for_s, clear_s):
    """At 2 Hz, without gaps: (start, end, time beyond, worst) of each breach."""
    breaches, at = [], 0
    for is_beyond, group in groupby(values, lambda value: value > limit):
        run = list(group)
        if is_beyond:
            if not breaches or (at - breaches[-1][-1][1]) / 2 >= clear_s:
                breaches.append([])
            breaches[-1].append((at, at + len(run), max(run)))
        at += len(run)
    return [
        (
            runs[0][0] / 2,
            runs[-1][1] / 2,
            sum(b - a for a, b, _ in runs) / 2,
            max(r[2] for r in runs),
        )
        for runs in breaches
        if any((b - a) / 2 >= for_s for a, b, _ in runs)
    ]


@given(
    st.lists(st.integers(0, 6), min_size=2, max_size=60),
    st.sampled_from([0, 1, 1.5]),
    st.sampled_from([0, 1, 2.5]),
)
def test_breaches_are_those_of_the_definition(values, for_s, clear_s):
    t_s, timing = np.arange(len(values)) / 2, {"for_s": for_s, "clear_s": clear_s}
    expected = by_definition(values, 3, for_s, clear_s)
    assert [each[:4] for each in find_exceedances(t_s, values, "above", 3, **timing)] == expected
    below = find_exceedances(t_s, -np.array(values), "below", -3, **timing)
    assert [(*each[:3], -each.worst) for each in below] == expected


def test_a_gap_counts_only_within_a_breach_and_if_brief():
    values = np.zeros(100)
    values[10:20], values[13:16] = 9, np.nan
    values[40], values[41:45] = 9, np.nan
    values[60:90], values[62:88] = 9, np.nan
    found = find_exceedances(np.arange(100), values, "above", 5)
    assert [(each.start_s, each.duration_s) for each in found] == [
        (10, 10),
        (40, 1),
        (60, 2),
        (88, 2),
    ]


@pytest.mark.parametrize("n_samples", [1, 3, 200])
def test_a_dropout_is_no_breach_and_a_real_loss_is(n_samples):
    t_s, pressure = np.arange(400), np.full(400, 300.0)
    pressure[100 : 100 + n_samples] = 0
    assert find_exceedances(t_s, pressure, "below", 150) == []
    for lost in (np.interp(t_s, [100, 104, 130, 134], [300, 0, 0, 300]), 300.0 * (t_s < 370)):
        [found] = find_exceedances(t_s, lost, "below", 150)
        assert (found.worst, found.duration_s) == (0, pytest.approx(30, abs=1))
