"""Engine health through the commands, on one home that grows and is then reviewed."""

import shutil
from typing import get_args

import pandas as pd
import pytest

from phm_platform.methods.fusion import SelectionName
from phm_platform.methods.monitoring import MonitorOptions
from phm_platform.pipeline.stages.engines.health_models import monitor_options, stored_monitor
from phm_platform.pipeline.stages.engines.normalisation import stored_normaliser
from phm_platform.settings.health import HealthSettings
from phm_platform.simulate.snapshots import SnapshotFleet
from phm_platform.warehouse.store import Store
from phm_platform_tests.conftest import Phm

FLEET = SnapshotFleet(n_engines=5, n_flights=150, n_faulty=2, fault_size=5)
FIRST_CYCLES = 110
APPEND_ONLY = ("residuals", "indicators", "engine_health", "engine_map")


def read_first_cycles(phm):
    query = f"WHERE cycle <= {FIRST_CYCLES} ORDER BY ALL"
    return {table: phm.frame(f"FROM {table} {query}") for table in APPEND_ONLY}


@pytest.fixture(scope="module")
def grown(tmp_path_factory):
    """Run on the first cycles, then again with the rest and a wash."""
    folder = tmp_path_factory.mktemp("health")
    phm, table = Phm(folder / "home"), FLEET.table()
    table.loc[(table["engine_id"] == "E005") & (table["cycle"] >= 125), "egt_degc"] -= 20
    table[table["cycle"] <= FIRST_CYCLES].to_csv(folder / "first.csv", index=False)
    table[table["cycle"] > FIRST_CYCLES].to_csv(folder / "later.csv", index=False)
    (folder / "wash.csv").write_text("engine_id,cycle,kind\nE005,125,wash\n")
    phm("add", "snapshots", folder / "first.csv")
    phm("run")
    phm.first_outputs = read_first_cycles(phm)
    phm("add", "snapshots", folder / "later.csv")
    phm("add", "events", folder / "wash.csv")
    phm("run")
    return phm


@pytest.fixture
def reviewed(grown, tmp_path):
    shutil.copytree(grown.folder, tmp_path / "copy", symlinks=True)
    return Phm(tmp_path / "copy")


def give(phm, engine_id, verdict, author, *options, status=0):
    flags = ("--verdict", verdict, "--author", author, *options)
    return phm("review", "engine", engine_id, *flags, status=status)


def test_appending_flights_changes_no_earlier_row(grown):
    assert grown.first_outputs["engine_health"]["alarm"].any()
    for table, rows in read_first_cycles(grown).items():
        pd.testing.assert_frame_equal(rows, grown.first_outputs[table], check_exact=True)


def test_a_published_row_is_what_the_stored_models_make_of_the_flights_up_to_it(grown):
    store = Store(grown.home)
    normaliser, monitor = stored_normaliser(store), stored_monitor(store)
    history = FLEET.table().query("engine_id == 'E001'").set_index("cycle")
    query = (
        "SELECT score, alarm, diagnosis FROM engine_health WHERE engine_id = 'E001' AND cycle = ?"
    )
    for cycle in range(10, 151, 14):
        latest = monitor.assess(normaliser.transform(history.loc[:cycle])).flights.iloc[-1]
        assert grown.rows(query, cycle) == [tuple(latest[["score", "alarm", "diagnosis"]])]


def test_each_fault_opens_one_alarm_after_its_onset(grown):
    found = grown.rows("SELECT engine_id, first_cycle, onset_cycle, is_open FROM alarm_episodes")
    assert sorted(row[0] for row in found) == list(FLEET.onsets)
    for engine_id, first_cycle, onset_cycle, is_open in found:
        assert 0 <= first_cycle - FLEET.onsets[engine_id] <= 15 and is_open
        assert onset_cycle == pytest.approx(FLEET.onsets[engine_id], abs=2)


