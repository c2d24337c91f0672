"""Remaining life, time to a limit and wear, from added files to the stages' tables."""

import numpy as np
import pandas as pd
import pytest

from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.execution import update_stage
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.engines import remaining_life, trends
from phm_platform.pipeline.stages.engines.added_tables import added_tables
from phm_platform.pipeline.stages.engines.snapshots import snapshots
from phm_platform.warehouse.ledger import read_entries
from phm_platform.warehouse.store import Store
from phm_platform_tests.conftest import Phm
from phm_platform_tests.methods.prognosis.fleets import failing_fleet, part

FAILED = failing_fleet(12, seed=0)
[WORN] = failing_fleet(1, seed=1)
TRENDS = (trends.average_conditions, trends.wear_trends, trends.time_to_limit)


def update(phm, *stages):
    """These stages alone, without Dagster, which would take longer than they do."""
    with open_home(phm.home) as (store, settings), open_compute(settings.compute) as compute:
        for stage in (added_tables, snapshots, *stages):
            assert not update_stage(stage, Work(store, settings, compute), Progress()).failed
    return store


def add(phm, what, table, *options):
    phm.folder.mkdir(parents=True, exist_ok=True)
    path = phm.folder / f"{len(list(phm.folder.iterdir()))}.csv"
    pd.DataFrame(table).to_csv(path, index=False)
    phm("add", what, path, *options)


def table_of(engine, history, first_cycle=1):
    columns = dict(zip(["egt", "n2", "p15"], history.values.T, strict=True))
    cycles = history.cycles + first_cycle - 1
    return pd.DataFrame({"engine": engine, "cycle": cycles, "oat": history.context[:, 0]} | columns)


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    phm = Phm(tmp_path_factory.mktemp("life"))
    phm.configure("[prognosis]\nhorizon_cycles = 45\n")
    failed = pd.concat(table_of(i, engine) for i, engine in enumerate(FAILED))
    add(phm, "snapshots", failed, "--run-to-failure", "--prefix", "old-")
    in_service = [
        table_of("worn", WORN),
        table_of("new", part(WORN, slice(1))),
        table_of("rebuilt", WORN),
        table_of("rebuilt", part(WORN, slice(20)), first_cycle=101),
        table_of("unmetered", WORN)[["engine", "cycle", "oat", "p15"]],
    ]
    add(phm, "snapshots", pd.concat(in_service))
    events = [("rebuilt", 101, "shop visit"), ("worn", 30, "wash")]
    events += [(f"old-{i}", len(engine), "removal") for i, engine in enumerate(FAILED)]
    add(phm, "events", pd.DataFrame(events, columns=["engine", "cycle", "event"]))
    return update(phm, remaining_life.life_model, remaining_life.remaining_life)


def lives(store, engine_id):
    query = "FROM remaining_life WHERE engine_id = ? ORDER BY cycle"
    return store.query(query, [engine_id]).set_index("cycle").drop(columns="engine_id")


def test_each_cycle_in_service_gets_a_life_that_follows_the_truth(learnt):
    found, truth = lives(learnt, "worn"), np.minimum(len(WORN) - WORN.cycles, 45)
    assert found.index.tolist() == WORN.cycles.tolist()
    assert np.sqrt(np.mean((found["cycles_left"] - truth) ** 2)) < 5
    assert np.mean((found["cycles_left_low"] <= truth) & (truth <= found["cycles_left_high"])) > 0.7
    assert lives(learnt, "new").equals(found.iloc[:1])
    assert lives(learnt, "old-0").empty
    assert learnt.execute("SELECT n_engines, context FROM life_models") == [(12, ["oat"])]


def test_a_removal_gives_a_new_life(learnt):
    second_life = lives(learnt, "rebuilt").loc[101:]
    assert np.array_equal(second_life, lives(learnt, "worn").iloc[:20])


def test_an_engine_without_the_sensors_is_told_why_it_has_no_life(learnt):
    entry = read_entries(learnt, "remaining_life")["unmetered"]
    assert entry.status == "skipped" and "egt, n2" in entry.reason


def test_trends_restart_at_a_wash_and_take_up_new_variables(phm):
    rng, cycles = np.random.default_rng(0), np.arange(1, 121)
    oat = rng.normal(15, 8, 120)
    wear = 0.5 * np.where(cycles < 61, cycles, cycles - 60)
    egt = 800 + 3 * (oat - oat.mean()) + wear + rng.normal(0, 0.5, 120)
    phm.configure("[prognosis]\nupper_limits = {egt = 850}\n")
    add(phm, "snapshots", {"engine": "A", "cycle": cycles, "oat": oat, "egt": egt})
    add(phm, "events", {"engine": ["A"], "cycle": [61], "event": ["wash"]})
    store = update(phm, *TRENDS)
    times = store.query("FROM time_to_limit").set_index("cycle")
    assert times.loc[[60, 120], "cycles_left"].tolist() == pytest.approx([40, 40], abs=4)
    assert times.index[times["status"] == "too short"].tolist() == [*range(1, 10), *range(61, 70)]
    pieces = store.query("FROM wear_trends ORDER BY start_cycle")
    assert pieces["start_cycle"].tolist() == [1, 61]
    assert pieces["slope_per_cycle"].tolist() == pytest.approx([0.5, 0.5], abs=0.03)

    phm.configure("[prognosis]\nlower_limits = {oil_psi = 40}\n")
    update(phm, *TRENDS)
    reason = read_entries(Store(phm.home), "time_to_limit")["A"].reason
    assert "limit on 'oil_psi', but the engine variables are: egt" in reason
    add(phm, "snapshots", {"engine": "A", "cycle": cycles[-20:], "oil_psi": 170.0 - cycles[-20:]})
    last = update(phm, *TRENDS).execute("SELECT cycles_left FROM time_to_limit WHERE cycle = 120")
    assert last == [(pytest.approx(10, abs=2),)]
