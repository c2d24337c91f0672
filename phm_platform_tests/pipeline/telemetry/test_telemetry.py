import gzip
import shutil

import numpy as np
import pandas as pd
import pytest

from phm_platform.methods.sparse import TelemetryDetector
from phm_platform.pipeline.intake.withdrawal import withdraw
from phm_platform.pipeline.records.telemetry_reviews import telemetry_warnings
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.telemetry import detectors, flight_anomalies, scores
from phm_platform.settings import load_settings
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.telemetry import (
    FlightTelemetryModels,
    FlightTelemetryScores,
    TelemetryEvents,
    TelemetryFiles,
    TelemetryModels,
    TelemetryScores,
)
from phm_platform_tests.conftest import Phm
from phm_platform_tests.methods.sparse.pump import pump
from phm_platform_tests.pipeline.stages import update_stage

SOURCE_STAGES = (detectors.telemetry_model, scores.telemetry_scores, scores.telemetry_events)


def update(phm, stages=SOURCE_STAGES):
    """Run these stages alone, without the cost of Dagster and of publishing."""
    store, settings = Store(phm.home), load_settings(phm.home.settings_file)
    with open_compute(settings.compute) as compute, store.session():
        for stage in stages:
            assert not update_stage(stage, Work(store, settings, compute), Progress()).failed
    return store


def stored(store, table=TelemetryScores):
    return pd.concat(pd.read_parquet(path) for (path,) in store.paths(table).values())


def write(path, table):
    path.parent.mkdir(parents=True, exist_ok=True)
    times = pd.date_range("2025-03-01", periods=len(table), freq="2s", name="time")
    table.set_axis(times).to_csv(path)
    return path


def add(phm, *arguments, status=0):
    return phm("add", "telemetry", "--source", "pump 1", *arguments, status=status)


def faulty(seed=1):
    table = pump(400, seed)
    table.loc[100:119, "flow"] += 3 * (-1) ** np.arange(20)
    table.loc[300:304, "valve"] = "o'pen <b>"
    return table


def event_at(store, row):
    query = "FROM telemetry_events WHERE start_row <= $1 AND $1 < end_row AND source_file = $2"
    return next(store.query(query, [row, "new.csv"]).itertuples(), None)


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    phm = Phm(tmp_path_factory.mktemp("pump") / "home")
    healthy = write(phm.folder.parent / "healthy.csv", pump(1200).assign(label=0))
    add(phm, healthy, "--healthy", "--window", 10, "--ignore", "Label")
    phm.new = write(phm.folder.parent / "new.csv", faulty())
    add(phm, phm.new)
    update(phm)
    return phm


@pytest.fixture
def home(built, tmp_path):
    shutil.copytree(built.folder, tmp_path / "copy")
    return Phm(tmp_path / "copy")


def test_the_demo_finds_the_seven_anomalies_and_publishes_what_explains_them(demo):
    worst = demo.rows("SELECT DISTINCT channels[1] FROM telemetry_events WHERE peak_score > 2")
    assert {"d1", "c1", "c7", "d3", "c3", "c6", "c5"} <= {name for (name,) in worst}
    assert demo.rows(
        "SELECT count(*), bool_and(alarm = (score > threshold)) "
        "FROM telemetry_scores JOIN telemetry_models USING (source)"
    ) == [(15_000, True)]
    [(n_rows, n_equal)] = demo.rows(
        "SELECT count(*), count_if(shown.value = recorded.value AND shown.t_s = recorded.t_s) "
        "FROM telemetry_event_signals AS shown "
        "JOIN telemetry_samples AS recorded USING (source, channel, row_index) "
        "WHERE NOT is_healthy AND shown.state IS NULL"
    )
    assert n_rows == n_equal > 1000


def test_events_have_rows_times_kinds_and_channels(built):
    store = Store(built.home)
    swing, state = event_at(store, 110), event_at(store, 302)
    assert (swing.kind, swing.channels[0]) == ("continuous", "flow")
    assert (state.kind, state.channels[0]) == ("discrete", "valve")
    assert (swing.start_s, swing.end_s) == (2 * swing.start_row, 2 * swing.end_row)
    assert swing.started_at == pd.Timestamp("2025-03-01") + pd.Timedelta(seconds=swing.start_s)
    expected = TelemetryDetector(10).fit(pump(1200)).score_rows(faulty())
    assert stored(store)["score"].to_numpy() == pytest.approx(expected, rel=1e-4)


def test_a_false_alarm_is_learned_and_undone(home, tmp_path):
    store = Store(home.home)
    before, event_id = stored(store), event_at(store, 110).event_id
    assert event_id in home("review", "telemetry").out
    home("review", "telemetry", event_id, "--verdict", "false-alarm", "--author", "night shift")
    update(home)
    assert event_at(store, 110) is None
    assert event_at(store, 302) is not None
    assert store.model("telemetry_model", "pump 1").version == 2
    assert "false-alarm" in home("review", "telemetry").out.split(event_id)[1].splitlines()[0]

    home("review", "telemetry", event_id, "--undo")
    pd.testing.assert_frame_equal(stored(update(home)), before)
    assert "no verdict to undo" in home("review", "telemetry", event_id, "--undo", status=2).err
    assert "no event" in home("review", "telemetry", "x'y", "--undo", status=2).err
    assert "either --verdict" in home("review", "telemetry", event_id, status=2).err