def test_a_wash_blinds_nothing_and_its_benefit_is_measured(grown):
    assert grown.rows("SELECT DISTINCT max(cycle) FROM engine_health WHERE score IS NULL") == [(9,)]
    [(cycle, low, high, event)] = grown.rows(
        "SELECT cycle, change_low, change_high, event FROM recoveries "
        "WHERE engine_id = 'E005' AND variable = 'egt_degc'"
    )
    assert (cycle, event) == (125, "wash") and -26 < low < -20 < high < -14
    assert "wash" in grown("explain", "engine", "E005").out


def test_a_handful_of_flights_each_get_a_row(tiny):
    [(n_cycles,)] = tiny.rows("SELECT count(*) FROM engine_cycles")
    rows = tiny.rows("SELECT diagnosis, alarm, count(flight_id) FROM engine_health GROUP BY ALL")
    assert rows == [("insufficient history", False, n_cycles)]


def test_the_flight_score_is_watched_as_use_and_the_delays_follow_it(demo_copy):
    monitor = stored_monitor(Store(demo_copy.home))
    variables = pd.Index(monitor.variables)
    assert variables[monitor.is_use].tolist() == ["flight_score"]
    assert monitor.follows_use.any()
    assert (monitor.follows_use == variables.str.endswith("_delay_s")).all()


def test_stored_and_printed_terms_add_up_to_the_score(grown):
    [(score, total)] = grown.rows(
        "SELECT any_value(score), sum(contribution) FROM alarm_episodes AS alarm "
        "JOIN alarm_indicators USING (engine_id, episode) JOIN engine_health USING (engine_id) "
        "WHERE cycle = alarm.first_cycle AND engine_id = 'E001'"
    )
    assert total == score
    text = grown("explain", "engine", "E001").out
    terms = [float(line.split()[-1]) for line in text.splitlines() if line.startswith("EGT")]
    assert sum(terms) == pytest.approx(score, abs=0.01)
    assert "Next, for alarm 1: Check the EGT sensor" in text
    assert "above normal" in text and "synthetic faults only" in text
    assert "no score" in grown("explain", "engine", "E001", "--cycle", 5).out


def test_mistakes_get_a_sentence(grown, phm):
    assert "Engines include E001" in grown("explain", "engine", "x'; --", status=2).err
    assert "span 1 to 150" in give(grown, "E001", "leak", "a", "--cycle", 999, status=2).err
    assert "author" in give(grown, "E001", "leak", " ", status=2).err
    assert "Nothing is in" in phm("review", status=1).err
    assert not phm.folder.exists()


def test_votes_settle_cases_and_retraining_uses_them(reviewed, tmp_path):
    assert reviewed("review").out.count("alarm without a label") == 2
    recorded = give(reviewed, "E001", "Probe fouling", "first", "--confidence", 0.6)
    assert "E001 has the fault 'Probe fouling'" in recorded.out
    give(reviewed, "E001", "healthy", "second", "--confidence", 0.6)
    assert "tied vote" in reviewed("review").out
    give(reviewed, "E001", "probe fouling", "second", "--cycle", FLEET.onsets["E001"] + 25)
    give(reviewed, "E004", "healthy", "first", "--cycle", 100, "--note", "[red]it's fine")
    (tmp_path / "found.csv").write_text("engine_id,cycle,kind,label\nE003,140,finding,crack\n")
    reviewed("add", "events", tmp_path / "found.csv")

    change = reviewed("review", "retrain").out
    [line] = [line for line in change.splitlines() if "cases in training" in line]
    assert line.split()[-2:] == ["0", "3"]
    assert reviewed.rows("SELECT engine_id, lower(label), alarm FROM health_cases ORDER BY 1") == [
        ("E001", "probe fouling", True),
        ("E003", "crack", False),
        ("E004", "healthy", False),
    ]
    questions = reviewed("review").out
    assert "fault without an alarm" in questions and "E001" not in questions
    assert "matches probe fouling" in questions.lower()
    assert reviewed.rows("SELECT count(recorded_at) FROM engine_reviews") == [(4,)]
    assert "[red]it's fine" in reviewed("review", "log").out


def test_the_settings_offer_what_the_methods_do():
    assert monitor_options(HealthSettings()) == MonitorOptions()
    offered = get_args(HealthSettings.model_fields["selection"].annotation)
    assert set(offered) == set(get_args(SelectionName))
