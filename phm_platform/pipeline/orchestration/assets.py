"""The stages as Dagster assets, each with its metadata and its blocking checks."""

import os
from collections.abc import Iterator
from typing import Any

import dagster as dg

from phm_platform.pipeline.orchestration.faults import Watch
from phm_platform.pipeline.orchestration.history import mend
from phm_platform.pipeline.orchestration.lineage import (
    Node,
    asset_key,
    check_name,
    code_version,
    inputs,
    partitioning,
)
from phm_platform.pipeline.orchestration.partitions import PARTITIONS, register_partitions
from phm_platform.pipeline.orchestration.reporting import Reporter
from phm_platform.pipeline.orchestration.resources import ComputeResource, StoreResource
from phm_platform.pipeline.runner.homes import hold_home
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Stage, Work
from phm_platform.pipeline.runner.units import FLEET, safe_name
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import Table, layout_of

_SHOWN_IN_WORKBENCH = ("alerts", "published_database", "report")


def stage_assets(settings: Settings) -> dg.AssetsDefinition:
    """One step computes whichever stages a run selects.

    With a step for each, one key that is set aside would make Dagster skip all later stages.
    """

    @dg.multi_asset(
        name="stages",
        specs=[_stage_spec(stage, settings) for stage in all_stages()],
        check_specs=[_check_spec(stage, table) for stage in all_stages() for table in stage.writes],
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
    )
    def materialise(
        context: dg.AssetExecutionContext,
        store: StoreResource,
        compute: ComputeResource,
        progress: dg.ResourceParam[Progress],
    ) -> Iterator[dg.MaterializeResult]:
        step = context.op_execution_context
        watch = Watch(step, progress)
        with (
            watch.faults(settings.automation.retries),
            hold_home(store.home) as current,
            compute.open(current) as computer,
        ):
            work = Work(store.store, current, computer)
            _materialise(
                Reporter(step, work, Plan(work.store, current), logs_all_checks=True), watch
            )
        yield from ()

    return materialise


def supplied_asset(table: type[Table]) -> dg.AssetSpec:
    """What users add with a command: in the graph, but never materialised."""
    return dg.AssetSpec(
        asset_key(table),
        group_name="added",
        description=layout_of(table).description,
        metadata=_schema_metadata(table),
        partitions_def=PARTITIONS.get(partitioning(table)),
    )


def _materialise(reporter: Reporter, progress: Progress) -> None:
    context, plan = reporter.context, reporter.plan
    stages = [stage for stage in all_stages() if asset_key(stage) in context.selected_asset_keys]
    is_partitioned = any(stage.is_partitioned for stage in stages)
    partitions = set(context.partition_keys) if is_partitioned else set()

    def asked(stage: Stage) -> list[str]:
        keys = plan.keys(stage.unit)
        return (
            [key for key in keys if safe_name(key) in partitions] if stage.is_partitioned else keys
        )

    reporter.update(stages, progress, asked)
    checks = context.selected_asset_check_keys
    for stage in all_stages():
        if stage not in stages and any(check.asset_key == asset_key(stage) for check in checks):
            reporter.check(stage, reporter.done(stage, plan.keys(stage.unit)), logs_passes=True)
    mend(reporter)
    register_partitions(context.instance, reporter.work.store)  # a flight may bring a new engine


def _stage_spec(stage: Stage, settings: Settings) -> dg.AssetSpec:
    description = stage.description
    metadata = _schema_metadata(stage.writes[0]) if stage.writes else {}
    if stage.name in _SHOWN_IN_WORKBENCH and (url := os.environ.get("PHM_WORKBENCH_URL")):
        description += f"\n\n[Open the workbench]({url})"
        metadata["workbench"] = dg.MetadataValue.url(url)
    return dg.AssetSpec(
        asset_key(stage),
        group_name=stage.group,
        description=description,
        deps=[_dependency(stage, node) for node in inputs(stage)],
        partitions_def=PARTITIONS.get(stage.partitioning),
        code_version=code_version(stage, settings),
        kinds={"duckdb"},
        metadata=metadata,
        skippable=True,
    )


def _check_spec(stage: Stage, table: type[Table]) -> dg.AssetCheckSpec:
    description = f"The stored rows of {layout_of(table).name} fit their pandera schema."
    return dg.AssetCheckSpec(
        check_name(table), asset=asset_key(stage), blocking=True, description=description
    )


def _dependency(stage: Stage, node: Node) -> dg.AssetDep:
    """Dagster's daemon ignores custom mappings, so an engine depends on all flights there."""
    crosses = partitioning(node) not in (FLEET, stage.partitioning)
    return dg.AssetDep(
        asset_key(node), partition_mapping=dg.AllPartitionMapping() if crosses else None
    )


def _schema_metadata(table: type[Table]) -> dict[str, Any]:
    layout = layout_of(table)
    columns = [
        dg.TableColumn(c.name, c.sql_type, c.comment, dg.TableColumnConstraints(c.nullable))
        for c in layout.columns
    ]
    return {"dagster/table_name": layout.name, "dagster/column_schema": dg.TableSchema(columns)}
