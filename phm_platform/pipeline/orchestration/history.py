"""Keeping Dagster's history short, and in agreement with the ledger.

Deleting a run deletes its materialisations, so those that still stand are first told again.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Collection

import dagster as dg

from phm_platform.pipeline.orchestration.lineage import asset_key, inputs
from phm_platform.pipeline.orchestration.reporting import Reporter
from phm_platform.pipeline.orchestration.versions import CODE_VERSION, DATA_VERSION, latest_events
from phm_platform.pipeline.runner.stage import Stage
from phm_platform.pipeline.runner.units import WHOLE_FLEET, Unit, safe_name
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.warehouse.home import Home

KEPT_RUNS = 10
"""The latest runs that are kept, and as many failed ones besides."""
AGREED = "phm/agrees_with_ledger"
"""Tags a run after which Dagster held all that the ledger did."""

_LARGE_RUN = 200
"""A run with more materialisations than this is kept while they stand: moving them is slow."""
_MOST_PRUNED = 50
_BACKFILL_S = 24 * 3600
_Owed = dict[Unit, set[str]]
"""Partitions that must be told again, for every asset that has them."""


def is_in_doubt(instance: dg.DagsterInstance, own_run_id: str | None = None) -> bool:
    """Whether events may be missing: the history is new, or a run has since been cut short."""
    for run in instance.get_runs(limit=KEPT_RUNS):
        if run.run_id != own_run_id:
            if not run.is_success:
                return True
            if run.tags.get(AGREED) == run.run_id:
                return False
    return True


def mend(reporter: Reporter, doomed: Collection[str] = (), owed: _Owed | None = None) -> None:
    """Tell again what was wiped, what is `owed`, and the assets last told in `doomed` runs."""
    owed, retold = defaultdict(set, owed or {}), set()
    for stage in all_stages():
        if stage.is_partitioned:
            keys, partitions = reporter.plan.keys(stage.unit), owed[stage.unit]
            if stage in reporter.wiped:
                partitions.update(map(safe_name, keys))
            named = [key for key in keys if safe_name(key) in partitions] if partitions else []
            if done := reporter.done(stage, named):
                reporter.tell(stage, done, in_run=len(done) > _LARGE_RUN)
                retold.add(stage)
        elif (
            retold.intersection(inputs(stage)) or reporter.versions.last_run_id(stage) in doomed
        ) and reporter.is_whole(stage):
            reporter.tell(stage, [WHOLE_FLEET])


def prune(reporter: Reporter, *, audit: bool) -> None:
    """Delete old runs. With `audit`, or if a large run may have outdone one, compare partitions."""
    instance = reporter.context.instance
    old = _old_runs(instance)
    if audit or (old and reporter.n_told > _LARGE_RUN):
        doomed, owed = _audit(reporter, old)
    else:
        doomed = {i for i in old if instance.get_run_stats(i).materializations <= _LARGE_RUN}
        owed = _standing(instance, doomed)
    mend(reporter, doomed, owed)
    for run_id in doomed:
        instance.delete_run(run_id)


def sweep_run_files(instance: dg.DagsterInstance, home: Home) -> None:
    """SQLite has a file for each run, which Dagster empties but never deletes."""
    files = list((home.dagster / "history" / "runs").glob("*-*-*-*-*.db*"))
    kept = set(instance.get_run_ids()) if files else set()
    for file in files:
        if file.name.partition(".")[0] not in kept:
            file.unlink(missing_ok=True)


def _old_runs(instance: dg.DagsterInstance) -> list[str]:
    """The daemon follows a backfill by its runs, so those are left for a day."""
    records = instance.get_run_records()[KEPT_RUNS:]
    failed = [record for record in records if record.dagster_run.is_failure][:KEPT_RUNS]
    return [
        run.run_id
        for record in records
        if (run := record.dagster_run).is_finished
        and record not in failed
        and ("dagster/backfill" not in run.tags or _age_s(record) > _BACKFILL_S)
    ][-_MOST_PRUNED:]


def _age_s(record: dg.RunRecord) -> float:
    return time.time() - (record.end_time or 0)


def _partitioned() -> list[Stage]:
    return [stage for stage in all_stages() if stage.is_partitioned]


def _standing(instance: dg.DagsterInstance, doomed: set[str]) -> _Owed:
    """The partitions whose latest materialisation is in one of these runs."""
    told = defaultdict(set)
    for run_id in doomed:
        events = instance.get_records_for_run(
            run_id, of_type=dg.DagsterEventType.ASSET_MATERIALIZATION
        )
        for record in events.records:
            told[record.asset_key].add(record.partition_key or "")
    owed: _Owed = defaultdict(set)
    for stage in _partitioned():
        if partitions := sorted(told[asset_key(stage)] - owed[stage.unit]):
            latest = latest_events(instance, stage, partitions)
            owed[stage.unit] |= {name for name, record in latest if record.run_id in doomed}
    return owed


def _audit(reporter: Reporter, old: list[str]) -> tuple[set[str], _Owed]:
    """The old runs that can go, and the partitions that Dagster lacks, misstates or would lose."""
    owed: _Owed = defaultdict(set)
    standing: list[tuple[str, Unit, str]] = []
    for stage in _partitioned():
        keys = {safe_name(k): k for k in reporter.done(stage, reporter.plan.keys(stage.unit))}
        set_aside = set(map(safe_name, reporter.plan.set_aside(stage)))
        for partition, record in latest_events(reporter.context.instance, stage):
            if partition in set_aside:
                reporter.wipe(stage)
                break
            if partition in keys and _agrees(reporter, stage, keys[partition], record):
                standing.append((record.run_id, stage.unit, partition))
                del keys[partition]
        owed[stage.unit].update(keys)
    counts = Counter(run_id for run_id, _, _ in standing)
    doomed = {run_id for run_id in old if counts[run_id] <= _LARGE_RUN}
    for run_id, unit, partition in standing:
        if run_id in doomed:
            owed[unit].add(partition)
    return doomed, owed


def _agrees(reporter: Reporter, stage: Stage, key: str, record: dg.EventLogRecord) -> bool:
    held, true = record.event_log_entry.tags or {}, reporter.versions.tags(stage, key)
    return all(held.get(name) == true[name] for name in (DATA_VERSION, CODE_VERSION))
