"""What a run recomputes, keeps and sets aside, on real Dagster and DuckDB."""

import shutil

import dagster as dg
import pandas as pd
import pytest

from phm_platform.pipeline.orchestration.instance import open_instance
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.warehouse.store import Store
from phm_platform_tests.homes import computed, contents
from phm_platform_tests.processes import analyst

FLIGHT_STAGES = ("raw_samples", "resampled_samples", "segments", "phases")


def test_every_flight_has_labelled_phases_a_score_and_a_diagnosis(tiny):
    assert tiny.rows("SELECT flight_id FROM flights") == [(file.stem,) for file in tiny.files]
    assert tiny.rows("SELECT count(DISTINCT flight_id), bool_and(label > '') FROM phases") == [
        (6, True)
    ]
    assert tiny.rows("SELECT count(*) FROM flight_scores WHERE isfinite(score)") == [(6,)]
    assert tiny.rows("SELECT count(*), bool_or(alarm) FROM engine_health") == [(6, False)]
    assert tiny.rows("FROM skipped_work WHERE status = 'failed'") == []


def test_raw_samples_are_the_recorded_ones(tiny):
    recorded = pd.read_parquet(tiny.files[0])
    query = "FROM raw_samples WHERE flight_id = ? AND channel = ? ORDER BY t_s"
    stored = tiny.frame(query, tiny.files[0].stem, "N1_1")
    assert stored["value"].to_numpy() == pytest.approx(recorded["N1_1"].to_numpy())
    assert stored["t_s"].tolist() == list(range(len(recorded)))
    modes = tiny.frame(query, tiny.files[0].stem, "FLIGHT_PHASE")
    assert modes["text"].tolist() == recorded["FLIGHT_PHASE"].tolist()


def test_dagster_holds_the_partitions_their_metadata_and_their_checks(tiny):
    key = dg.AssetKey("segments")
    with open_instance(tiny.home) as instance:
        assert instance.get_materialized_partitions(key) == {file.stem for file in tiny.files}
        metadata = instance.get_latest_materialization_event(key).asset_materialization.metadata
        check = instance.get_latest_asset_check_evaluation_record(
            dg.AssetCheckKey(key, "segments_schema")
        )
    assert [(metadata["dagster/row_count"].value,)] == tiny.rows("SELECT count(*) FROM segments")
    assert check.status.value == "SUCCEEDED"


def test_a_moved_home_is_published_again_and_then_nothing_is_left_to_do(tiny, tiny_copy):
    assert set(computed(tiny_copy("run"))) <= {"published_database", "report"}
    [(view,)] = tiny_copy.rows("SELECT sql FROM duckdb_views() WHERE view_name = 'samples'")
    assert str(tiny_copy.folder) in view and str(tiny.folder) not in view
    assert contents(tiny_copy) == contents(tiny)

    copy = tiny_copy.home.database.resolve()
    again = tiny_copy("run", *tiny.files)
    assert computed(again) == {}
    assert "0 files added, 6 already there" in again.out
    assert tiny_copy.home.database.resolve() == copy


def test_new_corrected_and_bad_files_leave_the_other_flights_alone(tiny, tiny_copy, tmp_path):
    first = pd.read_parquet(tiny.files[0])
    files = tmp_path / "files"
    files.mkdir()
    first.assign(EGT_1=first["EGT_1"] + 7).to_parquet(files / tiny.files[0].name)
    late = first.assign(time=first["time"] - pd.Timedelta(days=9), N1_1=first["N1_1"] * 0.98)
    late.to_parquet(files / "l'été, 2|3.parquet")
    first.assign(time=first["time"] - pd.Timedelta(days=20)).drop(columns="N1_1").to_parquet(
        files / "no_fan.parquet"
    )
    (files / "broken.parquet").write_bytes(tiny.files[1].read_bytes()[:5000])
    others = f"FROM phases WHERE flight_id IN {tuple(file.stem for file in tiny.files[1:])}"
    mean_egt = f"SELECT avg(egt_degc) FROM samples WHERE flight_id = '{tiny.files[0].stem}'"

    with analyst(tiny_copy.home.database) as ask:
        output = tiny_copy("run", files, status=3)
        assert ask("SELECT count(*) FROM flights") == "[(6,)]"
    shutil.rmtree(files)

    counts = computed(output)
    assert [counts[stage] for stage in (*FLIGHT_STAGES, "labelled_phases")] == [3] * 5
    assert "phase_maps" not in counts
    assert tiny_copy.rows(others) == tiny.rows(others)
    assert tiny_copy.rows(mean_egt)[0][0] == pytest.approx(tiny.rows(mean_egt)[0][0] + 7, abs=0.01)
    assert tiny_copy.rows("SELECT source_file FROM rejected_files") == [("broken.parquet",)]
    assert tiny_copy.rows(
        "SELECT cycle FROM engine_health JOIN flights USING (flight_id) WHERE source_file LIKE 'l%'"
    ) == [(1,)]
    assert "no_fan: The recording has no n1_pct" in tiny_copy("status").out

    tiny_copy("remove", "l'été, 2|3.parquet", "no_fan", "broken.parquet")
    tables = tiny_copy.rows(
        "SELECT table_name FROM duckdb_columns() WHERE column_name = 'flight_id' AND NOT internal"
    )
    for (table,) in tables:
        kept = tiny_copy.rows(f"SELECT DISTINCT flight_id FROM {table} WHERE flight_id NOT NULL")
        assert set(kept) <= {(file.stem,) for file in tiny.files}, table
    assert tiny_copy.rows("FROM rejected_files") == []
    with open_instance(tiny_copy.home) as instance:
        assert len(instance.get_dynamic_partitions("flight")) == 6


def test_a_changed_setting_recomputes_what_depends_on_it_and_no_more(tiny, tiny_copy):
    tiny_copy.configure("[phases]\nthreshold_pct = 30\n[compute]\nworkers = 1")
    counts = computed(tiny_copy("run"))
    assert [counts.get(stage, 0) for stage in FLIGHT_STAGES] == [0, 0, 0, 6]
    assert counts["phase_maps"] == 1
    assert tiny_copy.rows("SELECT min(abs(delta)) > 30 FROM phases WHERE kind <> 'S'") == [(True,)]


def test_a_failed_check_blocks_the_later_stages_and_publishing(tiny_copy, monkeypatch):
    def append_wrongly(store, name, rows):
        append(store, name, rows)
        if "segments" in name:
            store.execute("UPDATE segments SET noise_pct = -1")

    append = Store.append
    monkeypatch.setattr(Store, "append", append_wrongly)
    Store(tiny_copy.home).delete_records("ledger", stage="segments")
    copy = tiny_copy.home.database.resolve()

    output = tiny_copy("run", status=1)
    assert "The check segments_schema stopped the run" in output.err
    assert tiny_copy.home.database.resolve() == copy


def test_each_table_has_one_writer():
    written = [table for stage in all_stages() for table in stage.writes]
    assert len(written) == len(set(written))
