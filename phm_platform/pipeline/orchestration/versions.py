"""Data versions: the ledger's digests, in the tags from which Dagster works out what is stale."""

from collections.abc import Iterator, Sequence

import dagster as dg

from phm_platform.pipeline.orchestration.lineage import (
    Node,
    asset_key,
    code_version,
    inputs,
    partitioning,
)
from phm_platform.pipeline.orchestration.partitions import register_partitions
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.stage import Stage
from phm_platform.pipeline.runner.units import FLEET, WHOLE_FLEET, safe_name
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.settings import Settings
from phm_platform.warehouse.store import Store

DATA_VERSION = "dagster/data_version"
CODE_VERSION = "dagster/code_version"
_POINTER = "dagster/input_event_pointer"
_UNVERSIONED = "INITIAL"
_NO_LATER_EVENT = 2**62
_PAGE = 500


class Versions:
    """What Dagster holds of each asset, and what it should."""

    def __init__(self, instance: dg.DagsterInstance, plan: Plan, settings: Settings) -> None:
        self._instance, self._plan, self._settings = instance, plan, settings
        entries = [record.asset_entry for record in instance.get_asset_records()]
        self._known = {entry.asset_key for entry in entries}
        self._latest = {e.asset_key: e.last_materialization_record for e in entries}
        self._told: dict[Node, dict[str, str]] = {}

    def last_run_id(self, stage: Stage) -> str | None:
        record = None if stage in self._told else self._latest.get(asset_key(stage))
        return record.run_id if record else None

    def held(self, node: Node) -> dict[str, str]:
        """The tags of the asset's latest event; none if it has no event."""
        if node in self._told:
            return self._told[node]
        record = self._latest.get(asset_key(node)) if isinstance(node, Stage) else self._last(node)
        return dict(record.event_log_entry.tags or {}) if record else {}

    def hold(self, stage: Stage, tags: dict[str, str]) -> None:
        self._told[stage] = tags

    def is_held(self, stage: Stage) -> bool:
        """Whether an unpartitioned asset's latest event says what a new one would."""
        return self.tags(stage, WHOLE_FLEET).items() <= self.held(stage).items()

    def tags(self, stage: Stage, key: str) -> dict[str, str]:
        tags = {
            DATA_VERSION: self.data_version(stage, key),
            CODE_VERSION: code_version(stage, self._settings),
            "dagster/data_version_is_user_provided": "true",
        }
        for node in inputs(stage):
            name = asset_key(node).to_user_string()
            tags[f"dagster/input_data_version/{name}"] = self._input_version(stage, key, node)
        return tags

    def pointers(self, stage: Stage) -> dict[str, str]:
        """For each partitioned input, the event after which a new version makes the stage stale."""
        pointers = {}
        for node in inputs(stage):
            pointer: object = "NULL"
            if partitioning(node) is not FLEET:
                # Dagster cannot know which flights are an engine's, and would blame them all.
                is_crossed = stage.partitioning not in (FLEET, partitioning(node))
                last = None if is_crossed else self._last(node)
                pointer = _NO_LATER_EVENT if is_crossed else last.storage_id if last else 1
            pointers[f"{_POINTER}/{asset_key(node).to_user_string()}"] = str(pointer)
        return pointers

    def data_version(self, stage: Stage, key: str) -> str:
        """The key's digest, or that of all keys for an asset that shows them as one.

        If partitions read such an asset, its version is what its keys share: one more flight must
        not make every engine stale.
        """
        backlog = self._plan.backlog(stage)
        if stage.unit is stage.partitioning:
            return backlog.digests[key]
        if any(later.is_partitioned and stage in later.upstream for later in all_stages()):
            return self._plan.lineage(stage)
        return backlog.whole_digest

    def _input_version(self, stage: Stage, key: str, node: Node) -> str:
        if partitioning(node) is FLEET:
            return self.held(node).get(DATA_VERSION, _UNVERSIONED)
        if not isinstance(node, Stage):
            return _UNVERSIONED  # of a partitioned input, Dagster reads only the pointer
        backlog = self._plan.backlog(node)
        return backlog.digests[key] if node.unit is stage.partitioning else backlog.whole_digest

    def _last(self, node: Node) -> dg.EventLogRecord | None:
        if isinstance(node, Stage):
            records = self._instance.fetch_materializations(asset_key(node), limit=1).records
        elif asset_key(node) in self._known:
            records = self._instance.fetch_observations(asset_key(node), limit=1).records
        else:
            return None
        return records[0] if records else None


def latest_events(
    instance: dg.DagsterInstance, stage: Stage, partitions: Sequence[str] | None = None
) -> Iterator[tuple[str, dg.EventLogRecord]]:
    """The latest materialisation of each of these partitions, by default all, that has one."""
    wanted = dg.AssetRecordsFilter(asset_key(stage), asset_partitions=partitions)
    seen: set[str] = set()
    cursor = None
    while partitions is None or len(seen) < len(partitions):
        page = instance.fetch_materializations(wanted, limit=_PAGE, cursor=cursor)
        for record in page.records:
            if (partition := record.partition_key) and partition not in seen:
                seen.add(partition)
                yield partition, record
        if not page.has_more:
            return
        cursor = page.cursor


def note_additions(instance: dg.DagsterInstance, store: Store, settings: Settings) -> None:
    """Show what users supplied since the last run: new keys as missing, changed ones as stale."""
    with store.session():
        register_partitions(instance, store)
        _observe_changes(instance, Plan(store, settings))


def _observe_changes(instance: dg.DagsterInstance, plan: Plan) -> None:
    for table in dict.fromkeys(table for stage in all_stages() for table in stage.supplied):
        unit, key = partitioning(table), asset_key(table)
        readers = [s for s in all_stages() if table in s.supplied and plan.backlog(s).pending]
        if not (changed := plan.supplied.changed_keys(table, unit) if readers else None):
            continue
        versions: dict[str | None, str] = {None: plan.supplied.whole(table)}
        if unit is not FLEET:
            digests = plan.supplied.by_key(table, unit)
            versions = {
                safe_name(each): digests.get(each, "")
                for stage in readers
                for each in changed & plan.backlog(stage).pending
                if stage.partitioning is unit and plan.entry(stage, each)
            }
        for partition, version in versions.items():
            tags = {DATA_VERSION: version or "empty"}
            only = dg.AssetRecordsFilter(key, asset_partitions=[partition] if partition else None)
            last = instance.fetch_observations(only, limit=1).records
            if not last or last[0].event_log_entry.tags != tags:
                observation = dg.AssetObservation(key, partition=partition, tags=tags)
                instance.report_runless_asset_event(observation)
