import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.curves import find_matches


def z_scores(values):
    shifted = values - values[0]
    return (shifted - shifted.mean()) / shifted.std() if shifted.any() else shifted


def plain_profile(query, signal, normalize):
    """The distance to every window, by the definition."""
    known = ~np.isnan(query)
    prepare = z_scores if normalize else np.asarray
    windows = (signal[at : at + len(query)] for at in range(len(signal) - len(query) + 1))
    return np.array(
        [
            math.dist(prepare(window[known]), prepare(query[known]))
            if np.isfinite(window).all()
            else np.inf
            for window in windows
        ]
    )


def assert_best_first(found, profile, length, k, tolerance):
    """Each match is a best one of those left; of tied windows, any will do."""
    for start, distance in zip(found.starts, found.distances, strict=True):
        assert distance == pytest.approx(profile[start], rel=1e-9, abs=tolerance)
        assert distance == pytest.approx(profile.min(), rel=1e-9, abs=tolerance)
        profile[max(0, start - length + 1) : start + length] = np.inf
    assert np.isfinite(found.distances).all()
    assert len(found.starts) == k or np.isinf(profile).all()


@settings(max_examples=80)
@given(
    seed=st.integers(0, 999),
    length=st.integers(1, 24),
    normalize=st.booleans(),
    scale_and_offset=st.sampled_from([(1, 0), (1e-9, 0), (1e-6, 90), (1, 1e9), (1e12, 0)]),
    flaws=st.lists(
        st.tuples(st.sampled_from(["flat", np.nan, np.inf, 1e9]), st.sampled_from([0, 60, 140])),
        max_size=3,
    ),
    query_kind=st.sampled_from(["new", "cut", "flat", "gapped"]),
)
def test_matches_are_the_definitions(seed, length, normalize, scale_and_offset, flaws, query_kind):
    scale, offset = scale_and_offset
    walk = np.random.default_rng(seed).normal(size=150 + length).cumsum() * scale + offset
    query, signal = walk[:length].copy(), walk[length:]
    if query_kind == "cut":
        query = signal[100 : 100 + length].copy()
    elif query_kind == "flat":
        query[:] = offset + 0.1 * scale
    elif query_kind == "gapped":
        query[: length // 2] = np.nan
    for flaw, at in flaws:
        signal[at : at + (30 if flaw == "flat" else 10)] = (
            offset if flaw == "flat" else flaw * scale
        )
    found = find_matches(query, signal, k=8, normalize=normalize)
    tolerance = 1e-9 if normalize else 0
    assert_best_first(found, plain_profile(query, signal, normalize), length, 8, tolerance)


@pytest.mark.parametrize("normalize", [False, True])
def test_a_signal_of_many_frames_with_a_spike_and_a_gap(normalize):
    generator = np.random.default_rng(0)
    signal, query = generator.normal(size=4000).cumsum(), generator.normal(size=70).cumsum()
    signal[1500], signal[2040:2060] = 1e12, np.nan
    found = find_matches(query, signal, k=60, normalize=normalize)
    assert_best_first(found, plain_profile(query, signal, normalize), 70, 60, 1e-9)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_amplitudes_scale_the_distances_and_nothing_else(scale):
    signal = np.random.default_rng(1).normal(size=200)
    for normalize in (False, True):
        plain = find_matches(signal[:9], signal[9:], normalize=normalize)
        scaled = find_matches(signal[:9] * scale, signal[9:] * scale, normalize=normalize)
        np.testing.assert_array_equal(scaled.starts, plain.starts)
        np.testing.assert_allclose(scaled.distances / (1 if normalize else scale), plain.distances)


@pytest.mark.parametrize("normalize", [False, True])
def test_channels_add_up_and_each_has_its_share(normalize):
    generator = np.random.default_rng(2)
    signal, query = generator.normal(size=(300, 2)), generator.normal(size=(12, 2))
    signal[40:50, 1] = np.nan
    squares = np.array([plain_profile(query[:, c], signal[:, c], normalize) ** 2 for c in (0, 1)]).T
    found = find_matches(query, signal, k=5, normalize=normalize)
    assert_best_first(found, np.sqrt(squares.sum(axis=1)), 12, 5, 1e-9)
    np.testing.assert_allclose(found.shares * found.distances[:, None] ** 2, squares[found.starts])


def test_ties_go_to_the_earliest_window():
    found = find_matches([7, 7, 7], np.full(10, 0.1), normalize=True)
    assert (found.starts.tolist(), found.distances.tolist()) == ([0, 3, 6], [0, 0, 0])


@pytest.mark.parametrize("signal", [[], [1.0], [np.nan] * 9])
def test_a_signal_without_a_whole_window_has_no_match(signal):
    assert find_matches([1, 2], signal).starts.size == 0


@pytest.mark.parametrize(
    ("query", "k", "cause"),
    [
        ([], 1, "one value"),
        ([np.nan], 1, "one value"),
        ([[1, 2]], 1, "channels"),
        ([1], 0, "k must"),
    ],
)
def test_bad_input_is_named(query, k, cause):
    with pytest.raises(InputError, match=cause):
        find_matches(query, [1, 2, 3], k=k)
