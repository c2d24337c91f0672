from itertools import groupby

import numpy as np
import pandas as pd
import pytest

from phm_platform.methods.sequences import count_ngrams, optimal_matching
from phm_platform.pipeline.stages.flights import (
    flight_distances,
    flight_map,
    flight_scores,
    sequences,
)
from phm_platform.simulate.flights import Fleet
from phm_platform.warehouse.publishing import publish
from phm_platform.warehouse.store import Store
from phm_platform_tests.homes import computed
from phm_platform_tests.pipeline.stages import update

STAGES = (
    *(sequences.flight_sequences, flight_distances.flight_distances, flight_scores.flight_scores),
    *(flight_map.flight_map_model, flight_map.flight_map),
)
SCORES = "FROM flight_scores JOIN flight_map USING (flight_id, engine_id) ORDER BY flight_id"


def test_sequences_are_the_labels_of_the_phases(tiny):
    rows = tiny.rows(
        "SELECT list(label ORDER BY start_s), labels "
        "FROM phases JOIN flight_sequences USING (flight_id, engine_id) GROUP BY flight_id, labels"
    )
    assert len(rows) == 6
    for phases, labels in rows:
        runs = [["S"] if label == "S" else list(run) for label, run in groupby(phases)]
        assert labels == [label for run in runs for label in run]
    counted = tiny.rows("SELECT sum(n_occurrences) FROM sequence_ngrams WHERE n = 1")
    assert counted == [(sum(len(labels) for _, labels in rows),)]


@pytest.mark.parametrize("n", [1, 2, 4])
def test_the_commonest_runs_are_those_that_the_method_counts(tiny, n):
    counts = count_ngrams([row[0] for row in tiny.rows("SELECT labels FROM flight_sequences")], n)
    expected = sorted((-count, list(run), count / counts.total()) for run, count in counts.items())
    query = "SELECT -n_occurrences, labels, share FROM sequence_ngrams WHERE n = ? ORDER BY rank"
    assert tiny.rows(query, n) == (expected if n == 1 else expected[:100])


def test_published_distances_follow_from_published_costs(tiny):
    costs = tiny.frame("FROM label_costs ORDER BY code")
    flights = tiny.frame("FROM flight_sequences ORDER BY flight_id")
    codes = [list(map(costs["label"].tolist().index, labels)) for labels in flights["labels"]]
    distances = optimal_matching(codes, np.stack(costs["substitution"]), costs["indel"][0])
    nearest = tiny.frame("FROM nearest_flights ORDER BY flight_id, rank")["distance"]
    assert nearest.tolist() == pytest.approx(np.sort(distances)[:, 1:].ravel())
    edited = tiny.frame(
        "SELECT sum(cost) AS cost FROM flight_edits GROUP BY flight_id ORDER BY flight_id"
    )
    assert edited["cost"].tolist() == pytest.approx(np.sort(distances)[:, 1])
    [(medoid,)] = tiny.rows("SELECT flight_id FROM reference_flights WHERE is_representative")
    assert medoid == flights["flight_id"][distances.sum(axis=1).argmin()]


def test_a_new_flight_disturbs_no_other_and_a_removed_one_is_forgotten(tiny_copy, tmp_path):
    [gone, *_] = [flight_id for (flight_id,) in tiny_copy.rows("SELECT flight_id FROM flights")]
    tiny_copy("remove", gone)
    assert not tiny_copy.rows("FROM nearest_flights WHERE other_flight_id = ?", gone)
    assert len(tiny_copy.rows("SELECT DISTINCT other_flight_id FROM nearest_flights")) == 5

    before = tiny_copy.rows(SCORES)
    new = Fleet(n_aircraft=3, engines_per_aircraft=1, duration_s=900).flight(2, 1)
    counts = computed(tiny_copy("run", new.write(tmp_path)))
    assert (counts["flight_scores"], counts["flight_map"]) == (1, 1)
    assert tiny_copy.rows(SCORES)[:-1] == before


def test_a_ground_run_outscores_the_flights_but_does_not_head_the_list(demo_copy, tmp_path):
    n1_pct = np.repeat([25, 70, 40, 95, 25], 60) + np.random.default_rng(0).normal(0, 0.2, 300)
    columns = {"time": range(300), "N1": n1_pct, "ALT": 500, "CAS": 0}
    pd.DataFrame(columns).to_csv(tmp_path / "run.csv", index=False)
    demo_copy("add", "flights", tmp_path / "run.csv")
    update(demo_copy, *STAGES)
    publish(Store(demo_copy.home))
    ranking = demo_copy.frame("FROM flight_ranking")
    last = ranking.iloc[-1]
    assert (last["flight_id"], last["kind"], last["is_unusual"]) == ("run", "ground", False)
    assert last["score"] > ranking.loc[ranking["is_unusual"], "score"].min()


def test_a_flight_is_explained_and_its_likes_are_listed(tiny):
    [(flight_id, reason, normal_id)] = tiny.rows(
        "SELECT flight_id, reason, normal_flight_id FROM flight_scores ORDER BY score DESC LIMIT 1"
    )
    explained = tiny("explain", "flight", flight_id, "--engine", 1).out
    assert reason in explained
    assert "Edits from the nearest normal flight" in explained
    assert f"Edits from {normal_id}" in tiny("similar", flight_id).out
    assert "no flight x'y" in tiny("explain", "flight", "x'y", status=2).err
    assert "engine '9'" in tiny("explain", "flight", flight_id, "--engine", 9, status=2).err
