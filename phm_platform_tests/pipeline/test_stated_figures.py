"""Figures that the tables state and a slip would change silently: seconds, and the 90 % level."""

import numpy as np
import pandas as pd
import pytest

from phm_platform.methods.common.storage import unnest
from phm_platform.methods.prognosis import RemainingLifeModel
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.engines.remaining_life import life_model
from phm_platform.pipeline.stages.flights.segmentation import phases
from phm_platform.warehouse.tables.flights.recordings import UnlabelledPhases
from phm_platform_tests.methods.prognosis.fleets import failing_fleet
from phm_platform_tests.pipeline.stages import update_stage


def compute_up_to(phm, last):
    with open_home(phm.home) as (store, settings), open_compute(settings.compute) as compute:

        def update(stage):
            for upstream in stage.upstream:
                update(upstream)
            assert not update_stage(stage, Work(store, settings, compute), Progress()).failed

        update(last)
    return store


def test_phases_are_timed_in_seconds_at_any_rate(phm, tmp_path):
    t_s = np.arange(0, 900, 0.25)
    n1 = np.interp(t_s, [200, 215, 600, 620], [25, 90, 90, 30])
    n1 += np.random.default_rng(0).normal(0, 0.2, t_s.size)
    pd.DataFrame({"time_s": t_s, "N1 (%)": n1}).to_csv(tmp_path / "flight.csv", index=False)
    phm.configure("[flights]\nrate_hz = 4\n")
    phm("add", "flights", tmp_path / "flight.csv")
    found = compute_up_to(phm, phases).read(UnlabelledPhases).sort_values("phase_index")
    assert "".join(found.kind) == "SASDS"
    assert found.start_s.tolist() == pytest.approx([0, 200, 215, 600, 620], abs=2)
    assert found.end_s.tolist() == pytest.approx([200, 215, 600, 620, 900], abs=2)


def test_the_platform_asks_for_the_life_interval_that_it_states(phm, tmp_path):
    engines = [
        pd.DataFrame({"engine": n, "cycle": e.cycles, "egt": e.values[:, 0], "n2": e.values[:, 1]})
        for n, e in enumerate(failing_fleet(4, seed=0))
    ]
    pd.concat(engines).to_csv(tmp_path / "failed.csv", index=False)
    phm("add", "snapshots", tmp_path / "failed.csv", "--run-to-failure")
    stored = compute_up_to(phm, life_model).model(life_model.name)
    assert RemainingLifeModel.from_arrays(unnest("engine/", stored.arrays)).level == 0.9
