"""The one place where the Dagster definitions are assembled."""

import warnings

import dagster as dg
from dagster_duckdb import DuckDBResource

from phm_platform.pipeline.orchestration.assets import stage_assets, supplied_asset
from phm_platform.pipeline.orchestration.jobs import asset_jobs
from phm_platform.pipeline.orchestration.resources import ComputeResource, StoreResource
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.settings import load_settings
from phm_platform.warehouse.home import Home


def build_definitions(
    home: Home, *, scheduler: str | None = None, progress: Progress | None = None
) -> dg.Definitions:
    """The assets, jobs and resources of one home."""
    supplied = dict.fromkeys(table for stage in all_stages() for table in stage.supplied)
    database = DuckDBResource(database=":memory:")  # the store attaches its file, under its lock
    with warnings.catch_warnings(action="ignore", category=dg.BetaWarning):  # backfill policies
        assets = stage_assets(load_settings(home.settings_file))
    return dg.Definitions(
        assets=[*map(supplied_asset, supplied), assets],
        jobs=list(asset_jobs().values()),
        resources={
            "store": StoreResource(home_folder=str(home.root), duckdb=database),
            "compute": ComputeResource(scheduler=scheduler),
            "progress": progress or Progress(),
        },
        executor=dg.in_process_executor,
    )
