"""From what is out of date to the runs that would bring it up to date."""

from dataclasses import dataclass

import dagster as dg

from phm_platform.pipeline.orchestration.jobs import WHOLE_JOBS
from phm_platform.pipeline.orchestration.partitions import (
    covering_ranges,
    range_tags,
    register_partitions,
)
from phm_platform.pipeline.runner.execution import forget
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.units import FLEET
from phm_platform.pipeline.stages.graph import Wave, all_stages
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.store import Store


@dataclass(frozen=True)
class PlannedRun:
    job_name: str
    assets: list[dg.AssetKey]
    tags: dict[str, str]


def plan_runs(wave: Wave, plan: Plan, instance: dg.DagsterInstance) -> list[PlannedRun]:
    """The runs that a wave needs now: none if it is current, or if all of it must still wait."""
    if not any(plan.backlog(stage).ready for stage in wave.stages):
        return []
    pending = {stage: plan.backlog(stage).pending for stage in wave.stages}
    assets = [dg.AssetKey(stage.name) for stage, keys in pending.items() if keys]
    if wave.partitioning is FLEET:
        return [PlannedRun(WHOLE_JOBS[wave.partitioning], assets, {})]
    ordered = instance.get_dynamic_partitions(wave.partitioning.name)
    ranges = covering_ranges(ordered, frozenset().union(*pending.values()))
    return [PlannedRun(WHOLE_JOBS[wave.partitioning], assets, range_tags(*ends)) for ends in ranges]


def fresh_plan(store: Store, settings: Settings, instance: dg.DagsterInstance) -> Plan:
    """Drop the results of what no longer exists, register what is new, and plan every stage."""
    with store.session():
        plan = Plan(store, settings)
        for stage in all_stages():
            if gone := plan.backlog(stage).gone:
                forget(store, stage, gone)
                return fresh_plan(store, settings, instance)
        register_partitions(instance, store)
    return plan


def reopen_failures(store: Store) -> None:
    """Make work that failed, or whose files have gone, count as out of date."""
    owners = {layout_of(t).name: stage.name for stage in all_stages() for t in stage.writes}
    with store.transaction():
        store.delete_records("ledger", status="failed")
        for table, key, path in store.execute(
            "SELECT table_name, key, path FROM bookkeeping.files"
        ):
            if table in owners and not (store.home.root / path).exists():
                store.delete_records("ledger", stage=owners[table], key=key)
                store.delete_records("ledger", stage="published_database")


def request_refit(store: Store) -> None:
    """Make every kept fit count as out of date."""
    store.delete_records("ledger", stage=[stage.name for stage in all_stages() if stage.fit_size])
