"""Homes of added tables, brought up to date without Dagster, which would take longer."""

from pathlib import Path

import pandas as pd

import phm_platform
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.engines.added_tables import added_tables
from phm_platform.pipeline.stages.engines.snapshots import snapshots
from phm_platform_tests.pipeline.stages import update_stage

CASES = Path(__file__).parents[2] / "cases" / "snapshots"


def add(phm, what, *tables, name=None, **options):
    """Add files, the names of cases, or frames; return the notes as one text."""
    phm.folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for table in tables:
        if isinstance(table, str | Path):
            paths.append(CASES / table)
        else:
            paths.append(phm.folder / (name or f"{len(list(phm.folder.iterdir()))}.csv"))
            pd.DataFrame(table).to_csv(paths[-1], index=False)
    receipt = getattr(phm_platform.connect(phm.folder), f"add_{what}")(paths, **options)
    assert not receipt.rejected
    return "\n".join(receipt.notes)


def update(phm, *stages):
    """Run `snapshots`, then these stages, and return the store."""
    with (
        open_home(phm.home) as (store, settings),
        open_compute(settings.compute) as compute,
        store.session(),
    ):
        for stage in (added_tables, snapshots, *stages):
            summary = update_stage(stage, Work(store, settings, compute), Progress())
            assert not summary.failed, summary.failed
    return store
