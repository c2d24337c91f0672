"""Computing stages inside a Dagster run, and telling Dagster exactly what is there afterwards.

An asset that returned a result would count as materialised in every partition of the run. So the
events are logged one by one, for the keys that the ledger has as current and done.
"""

from collections.abc import Callable, Collection, Iterable
from typing import Any

import dagster as dg

from phm_platform.pipeline.orchestration.checks import count_rows, find_violation
from phm_platform.pipeline.orchestration.lineage import asset_key, check_name
from phm_platform.pipeline.orchestration.partitions import register_partitions
from phm_platform.pipeline.orchestration.thumbnails import thumbnail
from phm_platform.pipeline.orchestration.versions import CODE_VERSION, Versions, latest_events
from phm_platform.pipeline.runner.execution import Summary, update_stages
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Stage, Work
from phm_platform.pipeline.runner.units import WHOLE_FLEET, Unit, safe_name


class Reporter:
    """With `logs_all_checks` off, a check that passes is logged only for an asset's new code.

    Dagster has no way to prune checks, so they would grow with the number of runs.
    """

    def __init__(
        self, context: dg.OpExecutionContext, work: Work, plan: Plan, *, logs_all_checks: bool
    ) -> None:
        self.context, self.work, self.plan = context, work, plan
        self.versions = Versions(context.instance, plan, work.settings)
        self.n_told = 0
        self.wiped: set[Stage] = set()
        self._logs_all_checks = logs_all_checks
        self._registered: dict[Unit, list[str]] = {}

    def update(
        self,
        stages: Iterable[Stage],
        progress: Progress,
        asked: Callable[[Stage], Collection[str] | None] = lambda _: None,
    ) -> None:
        """Compute, check and report. Keys `asked` for are reported even if they were current."""
        for stage, summary in update_stages(stages, self.work, progress, self.plan, asked):
            for key, outcome in summary.failed.items():
                self.context.log.error(f"{stage.name} failed for {key!r}:\n{outcome.trace}")
            if summary.n_waiting:
                waiting = f"{stage.name}: {summary.n_waiting} keys wait for earlier stages."
                self.context.log.warning(waiting)
            keys = summary.computed if (named := asked(stage)) is None else named
            self._report(stage, summary, keys)

    def done(self, stage: Stage, keys: Iterable[str]) -> list[str]:
        """Those of the keys whose rows are there, and current."""
        backlog = self.plan.backlog(stage)
        others = backlog.pending | self.plan.set_aside(stage)
        return [key for key in keys if key in backlog.digests and key not in others]

    def is_whole(self, stage: Stage) -> bool:
        """Whether an unpartitioned asset counts as materialised."""
        backlog = self.plan.backlog(stage)
        return not backlog.pending and len(backlog.digests) > len(self.plan.set_aside(stage))

    def tell(
        self,
        stage: Stage,
        keys: list[str],
        metadata: dict[str, Any] | None = None,
        *,
        in_run: bool = True,
    ) -> None:
        """Log a materialisation for each key. The last has the metadata, which is the asset's."""
        instance = self.context.instance
        log = self.context.log_event if in_run else instance.report_runless_asset_event
        metadata = metadata or {}
        if stage.writes:
            metadata["dagster/row_count"] = count_rows(self.work.store, stage.writes[0])
        pointers = self.versions.pointers(stage)
        for key in keys:
            tags = self.versions.tags(stage, key) | pointers
            partition = safe_name(key) if stage.is_partitioned else None
            shown = metadata if key == keys[-1] else None
            log(dg.AssetMaterialization(asset_key(stage), None, shown, partition, tags))
            self.versions.hold(stage, tags)
        self.n_told += len(keys)

    def wipe(self, stage: Stage) -> None:
        """Dagster cannot take back one partition: all go, and the others must be told again."""
        self.context.instance.wipe_assets([asset_key(stage)])
        self.versions.hold(stage, {})
        self.wiped.add(stage)

    def _report(self, stage: Stage, summary: Summary, keys: Collection[str]) -> None:
        former = self.versions.held(stage)
        if stage.is_partitioned:
            self._register(stage.unit)
            lost = list(map(safe_name, self.plan.set_aside(stage).intersection(keys)))
            if lost and any(latest_events(self.context.instance, stage, lost)):
                self.wipe(stage)
            told = self.done(stage, keys)
        elif self.is_whole(stage):
            told = [WHOLE_FLEET] if keys or not self.versions.is_held(stage) else []
        else:
            told = []
            if former and not self.plan.backlog(stage).pending:
                self.wipe(stage)
        if told:
            self.tell(stage, told, self._metadata(stage, summary))
            is_new = former.get(CODE_VERSION) != self.versions.held(stage)[CODE_VERSION]
            self.check(stage, self.done(stage, keys), logs_passes=self._logs_all_checks or is_new)

    def _register(self, unit: Unit) -> None:
        if self._registered.get(unit) is not (keys := self.plan.keys(unit)):
            register_partitions(self.context.instance, self.work.store, {unit: keys})
            self._registered[unit] = keys

    def _metadata(self, stage: Stage, summary: Summary) -> dict[str, Any]:
        metadata: dict[str, Any] = {
            "computed": len(summary.computed),
            "set_aside": summary.n_skipped + len(summary.failed),
        }
        if figure := thumbnail(self.work.store, stage.name, summary.computed):
            metadata["figure"] = figure
        return metadata

    def check(self, stage: Stage, keys: list[str], *, logs_passes: bool) -> None:
        for table in stage.writes if keys else ():
            violation = find_violation(self.work.store, table, stage.unit, keys)
            if violation or logs_passes:
                self.context.log_event(
                    dg.AssetCheckEvaluation(  # type: ignore[arg-type]
                        asset_key=asset_key(stage),
                        check_name=check_name(table),
                        passed=violation is None,
                        description=violation,
                        blocking=True,
                    )
                )
            if violation:
                message = f"The check {check_name(table)} stopped the run. {violation}"
                raise dg.Failure(message, allow_retries=False)
