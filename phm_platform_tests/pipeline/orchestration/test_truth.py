"""Dagster shows what the ledger holds, and no more, on real runs."""

import shutil

import dagster as dg
import pandas as pd

from phm_platform.pipeline.orchestration import history
from phm_platform.pipeline.orchestration.instance import open_instance
from phm_platform.pipeline.orchestration.jobs import job_stages
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.warehouse.ledger import read_entries
from phm_platform.warehouse.store import Store
from phm_platform_tests.conftest import Phm
from phm_platform_tests.homes import TINY_FLEET, computed
from phm_platform_tests.pipeline.orchestration.views import launch, statuses

NO_REPORT = "[report]\nafter_run = false\n"


def test_versions_are_the_ledgers_and_a_changed_setting_makes_its_stage_stale(tiny, tiny_copy):
    shown = statuses(tiny_copy)
    assert not shown["STALE"]
    assert ("life_model", None) in shown["MISSING"] and ("phase_maps", None) in shown["FRESH"]
    with open_instance(tiny_copy.home) as instance:
        for stage in ("segments", "phase_maps"):
            records = instance.fetch_materializations(dg.AssetKey(stage), limit=9).records
            told = {
                record.partition_key or "": record.event_log_entry.tags["dagster/data_version"]
                for record in records
            }
            held = read_entries(Store(tiny_copy.home), stage)
            assert told == {key: entry.digest for key, entry in held.items()}

    tiny_copy.configure("[phases]\nthreshold_pct = 30")
    assert statuses(tiny_copy)["STALE"] == {("phases", file.stem) for file in tiny.files}


def test_a_key_that_waits_or_is_set_aside_is_not_materialised(tiny, tiny_copy, tmp_path):
    phm, spoilt = tiny_copy, tiny.files[-1].stem
    new = TINY_FLEET.flight(1, 4).write(tmp_path)
    phm("add", "flights", new)
    waiting = launch(phm, "update_phases", (new.stem, new.stem), ["segments"])
    assert waiting.success and not waiting.get_asset_materialization_events()
    assert not waiting.get_asset_check_evaluations()

    store = Store(phm.home)
    recorded = pd.read_parquet(tiny.files[-1])
    recorded.assign(N1_1=-999.0).to_parquet(corrected := tmp_path / tiny.files[-1].name)
    phm("add", "flights", corrected)
    assert {each for each in statuses(phm)["STALE"] if each[1]} == {("raw_samples", spoilt)}

    assert launch(phm, "update_phases", (spoilt, new.stem)).success
    assert read_entries(store, "phases")[spoilt].status == "blocked"
    shown = statuses(phm)
    assert ("phases", spoilt) in shown["MISSING"]
    others = [file.stem for file in (*tiny.files[:-1], new)]
    assert {("phases", flight) for flight in others} <= shown["FRESH"]
    assert ("phase_maps", None) in shown["STALE"]


def test_history_stops_growing_and_keeps_every_partition(tiny, tmp_path, monkeypatch):
    """In a home whose path Dagster would read as a pattern and as a URL."""
    monkeypatch.setattr(history, "KEPT_RUNS", 2)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    phm = Phm(tmp_path / "homes" / "keep [this]? 100%25" / "home")
    shutil.copytree(tiny.folder, phm.folder, symlinks=True)
    phm.configure(NO_REPORT)
    counts = []
    for cycle in range(4, 8):
        phm("run", TINY_FLEET.flight(0, cycle).write(tmp_path))
        with open_instance(phm.home) as instance:
            assert not instance.telemetry_enabled
            told = instance.fetch_materializations(dg.AssetKey("flight_scores"), limit=9).records
            n_files = len(list(phm.home.dagster.glob("history/runs/*-*.db")))
            counts.append((instance.get_runs_count(), n_files, len(told)))
    assert counts == [(2, 2, 2)] * 4
    assert [path.name for path in (tmp_path / "homes").iterdir()] == [phm.folder.parent.name]
    shown = statuses(phm)
    assert not shown["STALE"]
    assert not [each for each in shown["MISSING"] if each[1]]

    shutil.rmtree(phm.home.dagster / "history")
    assert computed(phm("run")) == {}
    assert statuses(phm) == shown


def test_the_jobs_in_their_order_compute_every_stage():
    done = set()
    for stages in job_stages().values():
        for stage in stages:
            if done.issuperset(stage.upstream):
                done.add(stage)
    assert [stage.name for stage in all_stages() if stage not in done] == []
