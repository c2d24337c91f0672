"""Remaining life, time to a limit and wear, from added files to the stages' tables."""

import numpy as np
import pandas as pd
import pytest

from phm_platform.pipeline.stages.engines import margins, remaining_life, trends
from phm_platform.pipeline.stages.engines.normalisation import normalisation_model, residuals
from phm_platform.warehouse.ledger import read_entries
from phm_platform.warehouse.store import Store
from phm_platform_tests.conftest import Phm
from phm_platform_tests.methods.prognosis.fleets import failing_fleet, part
from phm_platform_tests.pipeline.engines.added import add, update

FAILED = failing_fleet(12, seed=0)
[WORN] = failing_fleet(1, seed=1)
TRENDS = (normalisation_model, residuals, trends.wear_trends, trends.time_to_limit)
MARGINS = (normalisation_model, residuals, margins.average_conditions, margins.egt_margins)
LIVES = (remaining_life.life_model, remaining_life.remaining_life)
REDLINE = "[[limits]]\nname = 'Redline'\nchannel = 'egt_degc'\nabove = 950\n"


def table_of(engine, history, first_cycle=1):
    columns = dict(zip(["egt", "n2", "p15"], history.values.T, strict=True))
    cycles = history.cycles + first_cycle - 1
    return pd.DataFrame({"engine": engine, "cycle": cycles, "oat": history.context[:, 0]} | columns)


@pytest.fixture(scope="module")
def learnt(tmp_path_factory):
    phm = Phm(tmp_path_factory.mktemp("life"))
    phm.configure("[prognosis]\nhorizon_cycles = 45\n")
    failed = pd.concat(table_of(i, engine) for i, engine in enumerate(FAILED))
    add(phm, "snapshots", failed, run_to_failure=True, prefix="old-")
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
    return update(phm, *LIVES)


def lives(store, engine_id):
    query = "FROM remaining_life WHERE engine_id = ? ORDER BY cycle"
    return store.query(query, [engine_id]).set_index("cycle").drop(columns=["engine_id", "module"])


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


def test_every_life_is_learnt_from(phm):
    add(phm, "snapshots", "lives_snapshots.csv", run_to_failure=True)
    add(phm, "events", "lives_events.csv")
    query = "SELECT module, n_engines, horizon_cycles FROM life_models"
    assert update(phm, *LIVES).execute(query) == [("engine", 6, 30)]


def test_each_module_has_its_own_lives_from_the_logged_visits(phm):
    rng, cycles = np.random.default_rng(0), np.arange(1, 111)
    for engine in "AB":
        wear = {"egt": (cycles - 1) % 30, "t3": (cycles - 1) % 50}
        noisy = {name: 600 + each + rng.normal(0, 0.3, 110) for name, each in wear.items()}
        add(phm, "snapshots", {"engine": engine, "cycle": cycles} | noisy)
        visits = {"cycle": [31, 61, 91, 51, 101], "event": ["HPT SV"] * 3 + ["HPC SV"] * 2}
        add(phm, "events", {"engine": engine} | visits)
    query = "SELECT module, cycles_left FROM remaining_life WHERE (engine_id, cycle) = ('A', 110)"
    found = dict(update(phm, *LIVES).execute(query))
    assert found == pytest.approx({"hpt": 10, "hpc": 40}, abs=3)


def take_offs(margins, seed=0):
    """Two a day, through the seasons and at any derate, under a redline of 950 °C."""
    rng, n = np.random.default_rng(seed), len(margins)
    air = np.linspace(-5, 25, n) + rng.normal(0, 6, n)
    power = np.minimum(rng.normal(94, 3, n), 98)
    egt_k = (1223.15 - margins) * ((air + 273.15) / 303.15) ** 0.9 * np.exp(0.01 * (power - 98))
    return pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01 08:00", periods=n, freq="12h"),
            "TAT": air,
            "N1": power * np.sqrt((air + 273.15) / 288.15),
            "EGT": egt_k - 273.15 + rng.normal(0, 2, n),
        }
    )


def test_the_margin_is_that_of_a_hot_day_at_full_thrust(phm):
    rows = take_offs(40 - 0.08 * np.arange(400))
    add(
        phm,
        "snapshots",
        rows.assign(engine="worn"),
        take_offs(np.full(400, 60.0), 1).assign(engine="new"),
    )
    latest = "FROM egt_margins WHERE cycle = 400 ORDER BY smoothed_egt_degc"
    new, worn = update(phm, *MARGINS).query(latest).itertuples()
    assert (new.smoothed_egt_degc, worn.smoothed_egt_degc) == pytest.approx((890, 941.5), abs=2.5)
    assert np.isnan(worn.margin_degc) and not worn.is_low

    phm.configure(REDLINE)
    new, worn = update(phm, *MARGINS).query(latest).itertuples()
    assert (
        worn.smoothed_margin_degc == pytest.approx(8.5, abs=2.5) and worn.is_low and not new.is_low
    )
    assert worn.loss_degc_per_1000_cycles == pytest.approx(80, abs=5)
    assert abs(worn.removal_at - pd.Timestamp("2024-09-07")) < pd.Timedelta(days=20)


def test_a_margin_that_the_reports_give_is_taken_as_it_is(phm):
    add(phm, "snapshots", {"engine": "A", "cycle": [1, 2, 3], "EGTHDM (degF)": [90, 72, 81]})
    query = "SELECT margin_degc, smoothed_margin_degc FROM egt_margins WHERE cycle = 3"
    assert update(phm, *MARGINS).execute(query) == [pytest.approx((45, 45))]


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
