from itertools import combinations

import numpy as np
import pytest

from phm_platform.errors import NotFittedError
from phm_platform.methods.sequences import FlightMap, chance_band, count_pairs

COSTS = 1 - np.eye(6)


def two_families(n):
    rng = np.random.default_rng(0)
    return [3 * (i % 2) + rng.integers(0, 3, 12) for i in range(n)]


def test_the_thesis_band_makes_4_to_14_runs_fickle():
    assert chance_band((10, 10), 100) == pytest.approx((0.09 - 0.05609, 0.09 + 0.05609), abs=1e-5)
    assert np.mean(chance_band((10, 10), 100, exact_chance=True)) == pytest.approx(0.0784)
    for n_together, expected in [
        (3, (0, 100, 0)),
        (4, (0, 0, 100)),
        (14, (0, 0, 100)),
        (15, (100, 0, 0)),
    ]:
        units = [[0, 11]] * n_together + [[0, 9]] * (100 - n_together)
        assert count_pairs(units, (10, 10)).percentages == expected


def test_fickle_pairs_follow_the_definition():
    units = np.random.default_rng(0).integers(0, 100, (100, 12))
    expected = np.zeros(12, dtype=int)
    for i, j in combinations(range(12), 2):
        runs = sum(
            abs(a // 10 - b // 10) <= 1 and abs(a % 10 - b % 10) <= 1 for a, b in units[:, [i, j]]
        )
        expected[[i, j]] += 4 <= runs <= 14
    assert np.array_equal(count_pairs(units, (10, 10)).fickle, expected)
    assert np.array_equal(count_pairs(units, (10, 10), landmark_units=units).fickle, expected)


def test_landmarks_place_everyone_alike_alone_or_together_or_restored():
    sequences = two_families(300)
    fitted = FlightMap(n_maps=50, max_landmarks=40).fit(sequences, COSTS, 1)
    placed = fitted.place(sequences)
    assert fitted.landmarks_.size == 40
    assert set(placed.classes[::2]).isdisjoint(placed.classes[1::2])
    assert fitted.pair_percentages_.sum() == pytest.approx(100)
    alone = FlightMap.from_arrays(fitted.to_arrays()).place(sequences[-1:])
    assert (alone.units[0], alone.fickleness[0]) == (placed.units[-1], placed.fickleness[-1])


def test_one_sequence_has_a_place_but_no_fickleness():
    placed = FlightMap().fit([[1, 2]], COSTS, 1).place([[1, 2], []])
    assert placed.classes.tolist() == [0, 0]
    assert np.isnan(placed.fickleness).all()
    assert not placed.is_fickle.any()


def test_too_few_maps_warn_and_none_refuses_to_place():
    with pytest.warns(RuntimeWarning, match="repulsive"):
        FlightMap(n_maps=5).fit(two_families(20), COSTS, 1)
    with pytest.raises(NotFittedError):
        FlightMap().place([[0]])
