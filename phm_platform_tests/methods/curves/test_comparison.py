import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.curves import (
    align_phase,
    cut_window,
    dissimilarities,
    find_representative,
)

curves = st.lists(st.integers(-50, 50).map(float), min_size=1, max_size=14)


def plain_dissimilarity(first, second, kind, gap, rms):
    short, long = sorted([first, second], key=len)
    slack = len(long) - len(short)
    values = []
    for k in range(slack + 1):
        if kind == "padded" and slack >= gap:
            errors = np.subtract([short[0]] * k + short + [short[-1]] * (slack - k), long)
        else:
            errors = np.subtract(short, long[k : k + len(short)])
        if kind == "sliding_l1":
            values.append(np.abs(errors).mean())
        else:
            values.append(np.linalg.norm(errors) / (len(errors) ** 0.5 if rms else 2 * len(errors)))
    return min(values)


@pytest.mark.parametrize("kind", ["sliding", "padded", "sliding_l1"])
@given(group=st.lists(curves, min_size=1, max_size=4), rms=st.booleans())
def test_dissimilarities_are_the_definitions(kind, group, rms):
    gap = np.median([len(curve) for curve in group]) / 2
    expected = [[plain_dissimilarity(a, b, kind, gap, rms) for b in group] for a in group]
    np.testing.assert_allclose(dissimilarities(group, kind=kind, rms=rms), expected)


def test_the_sampled_representative_is_nearly_as_central_as_the_exact_one():
    generator = np.random.default_rng(0)
    ramps = [
        np.linspace(generator.normal(25, 4), generator.normal(85, 6), generator.integers(8, 30))
        for _ in range(400)
    ]
    sums = dissimilarities(ramps).sum(axis=1)
    assert find_representative(ramps, exact_up_to=400) == sums.argmin()
    assert sums[find_representative(ramps)] < 1.02 * sums.min()


@given(st.integers(0, 999), st.integers(0, 39), st.integers(1, 30), st.integers(1, 30))
def test_alignment_finds_the_best_window_even_past_the_ends(seed, start, n, length):
    generator = np.random.default_rng(seed)
    signal, pattern = generator.uniform(1, 9, 40), generator.uniform(1, 9, length)
    n = min(n, 40 - start)
    signal[generator.integers(1, 39)] = np.nan
    play = min(n, length) // 4
    ratios = {}
    for k in range(min(0, n - length) - play, max(0, n - length) + play + 1):
        window = np.array([signal[min(max(start + k + at, 0), 39)] for at in range(length)])
        np.testing.assert_array_equal(cut_window(signal, start + k, length), window)
        ratios[start + k] = np.nansum((window - pattern) ** 2) / (np.nansum(window**2) or 1e-99)
        if np.isnan(window).all():
            ratios[start + k] = np.inf
    found = align_phase(signal, start, start + n, pattern)
    assert ratios[found] == pytest.approx(min(ratios.values()))


@pytest.mark.parametrize("level", [0.0, 5.0])
def test_a_flat_signal_is_not_shifted(level):
    assert align_phase(np.full(60, level), 20, 40, np.arange(12)) == 20


def test_bad_input_is_named():
    with pytest.raises(InputError, match="missing"):
        dissimilarities([[1, np.nan]])
    with pytest.raises(InputError, match="one of sliding"):
        dissimilarities([[1]], kind="dtw")
    with pytest.raises(InputError, match="at least one curve"):
        find_representative([])
    with pytest.raises(InputError, match="no phase"):
        align_phase([1, 2], 1, 3, [1])
