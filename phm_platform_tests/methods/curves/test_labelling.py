from dataclasses import replace

import numpy as np
import pytest

from phm_platform.errors import InputError, NotFittedError
from phm_platform.methods.curves import MapRecipe, PhaseLabeller, Transient
from phm_platform.methods.phases import curve_features
from phm_platform_tests.methods.curves.moves import move

QUICK = MapRecipe((5, 5), n_restarts=1)
TWO_CLASSES = replace(QUICK, n_classes=2)


def fleet(first_seed=0):
    """30 prompt and 10 sluggish take-offs, 20 small rises and 10 falls."""
    moves = [(25, 90, 2)] * 30 + [(25, 90, 10)] * 10 + [(40, 55, 2)] * 20 + [(80, 30, 2)] * 10
    return [
        move(low, high, delay=delay, seed=seed)
        for seed, (low, high, delay) in enumerate(moves, first_seed)
    ]


@pytest.mark.parametrize("space", ["features", "kernel", "sliding", "padded", "sliding_l1"])
def test_stored_maps_tell_new_moves_apart_and_then_their_delays(space, tmp_path):
    fitted = PhaseLabeller(replace(TWO_CLASSES, space=space), TWO_CLASSES).fit(fleet())
    np.savez(tmp_path / "maps.npz", **fitted.to_arrays())
    stored = PhaseLabeller.from_arrays(dict(np.load(tmp_path / "maps.npz")))
    texts = stored.label(fleet(100)).texts
    assert texts == fitted.label(fleet(100)).texts
    assert texts[:40] == ["A1.1"] * 30 + ["A1.2"] * 10
    assert [text[:2] for text in texts[40:60]] == ["A2"] * 20
    assert {text[0] for text in texts[60:]} == {"D"}
    assert set(texts) <= set(stored.class_means())


def test_a_label_does_not_depend_on_the_other_transients():
    labeller = PhaseLabeller(QUICK, QUICK).fit(fleet())
    new = fleet(100)[::5]
    assert labeller.label(new).texts == [labeller.label([each]).texts[0] for each in new]


@pytest.mark.parametrize("representative", ["medoid", "central"])
def test_windows_line_up_whatever_the_cut_and_keep_the_followers_delay(representative):
    transients = fleet()
    labeller = PhaseLabeller(TWO_CLASSES, QUICK, representative=representative).fit(transients)
    aligned = labeller.windows(transients, labeller.label(transients), before_s=0)["A1"]
    assert len({transients[row].start for row in aligned.rows}) == 3
    assert np.mean(aligned.starts == np.median(aligned.starts)) > 0.9
    assert aligned.follower.shape == (40, len(labeller.representatives_["A1"]) + 25)
    half_way = (aligned.follower > 5 * 55).argmax(axis=1)
    assert np.median(half_way[30:]) - np.median(half_way[:30]) == 8


def test_class_means_are_near_the_members_means():
    transients = fleet()
    means = PhaseLabeller(TWO_CLASSES, TWO_CLASSES).fit(transients).class_means()
    features = curve_features([each.curve for each in transients[:60]])
    scaled = (features - features.mean(axis=0)) / features.std(axis=0)
    np.testing.assert_allclose(means["A2"], scaled[40:].mean(axis=0), atol=0.1)
    apart = {key: np.linalg.norm(means["A1.1"] - means[key]) for key in ("A1.2", "A2.1")}
    assert 0 < apart["A1.2"] < apart["A2.1"]


def test_labels_shorten_where_the_fit_or_the_flight_lacks_something():
    rise, fall = move(25, 90, seed=0), move(90, 25, seed=0)
    bare = replace(rise, follower=None)
    gapped = replace(rise, follower=np.where(np.arange(120) == 60, np.nan, rise.follower))
    cases = [rise, bare, gapped, fall]
    assert PhaseLabeller().fit([rise]).label(cases).texts == ["A1.1", "A1", "A1", "D"]
    assert PhaseLabeller().fit([bare]).label(cases).texts == ["A1", "A1", "A1", "D"]
    empty = PhaseLabeller.from_arrays(PhaseLabeller().fit([]).to_arrays())
    assert empty.label(cases).texts == ["A", "A", "A", "D"]
    assert empty.label([]).texts == []


def test_a_transients_curve_begins_where_the_move_does_but_not_in_a_gap():
    signal = np.array([np.nan, 20, 50, 80])
    assert Transient("A", 2, 4, signal).curve.tolist() == [20, 50, 80]
    assert Transient("A", 1, 3, signal).curve.tolist() == [20, 50]


def test_misuse_is_named():
    with pytest.raises(NotFittedError):
        PhaseLabeller().label([])
    with pytest.raises(InputError, match="space"):
        PhaseLabeller(MapRecipe(space="dtw")).fit(fleet()[:1])
    with pytest.raises(InputError, match="A or D"):
        Transient("S", 0, 1, np.zeros(3))
    with pytest.raises(InputError, match="same number"):
        Transient("A", 0, 1, np.zeros(3), np.zeros(2))
