"""Two causes of recomputation: a stage's new version, and a fleet that has halved."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.settings import Settings
from phm_platform.warehouse import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.recordings import Flights
from phm_platform_tests.pipeline.stages import update_stage


@keyed_stage(FLIGHT, uses=[Flights])
def per_flight(work, flight_ids):
    return dict.fromkeys(flight_ids, Result)


@fleet_stage(needs=[per_flight], fit_size=lambda store: len(store.read(Flights)))
def kept_fit(work):
    return Result(model={"size": np.array(len(work.store.read(Flights)))})


@pytest.fixture
def work(tmp_path):
    store = Store(Home(tmp_path))
    row = {"aircraft_id": "a", "source_file": "f", "duration_s": 1, "kind": "flight", "offset_s": 0}
    store.insert(Flights, pd.DataFrame({"flight_id": list("abcdef"), **row}))
    with open_compute(Settings().compute) as compute:
        yield Work(store, Settings(), compute)


@pytest.mark.parametrize(("stage", "n_keys"), [(per_flight, 6), (kept_fit, 1)])
def test_a_new_version_computes_everything_again_once(work, stage, n_keys):
    if stage is kept_fit:
        update_stage(per_flight, work, Progress())
    newer = replace(stage, version=stage.version + 1)
    runs = [update_stage(each, work, Progress()) for each in (stage, stage, newer, newer)]
    assert [len(run.computed) for run in runs] == [n_keys, 0, n_keys, 0]


def test_a_fit_is_kept_until_the_fleet_has_halved(work):
    sizes = []
    for gone in ("", "f", "e", "d"):
        work.store.execute("DELETE FROM flights WHERE flight_id = ?", [gone])
        for stage in (per_flight, kept_fit):
            update_stage(stage, work, Progress())
        sizes.append(work.store.model(kept_fit.name).arrays["size"])
    assert sizes == [6, 6, 6, 3]
