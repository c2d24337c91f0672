from dataclasses import replace

import numpy as np
import pytest

from phm_platform.errors import NotFittedError
from phm_platform.methods.sequences import FlightScorer, Track, label_costs

COSTS = label_costs({"A1": [0], "A2": [1], "D1": [0], "D2": [1]})

# Each level of fan speed, and how long it is held.
DEPARTURE = [(21, 400), (94, 900)]
CRUISE = [(79, 1500)]
ARRIVAL = [(36, 400), (60, 120), (35, 70), (58, 120)]
LANDING = [(21, 300), (0, 30)]


def fly(flight_id, legs, seed=0, engine_id="1"):
    rng = np.random.default_rng(seed)
    labels, moves, now, level = ["S"], [], 30.0, 0.0
    for target, hold_s in legs:
        target += rng.normal()
        moves.append((now, now + 10, level, target))
        labels += [("A" if target > level else "D") + "12"[int(abs(target - level) > 40)], "S"]
        now, level = now + 10 + hold_s * rng.uniform(0.8, 1.2), target
    return Track(flight_id, engine_id, labels, now, np.array(moves))


@pytest.fixture(scope="module")
def fleet():
    """Forty flights, of which every other has one more level in its descent."""
    return [
        fly(f"F{i:02d}", DEPARTURE + CRUISE + ARRIVAL[:2] * (i % 2) + ARRIVAL + LANDING, i)
        for i in range(40)
    ]


@pytest.fixture(scope="module")
def scorer(fleet):
    return FlightScorer().fit(fleet, COSTS)


@pytest.mark.parametrize(
    ("legs", "words"),
    [
        (DEPARTURE + CRUISE + ARRIVAL + [(94, 60)] + ARRIVAL[1:] + LANDING, "it goes to 93 %"),
        (
            [(21, 400), (94, 15), *DEPARTURE, *CRUISE, *ARRIVAL, *LANDING],
            "had already reached 95 %",
        ),
        (DEPARTURE + CRUISE + [(10, 400)] + CRUISE + ARRIVAL + LANDING, "from 11 %"),
        (
            DEPARTURE + CRUISE + ARRIVAL[:1] + [(60, 10), (36, 10)] * 8 + ARRIVAL[1:] + LANDING,
            "moves within 10 min",
        ),
        ([*DEPARTURE, (55, 1500), *ARRIVAL, *LANDING], "it goes to 54 %"),
    ],
    ids=["go-around", "aborted take-off", "shutdown", "hunting", "low cruise"],
)
def test_an_odd_flight_outranks_the_fleet_and_says_why(scorer, legs, words):
    found = scorer.score(fly("odd", legs))
    assert (found.percentile, found.is_unusual) == (100, True)
    assert found.reason.startswith("Unusual.")
    assert words in found.reason
    assert sum(edit.cost for edit in found.edits) == pytest.approx(found.nearest_normal.distance)


def test_length_alone_is_not_unusual(scorer):
    short = scorer.score(fly("new", DEPARTURE + CRUISE + ARRIVAL + LANDING))
    long = scorer.score(fly("new", [*DEPARTURE, (79, 30_000), *ARRIVAL, *LANDING]))
    assert long.score <= short.score + 1e-9
    many_levels = fly("new", [*DEPARTURE, (79, 30_000), *ARRIVAL[:2] * 12, *ARRIVAL, *LANDING])
    assert len(many_levels.labels) > 3 * len(short.normal_labels)
    assert not scorer.score(many_levels).is_unusual


def test_an_odd_flight_hides_neither_behind_its_other_engines_nor_behind_its_like(fleet):
    legs = [*DEPARTURE, (55, 1500), *ARRIVAL, *LANDING]
    odd = [fly(name, legs, engine_id=engine) for name in ("X", "Y") for engine in "1234"]
    found = FlightScorer().fit(fleet + odd, COSTS).score(odd[0])
    assert found.is_unusual
    assert [neighbour.flight_id for neighbour in found.neighbours].count("Y") == 1
    assert "X" not in [neighbour.flight_id for neighbour in found.neighbours]
    assert found.nearest_normal.flight_id.startswith("F")


def test_the_smallest_fleets_get_finite_scores(fleet):
    one, sibling = fleet[0], replace(fleet[1], flight_id="F00", engine_id="2")
    idle = Track("idle", "1", ["S"], 100, np.empty((0, 4)))
    assert FlightScorer().fit([one], COSTS).score(one).score == 0
    twins = FlightScorer().fit([one, sibling], COSTS).score(one)
    assert twins.reason.startswith("Compared with only its other engines.")
    for reference, track in [(idle, one), (one, idle)]:
        assert twins.score < FlightScorer().fit([reference], COSTS).score(track).score < np.inf


def test_a_sampled_and_restored_scorer_ignores_the_order_of_the_fleet(fleet):
    forward = FlightScorer(max_references=15).fit(fleet, COSTS)
    backward = FlightScorer(max_references=15).fit(fleet[::-1], COSTS)
    assert len(forward.reference_ids_) == 15
    assert FlightScorer.from_arrays(backward.to_arrays()).score(fleet[3]) == forward.score(fleet[3])
    with pytest.raises(NotFittedError):
        FlightScorer().score(fleet[0])
