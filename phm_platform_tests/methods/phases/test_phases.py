import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phm_platform.errors import InputError
from phm_platform.methods.changepoints import segment
from phm_platform.methods.phases import (
    curve_features,
    extract_phases,
    flight_mode_tags,
    score_moves,
)

RAMP = np.interp(np.arange(260), [0, 99, 159, 259], [20, 20, 50, 50])
RAMP_CUTS = np.r_[0, 100:161:10, 260]


def phases_of(y, cuts, **arguments):
    return extract_phases(y, cuts[:-1], cuts[1:], **({"rate_hz": 1} | arguments))


def test_the_joined_rule_keeps_a_ramp_that_the_published_rule_loses():
    joined = phases_of(RAMP, RAMP_CUTS)
    assert "".join(joined.kinds) == "SAS"
    assert (joined.starts[1], joined.ends[1], joined.deltas[1]) == (100, 160, 30)
    assert set(phases_of(RAMP, RAMP_CUTS, rule="published").kinds) == {"S"}


def test_slopes_are_judged_per_second():
    assert set(phases_of(RAMP, RAMP_CUTS, rate_hz=0.05).kinds) == {"S"}


def test_a_step_between_flat_segments_is_a_jump():
    y = np.repeat([80.0, 20.0], 20)
    assert "".join(phases_of(y, [0, 20, 40]).kinds) == "SD"
    assert phases_of(y, [0, 20, 40], rule="published").jumps.tolist() == [0, -60]


def test_nothing_is_joined_or_measured_across_a_gap():
    y = np.r_[np.arange(20.0), np.nan, 60 + np.arange(20.0)]
    found = extract_phases(y, [0, 21], [20, 41], rate_hz=1)
    assert (found.deltas.tolist(), found.jumps.tolist()) == ([19, 19], [0, 0])
    assert extract_phases(y, [], [], rate_hz=1).kinds.size == 0


def test_fitted_ends_ignore_a_last_wild_sample():
    y = np.r_[np.full(99, 50.0), 65]
    assert phases_of(y, [0, 100]).kinds[0] == "A"
    assert phases_of(y, [0, 100], fitted_ends=True).kinds[0] == "S"


@pytest.mark.parametrize(("starts", "ends"), [([0], [9]), ([0, 1], [2, 3]), ([1], [1]), ([2], [5])])
def test_impossible_segments_are_refused(starts, ends):
    with pytest.raises(InputError, match="egment"):
        extract_phases([1, 2, 3, np.nan, 5], starts, ends, rate_hz=1)


def test_the_ten_features():
    features = curve_features([[1, 3, 4, 8, 9], [7]], rate_hz=2)
    assert features[0] == pytest.approx([1, 9, 4, 2.5, 4, 11.5, 2, 7, 2, 7])
    assert features[1] == pytest.approx([7, 7, 7, 0.5, 7, 0, 0, 0, 7, 7])
    assert curve_features([]).shape == (0, 10)


@given(st.lists(st.floats(-100, 100) | st.just(np.nan), min_size=4, max_size=30))
def test_features_follow_their_definition(values):
    curve, n = np.array(values), len(values)
    halves = curve[: n // 2], curve[n // 2 :]
    expected = [curve[0], curve[-1], curve[n // 2], n, np.median(curve)]
    expected += [part.var(ddof=1) for part in (curve, *halves)] + [half.mean() for half in halves]
    assert curve_features([values])[0] == pytest.approx(expected, abs=1e-9, nan_ok=True)


def test_tags_list_successive_distinct_modes():
    modes = [1, 1, np.nan, 1, 2, 1, 6, 6, np.nan]
    assert flight_mode_tags(modes, [0, 6, 8], [6, 8, 9]) == ["121", "6", ""]
    assert flight_mode_tags(["taxi", None, "climb"], [0], [3], separator=">") == ["taxi>climb"]


def test_a_move_is_whole_only_in_one_transient():
    y = np.interp(np.arange(220), [99, 119], [20, 80])
    whole = score_moves(y, phases_of(y, [0, 100, 110, 120, 220]))
    split = score_moves(y, phases_of(y, [0, 100, 110, 120, 220], rule="published"))
    assert whole.indices == pytest.approx([110], abs=5)
    assert (whole.sizes.tolist(), whole.is_whole.tolist()) == ([60], [True])
    assert split.is_whole.tolist() == [False]


def test_real_throttle_moves_are_whole(reference_data):
    is_whole = []
    for path in (reference_data / "flights" / "dashlink_parquet").glob("*.parquet"):
        speeds = pd.read_parquet(path, columns=["N1_1", "N1_2", "N1_3", "N1_4"])
        for _, at_4_hz in speeds.items():
            y = at_4_hz.dropna().to_numpy().reshape(-1, 4).mean(axis=1)
            found = segment(y)
            phases = extract_phases(y, found.starts, found.ends, rate_hz=1)
            is_whole.extend(score_moves(y, phases).is_whole)
    assert len(is_whole) > 200
    assert np.mean(is_whole) >= 0.95