def test_a_confirmed_anomaly_that_is_no_longer_detected_is_reported(home, tmp_path):
    event_id = event_at(Store(home.home), 302).event_id
    home("review", "telemetry", event_id, "--verdict", "anomaly")
    assert telemetry_warnings(Store(home.home)) == []
    add(home, "--healthy", write(tmp_path / "more.csv", faulty()))
    sentence, set_aside = telemetry_warnings(update(home))
    assert "rows 100-119 of more.csv (flow)" in set_aside
    assert f"the confirmed anomaly {event_id} is no longer detected" in sentence


def test_a_new_file_is_scored_without_a_refit_and_can_be_removed(home, tmp_path, monkeypatch):
    store, scored = Store(home.home), []
    before, detect = stored(store), TelemetryDetector.detect
    monkeypatch.delattr(TelemetryDetector, "fit")
    monkeypatch.setattr(
        TelemetryDetector,
        "detect",
        lambda self, t, **k: scored.append(len(t)) or detect(self, t, **k),
    )
    short, other = write(tmp_path / "short.csv", pump(5)), tmp_path / "day2" / "new.csv"
    assert "Kept as day2/new.csv" in add(home, short, write(other, pump(60, seed=3))).err
    rows = stored(update(home))
    assert sorted(scored) == [5, 60]
    assert rows[rows["source_file"] == "short.csv"]["score"].isna().tolist() == [True] * 5
    assert "short.csv: No row was scored" in telemetry_warnings(store)[0]

    withdraw(store, "short.csv")
    withdraw(store, str(other))
    pd.testing.assert_frame_equal(stored(update(home)), before)
    withdraw(store, "pump 1")
    assert update(home).read(TelemetryEvents).empty
    assert not store.execute("FROM bookkeeping.files")


def test_verdicts_survive_a_file_that_grows_but_not_one_that_changes(home, built):
    event_id = event_at(Store(home.home), 110).event_id
    home("review", "telemetry", event_id, "--verdict", "false-alarm")
    assert "0 files added, 1 already there" in add(home, built.new).out
    assert "undone" not in add(home, write(built.new, pd.concat([faulty(), pump(30)]))).err
    assert "undone" in add(home, write(built.new, faulty(seed=2))).err
    assert update(home).read(TelemetryModels)["n_false_alarms"].tolist() == [0]


def test_unsuitable_files_are_rejected_and_the_rest_added(home, tmp_path):
    lacking = write(tmp_path / "lacking.csv", pump(50).drop(columns="flow"))
    bare = write(tmp_path / "bare.csv", pump(50)[[]].assign(empty=np.nan))
    output = add(
        home, lacking, bare, write(tmp_path / "foreign.csv", pump(50).add_prefix("x")), status=3
    )
    assert "foreign.csv: has none of the channels" in output.err
    assert "lacking.csv: Lacks channels of the healthy telemetry: flow" in output.err
    assert "bare.csv: has no channel" in output.err
    assert "1 file added" in output.out
    assert "has no channel 'flw'" in add(home, lacking, "--discrete", "flw", status=3).err
    assert "--source" in home("add", "telemetry", lacking, "--source", "../x", status=2).err
    assert len(Store(home.home).read(TelemetryFiles)) == 3


def test_gzipped_arrays_of_one_name_train_and_are_scored_with_a_warning(phm, tmp_path):
    rng = np.random.default_rng(0)
    for folder in ("test", "train"):
        (tmp_path / folder).mkdir()
        with gzip.open(tmp_path / folder / "A-1.npy.gz", "wb") as file:
            np.save(file, np.column_stack([rng.normal(size=300), np.arange(300) // 20 % 2]))
    add(phm, tmp_path / "test" / "A-1.npy.gz")
    [(reason,)] = update(phm).execute("SELECT DISTINCT reason FROM bookkeeping.ledger")
    assert "add some with --healthy" in reason

    add(phm, tmp_path / "train" / "A-1.npy.gz", "--healthy", "--continuous", "column_2")
    store = update(phm)
    assert stored(store)["score"].notna().tolist() == [True] * 300
    assert len(store.read(TelemetryModels)["discrete"][0]) == 0
    assert "the rate in force is 14.3 %" in telemetry_warnings(store)[0]

    np.save(tmp_path / "wider.npy", np.ones((60, 3)))
    assert "has 3 unnamed channels" in add(phm, tmp_path / "wider.npy", status=3).err
    np.save(tmp_path / "elsewhere.npy", np.full((60, 2), 100))
    add(phm, tmp_path / "elsewhere.npy")
    assert "100 % of its scored rows are in alarm" in telemetry_warnings(update(phm))[0]


def test_a_sensor_named_like_a_clock_stays_a_channel(phm, tmp_path):
    pump(50).rename(columns={"flow": "offset"}).to_csv(tmp_path / "a.csv", index=False)
    assert "Channels: 3; rows: 50, taken as evenly spaced" in add(phm, tmp_path / "a.csv").err


def test_the_detector_can_be_switched_on_for_flights(tiny_copy):
    assert tiny_copy.rows("FROM flight_telemetry_scores") == []
    tiny_copy.configure("[telemetry.flights]\nenabled = true\nignore = ['vib1_ips']")
    store = update(
        tiny_copy,
        [flight_anomalies.flight_telemetry_model, flight_anomalies.flight_telemetry_events],
    )
    [model] = store.read(FlightTelemetryModels).itertuples()
    assert "flight_mode" in model.discrete
    assert "n1_pct" in model.continuous
    assert "vib1_ips" not in model.continuous
    rows = stored(store, FlightTelemetryScores)
    assert rows["score"].notna().mean() > 0.9
    scored = set(rows["flight_id"])
    assert len(scored) == len(set(model.healthy_flights) - scored) == 3
