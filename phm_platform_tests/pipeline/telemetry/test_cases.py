"""Small files on which a detector easily goes wrong, from adding them to their events."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from phm_platform.pipeline.records.telemetry_files import held_files
from phm_platform.pipeline.records.telemetry_reviews import list_events, telemetry_warnings
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.telemetry import (
    TelemetryEvents,
    TelemetryModels,
    TelemetryReviews,
    TelemetrySetAside,
)
from phm_platform_tests.conftest import Phm
from phm_platform_tests.pipeline.telemetry.test_telemetry import update

CASES = Path(__file__).parents[2] / "cases" / "telemetry"
SOURCES = {
    "plain": ("t_healthy", "t1_dead_sensor t2_step t4_new_level t7_header_case"),
    "blip": ("t5_blip_healthy", "t5_new"),
    "states": ("t6_state_healthy", "t6_state_upper"),
    "narrowed": ("t8_wide_healthy t8_narrow_healthy", ""),
}


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    phm = Phm(tmp_path_factory.mktemp("cases") / "home")
    for source, groups in SOURCES.items():
        for names, flags in zip(groups, (["--healthy"], []), strict=True):
            if files := [CASES / f"{name}.csv" for name in names.split()]:
                phm("add", "telemetry", *files, "--source", source, *flags)
    update(phm)
    return phm


@pytest.fixture
def home(built, tmp_path):
    shutil.copytree(built.folder, tmp_path / "copy")
    return Phm(tmp_path / "copy")


def events_of(store, name):
    events = store.read(TelemetryEvents, source_file=f"{name}.csv").itertuples()
    return [(e.channels[0], e.nature, e.start_row, e.end_row) for e in events]


def near(channel, nature, start, end):
    return channel, nature, pytest.approx(start, abs=5), pytest.approx(end, abs=5)


FLOW = near("flow", "passing", 500, 540)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("t1_dead_sensor", [near("flow", "passing", 180, 220)]),
        ("t2_step", [near("flow", "new-level", 200, 400)]),
        ("t4_new_level", [near("temp", "new-level", 0, 800), FLOW]),
        ("t5_new", [near("flow", "passing", 200, 240)]),
        ("t6_state_upper", []),
        ("t7_header_case", []),
    ],
)
def test_each_case_gives_its_events(built, name, expected):
    store = Store(built.home)
    assert events_of(store, name) == expected
    query = "SELECT n_scored_rows FROM telemetry_summaries WHERE source_file = ?"
    assert store.execute(query, [f"{name}.csv"])[0][0] >= 400


def test_what_was_left_out_is_named(built):
    store = Store(built.home)
    warnings = "\n".join(telemetry_warnings(store))
    assert "t1_dead_sensor.csv: Scored without what is missing or blank: temp" in warnings
    assert "rows 3000-3039 of t5_blip_healthy.csv (temp)" in warnings
    assert "t7_header_case" not in warnings
    assert store.read(TelemetrySetAside)[["start_row", "end_row"]].to_numpy().tolist() == [
        [3000, 3040]
    ]
    [narrowed] = store.read(TelemetryModels, source="narrowed").itertuples()
    assert (list(narrowed.continuous), narrowed.n_healthy_rows) == (["flow", "temp"], 1500)


def test_a_level_is_told_once_over_files_and_can_be_accepted(home, tmp_path):
    later = tmp_path / "t4_on_and_on.csv"
    pd.read_csv(CASES / "t4_new_level.csv")[:450].to_csv(later, index=False)
    home("add", "telemetry", later, "--source", "plain")
    store = update(home)
    assert events_of(store, "t4_on_and_on") == []
    level, fault = store.read(TelemetryEvents, source_file="t4_new_level.csv")["event_id"]
    refusal = home("review", "telemetry", fault, "--verdict", "new-normal", status=2)
    assert "is no new level" in refusal.err

    home("review", "telemetry", level, "--verdict", "new-normal")
    assert events_of(update(home), "t4_new_level") == [FLOW]
    assert events_of(store, "t4_on_and_on") == events_of(store, "t7_header_case") == []
    assert "in alarm" not in "".join(telemetry_warnings(store))
    home("review", "telemetry", level, "--undo")
    assert len(events_of(update(home), "t4_new_level")) == 2


def test_verdicts_on_events_of_the_first_release_keep_their_effect(home):
    """Its events had other ids, began and ended farther out, and named no channel in a review."""
    store = Store(home.home)
    reviews = pd.DataFrame(
        [
            (1, "0123456789", "t1_dead_sensor.csv", 150, 245, "false-alarm"),
            (2, "abcdefabcd", "t2_step.csv", 170, 400, "anomaly"),
        ],
        columns=["review", "event_id", "source_file", "start_row", "end_row", "verdict"],
    )
    store.insert(TelemetryReviews, reviews.assign(source="plain", recorded_at=pd.Timestamp(0)))
    assert events_of(update(home), "t1_dead_sensor") == []
    assert "no longer detected" not in "".join(telemetry_warnings(store))
    [step] = list_events(store).query("source_file == 't2_step.csv'").itertuples()
    assert step.verdict == "anomaly"
    home("review", "telemetry", step.event_id, "0123456789", "--undo")
    assert list_events(update(home))["verdict"].isna().all()
    assert len(events_of(store, "t1_dead_sensor")) == 1


def test_a_budget_stays_with_its_source_and_a_lost_file_is_taken_again(home):
    healthy = [CASES / "t6_state_healthy.csv", "--source", "states", "--healthy"]
    assert "no budget" in home("add", "telemetry", *healthy, "--budget", "few", status=2).err
    next(f for f in held_files(Store(home.home), "states") if f.is_healthy).path.unlink()
    assert "Stored again" in home("add", "telemetry", *healthy, "--budget", "1 per 500 rows").err
    [model] = update(home).read(TelemetryModels, source="states").itertuples()
    assert (model.event_budget, model.n_trial_rows) == ("1 per 500 rows", 1200)
    assert model.n_trial_events <= 2
