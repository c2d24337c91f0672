"""A stage as a Dagster asset, with its metadata and its blocking checks."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from phm_platform.errors import PhmError
from phm_platform.pipeline.orchestration.checks import count_rows, find_violation
from phm_platform.pipeline.orchestration.partitions import PARTITIONS, register_partitions
from phm_platform.pipeline.orchestration.resources import ComputeResource, StoreResource
from phm_platform.pipeline.orchestration.thumbnails import thumbnail
from phm_platform.pipeline.runner.execution import Summary, update_stage
from phm_platform.pipeline.runner.homes import hold_home
from phm_platform.pipeline.runner.outcomes import MACHINE_FAULTS
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Stage, Work
from phm_platform.pipeline.runner.units import FLIGHT, safe_name
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.store import Store

_RETRY_DELAY_S = 2


def stage_asset(stage: Stage) -> dg.AssetsDefinition:
    @dg.asset(
        name=stage.name,
        group_name=stage.group,
        description=stage.description,
        deps=[*(_dependency(stage, up) for up in _drawn(stage)), *map(_key, stage.supplied)],
        partitions_def=PARTITIONS.get(stage.partitioning),
        backfill_policy=dg.BackfillPolicy.single_run() if stage.is_partitioned else None,
        code_version=str(stage.version),
        kinds={"duckdb"},
        metadata=_schema_metadata(stage.writes[0]) if stage.writes else None,
        check_specs=[
            dg.AssetCheckSpec(
                _check_name(table),
                asset=stage.name,
                blocking=True,
                description=f"The stored rows of {layout_of(table).name} fit their pandera schema.",
            )
            for table in stage.writes
        ],
    )
    def materialise(
        context: dg.AssetExecutionContext,
        store: StoreResource,
        compute: ComputeResource,
        progress: dg.ResourceParam[Progress],
    ) -> dg.MaterializeResult:
        retries = 0
        try:
            with hold_home(store.home) as settings:
                retries = settings.automation.retries
                with compute.open(settings) as computer:
                    work = Work(store.store, settings, computer)
                    return _materialise(context, stage, work, progress)
        except PhmError as error:
            raise dg.Failure(str(error), allow_retries=False) from error
        except MACHINE_FAULTS as error:
            raise dg.RetryRequested(retries, seconds_to_wait=_RETRY_DELAY_S) from error

    return materialise


def supplied_asset(table: type[Table]) -> dg.AssetSpec:
    """What users add with a command: in the graph, but never materialised."""
    return dg.AssetSpec(
        _key(table),
        group_name="added",
        description=layout_of(table).description,
        metadata=_schema_metadata(table),
    )


def _materialise(
    context: dg.AssetExecutionContext, stage: Stage, work: Work, progress: Progress
) -> dg.MaterializeResult:
    keys = None
    if stage.is_partitioned:
        partitions = set(context.partition_keys)
        keys = [key for key in stage.unit.keys(work.store) if safe_name(key) in partitions]
    summary = update_stage(stage, work, progress, keys)
    for key, outcome in summary.failed.items():
        context.log.error(f"{stage.name} failed for {key!r}:\n{outcome.trace}")
    if summary.n_waiting:
        context.log.warning(f"{summary.n_waiting} keys wait for earlier stages, and follow those.")
    with work.store.session():
        if stage.unit is FLIGHT:  # a flight may bring a new engine
            register_partitions(context.instance, work.store)
        return dg.MaterializeResult(
            metadata=_run_metadata(work.store, stage, summary),
            check_results=list(_checks(work.store, stage, keys or summary.computed)),
        )


def _checks(store: Store, stage: Stage, keys: list[str]) -> Iterator[dg.AssetCheckResult]:
    for table in stage.writes:
        violation = find_violation(store, table, stage.unit, keys)
        yield dg.AssetCheckResult(
            check_name=_check_name(table), passed=violation is None, description=violation
        )


def _run_metadata(store: Store, stage: Stage, summary: Summary) -> dict[str, Any]:
    metadata: dict[str, Any] = {
        "computed": len(summary.computed),
        "set_aside": summary.n_skipped + len(summary.failed),
    }
    if stage.writes:
        metadata["dagster/row_count"] = count_rows(store, stage.writes[0])
    if figure := thumbnail(store, stage.name, summary.computed):
        metadata["figure"] = figure
    return metadata


def _drawn(stage: Stage) -> list[Stage]:
    """Publishing follows every stage; an edge from the last of each branch says as much."""
    implied = {above for up in stage.upstream for above in up.upstream} if stage.is_intact else ()
    return [up for up in stage.upstream if up not in implied]


def _dependency(stage: Stage, upstream: Stage) -> dg.AssetDep:
    """Dagster's daemon ignores custom mappings, so an engine depends on all flights there."""
    crosses = upstream.is_partitioned and upstream.partitioning is not stage.partitioning
    return dg.AssetDep(
        upstream.name, partition_mapping=dg.AllPartitionMapping() if crosses else None
    )


def _key(table: type[Table]) -> dg.AssetKey:
    return dg.AssetKey(["added", layout_of(table).name])


def _check_name(table: type[Table]) -> str:
    return f"{layout_of(table).name}_schema"


def _schema_metadata(table: type[Table]) -> dict[str, Any]:
    layout = layout_of(table)
    columns = [
        dg.TableColumn(c.name, c.sql_type, c.comment, dg.TableColumnConstraints(c.nullable))
        for c in layout.columns
    ]
    return {"dagster/table_name": layout.name, "dagster/column_schema": dg.TableSchema(columns)}
