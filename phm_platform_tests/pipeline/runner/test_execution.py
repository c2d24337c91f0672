"""The stage engine, on small stages of its own."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from phm_platform.errors import InputError
from phm_platform.pipeline.orchestration.partitions import covering_ranges
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.execution import update_stages
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT, safe_name
from phm_platform.settings import Settings
from phm_platform.warehouse import Home
from phm_platform.warehouse.ledger import read_entries
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.recordings import Flights, RawChannels
from phm_platform_tests.pipeline.stages import update_stage


def describe(flight_id):
    if flight_id == "short":
        raise InputError("Too short.")
    if flight_id == "full disk":
        raise OSError(28, "No space left on device")
    n_samples = {"invalid": -1, "buggy": None}.get(flight_id, 5) + 0
    return Result({RawChannels: pd.DataFrame({"channel": ["N1"], "n_samples": [n_samples]})})


@keyed_stage(FLIGHT, uses=[Flights], writes=[RawChannels])
def described(work, flight_ids):
    return {flight_id: partial(describe, flight_id) for flight_id in flight_ids}


@fleet_stage(needs=[described], fit_size=lambda store: len(store.read(RawChannels)))
def fitted(work):
    return Result(model={"size": np.array(len(work.store.read(RawChannels)))})


@keyed_stage(FLIGHT, needs=[described, fitted])
def labelled(work, flight_ids):
    return {}


@pytest.fixture
def work(tmp_path):
    with open_compute(Settings().compute) as compute:
        yield Work(Store(Home(tmp_path)), Settings(), compute)


def add(work, *flight_ids):
    row = {"aircraft_id": "a", "source_file": "f", "duration_s": 1, "kind": "flight", "offset_s": 0}
    work.store.insert(Flights, pd.DataFrame({"flight_id": flight_ids, **row}))


def run(work):
    stages = (described, fitted, labelled)
    return [update_stage(stage, work, Progress()).computed for stage in stages]


def test_bad_keys_are_set_aside_each_with_its_reason_and_the_rest_goes_on(work):
    add(work, "good", "short", "invalid", "buggy")
    run(work)
    ledger = {name: read_entries(work.store, name) for name in ("described", "labelled")}
    assert work.store.read(RawChannels)["flight_id"].tolist() == ["good"]
    assert ledger["described"]["short"][2:4] == ("skipped", "Too short.")
    assert ledger["described"]["buggy"].status == ledger["described"]["invalid"].status == "failed"
    assert "n_samples" in ledger["described"]["invalid"].reason
    assert ledger["labelled"]["short"][2:4] == ("blocked", "Too short.")
    assert ledger["labelled"]["good"].status == "done"


def test_a_fault_of_the_machine_fails_the_stage_and_records_nothing(work):
    add(work, "good", "full disk")
    with pytest.raises(OSError, match="No space"):
        run(work)
    assert not read_entries(work.store, "described")


def test_a_fit_is_kept_until_the_fleet_has_doubled(work):
    add(work, "a", "b")
    assert run(work) == [["a", "b"], [""], ["a", "b"]]
    assert run(work) == [[], [], []]
    add(work, "c")
    assert run(work) == [["c"], [], ["c"]]
    add(work, "d")
    assert run(work) == [["d"], [""], ["a", "b", "c", "d"]]
    assert work.store.model("fitted").arrays["size"] == 4


def test_a_fleet_stage_waits_for_every_flight(work):
    add(work, "a", "b")
    update_stage(described, work, Progress(), only=["a"])
    summary = update_stage(fitted, work, Progress())
    assert (summary.computed, summary.n_waiting) == ([], 1)


def test_a_plan_that_is_told_each_change_equals_one_made_afresh(work):
    stages, names, rng = (described, fitted, labelled), iter(range(100)), np.random.default_rng(0)
    changes = [
        lambda: add(work, f"f{next(names)}"),
        lambda: work.store.execute(
            "DELETE FROM flights WHERE flight_id = (SELECT min(flight_id) FROM flights)"
        ),
        lambda: work.store.execute("UPDATE flights SET duration_s = duration_s + 1"),
        lambda: work.store.delete_records("ledger", stage="fitted"),
    ]
    with work.store.session():
        for change in [0, 0, 0, *rng.integers(len(changes), size=10)]:
            changes[change]()
            kept = Plan(work.store, work.settings)
            kept.backlog(labelled)
            chosen = [stage for stage in stages if rng.random() < 0.8]
            for _ in update_stages(chosen, work, Progress(), kept):
                fresh = Plan(work.store, work.settings)
                assert list(map(kept.backlog, stages)) == list(map(fresh.backlog, stages))
            kept.supplied.remember()


def test_a_fit_is_made_again_when_the_fleet_has_halved(work):
    add(work, "a", "b", "c", "d")
    run(work)
    work.store.delete(Flights, flight_id="d")
    assert run(work) == [[], [], []]
    work.store.delete(Flights, flight_id="c")
    assert run(work) == [[], [""], ["a", "b"]]


def test_a_new_version_of_a_stage_recomputes_it(work):
    add(work, "a")
    run(work)
    assert update_stage(replace(described, version=2), work, Progress()).computed == ["a"]


def test_a_key_follows_those_that_it_is_related_to(work):
    paired = replace(labelled, needs=[described], related=lambda _: {"a": ["b"]})
    add(work, "a", "b", "c")
    for expected in (["a", "b", "c"], ["a", "b"]):
        update_stage(described, work, Progress())
        assert update_stage(paired, work, Progress()).computed == expected
        work.store.execute("UPDATE flights SET duration_s = 9 WHERE flight_id = 'b'")


def test_a_remembered_digest_outlives_duckdbs_own_hash(work):
    add(work, "a", "b")
    run(work)
    plan = Plan(work.store, work.settings)
    plan.backlog(described)
    plan.supplied.remember()
    changed = "UPDATE bookkeeping.ledger SET fingerprint = '0' WHERE stage LIKE 'added/%'"
    assert work.store.execute(changed) == [(2,)]
    assert run(work) == [[], [], []]


def test_a_bug_in_preparing_or_sizing_fails_only_the_keys_that_meet_it(work):
    def prepare(work, flight_ids):
        return {key: {"a": Result, "c": Result}[key] for key in flight_ids}

    add(work, "a", "b", "c")
    summary = update_stage(replace(described, prepare=prepare), work, Progress())
    assert (summary.computed, list(summary.failed)) == (["a", "b", "c"], ["b"])
    summary = update_stage(replace(fitted, fit_size=lambda _: 1 // 0), work, Progress())
    assert summary.failed[""].reason.startswith("ZeroDivisionError")


def test_ranges_bridge_small_gaps_and_not_large_ones():
    ordered = [f"k{number:03d}" for number in range(100)]
    assert covering_ranges(ordered, {"k003", "k009", "k090"}) == [
        ("k003", "k009"),
        ("k090", "k090"),
    ]


def test_safe_names_are_plain_and_distinct():
    names = ["a,b", "a|b", "a b", "a_b", "../é", "", "...", "x" * 300, "x" * 301, "日本"]
    safe = list(map(safe_name, names))
    assert len(set(safe)) == len(names)
    assert safe_name("a_b") == "a_b"
    assert list(map(safe_name, safe)) == safe
    assert not any(mark in name for name in safe for mark in (",", "|", "/", "..", " "))
