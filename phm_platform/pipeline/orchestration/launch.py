"""Bringing a whole home up to date: the job that ``phm run``, the sensors and the schedules run."""

import json
from collections.abc import Callable
from typing import Any

import dagster as dg

from phm_platform.errors import PhmError
from phm_platform.pipeline.intake.flights.inbox import take_inbox
from phm_platform.pipeline.intake.upkeep import prepare_store
from phm_platform.pipeline.orchestration.event_log import lean_event_log
from phm_platform.pipeline.orchestration.faults import Watch, explain_failure
from phm_platform.pipeline.orchestration.history import AGREED, is_in_doubt, prune, sweep_run_files
from phm_platform.pipeline.orchestration.instance import (
    UNDER_LOCK,
    close_abandoned_runs,
    open_instance,
)
from phm_platform.pipeline.orchestration.notifications import announce_alarms
from phm_platform.pipeline.orchestration.reporting import Reporter
from phm_platform.pipeline.runner.compute import open_compute, with_scheduler
from phm_platform.pipeline.runner.homes import hold_home, open_home
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.runner.stamp import stamp, unstamp
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.settings import Settings
from phm_platform.warehouse.cleanup import clean_up
from phm_platform.warehouse.copies import list_copies
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store

TAKES_INBOX = "phm/takes_inbox"
"""Tags a run that first adds what waits in the inbox, as a scheduled run does."""

_SCHEDULED = "dagster/schedule_name"
_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
_DESCRIPTIONS = {
    "catch_up": "Computes whatever is missing, failed or out of date, then publishes.",
    "refit": "Fits the maps and models again, then publishes.",
}
_MOST_PASSES = 3
"""A flight may bring a new engine, and with it work for a stage that has already had its turn."""


def update_home(
    home: Home,
    progress: Progress | None = None,
    *,
    refit: bool = False,
    scheduler: str | None = None,
    store: Store | None = None,
) -> bool:
    """Bring every table up to date and publish, in one Dagster run. False if all was current."""
    progress = progress or Progress()
    with hold_home(home, progress) as settings, open_instance(home) as instance:
        store = store or Store(home)
        with lean_event_log(instance):
            update = _Update(store, settings, instance, refit=refit)
            for note in update.notes:
                progress.note(note)
            if update.has_work or is_in_doubt(instance):
                job = _job(refit, lambda c: update.run(c, progress, scheduler))
                _execute(job, instance)
        update.finish()
    return update.has_work


def updating_job(home: Home, *, refit: bool = False) -> dg.JobDefinition:
    """`update_home` for the UI and the daemon."""

    def run(context: dg.OpExecutionContext) -> None:
        with Watch(context, Progress()).faults(retries=0), open_home(home) as (store, settings):
            if {TAKES_INBOX, _SCHEDULED} & context.run.tags.keys() and any(home.inbox.glob("*")):
                receipt = take_inbox(store, settings)
                for line in [*receipt.notes, *receipt.rejected.values()]:
                    context.log.warning(line)
            is_first_try = context.retry_number == 0
            with lean_event_log(context.instance):
                update = _Update(store, settings, context.instance, refit=refit and is_first_try)
                for note in update.notes:
                    context.log.warning(note)
                update.run(context, Progress())
            update.finish()

    return _job(refit, run)


class _Update:
    """One bringing up to date, under the home's lock."""

    def __init__(
        self, store: Store, settings: Settings, instance: dg.DagsterInstance, *, refit: bool
    ) -> None:
        self._store, self._settings, self._instance = store, settings, instance
        unstamp(store.home)
        close_abandoned_runs(instance)
        with store.session():
            self.notes = prepare_store(store, settings, all_stages())
            store.delete_records("ledger", status="failed")
            if refit:
                store.delete_records("ledger", stage=[s.name for s in all_stages() if s.fit_size])
            self._plan = Plan(store, settings)
            self.has_work = self._is_behind()

    def run(
        self, context: dg.OpExecutionContext, progress: Progress, scheduler: str | None = None
    ) -> None:
        store, settings, watch = self._store, self._settings, Watch(context, progress)
        with (
            watch.faults(settings.automation.retries),
            open_compute(with_scheduler(settings.compute, scheduler)) as compute,
        ):
            if context.retry_number:  # a batch may have been stored that the plan never heard of
                self._plan = Plan(store, settings)
                clean_up(store, settings.storage.grace_period_s)
            audit = bool(context.retry_number) or is_in_doubt(self._instance, context.run_id)
            work = Work(store, settings, compute)
            reporter = Reporter(context, work, self._plan, logs_all_checks=audit)
            for _ in range(_MOST_PASSES):
                reporter.update(all_stages(), watch)
                if not self._is_behind():
                    break
            with store.session():
                prune(reporter, audit=audit or _SCHEDULED in context.run.tags)
        self._instance.add_run_tags(context.run_id, {AGREED: context.run_id})

    def finish(self) -> None:
        store, settings = self._store, self._settings
        sweep_run_files(self._instance, store.home)
        is_delivered = announce_alarms(store, settings)
        with store.session():
            self._plan.supplied.remember()
            clean_up(store, settings.storage.grace_period_s)
            has_failed = store.execute("FROM bookkeeping.ledger WHERE status = 'failed' LIMIT 1")
            is_settled = is_delivered and not (self.notes or has_failed or self._is_behind())
        if is_settled:
            has_leftovers = self.has_work or len(list_copies(store.home)) > 1
            stamp(store.home, settings, has_leftovers=has_leftovers)

    def _is_behind(self) -> bool:
        return any(self._plan.backlog(stage).has_work for stage in all_stages())


def _job(refit: bool, run: Callable[[dg.OpExecutionContext], None]) -> dg.JobDefinition:
    name = "refit" if refit else "catch_up"

    @dg.op(name=f"{name}_waves")
    def run_stages(context: dg.OpExecutionContext) -> None:
        if context.run.remote_job_origin is None:
            context.instance.run_storage.replace_job_origin(context.run, _origin(name))
        run(context)

    @dg.job(name=name, description=_DESCRIPTIONS[name], executor_def=dg.in_process_executor)
    def job() -> None:
        run_stages()

    return job


def _origin(job_name: str) -> Any:
    """Where ``workspace.yaml`` has the job, as Dagster stores that. Re-executing a run needs it."""
    location = {"__class__": "RegisteredRepositoryLocationOrigin", "location_name": "phm_platform"}
    repository = {
        "__class__": "ExternalRepositoryOrigin",
        "repository_location_origin": location,
        "repository_name": "__repository__",
    }
    origin = {
        "__class__": "ExternalPipelineOrigin",
        "external_repository_origin": repository,
        "pipeline_name": job_name,
    }
    return dg.deserialize_value(json.dumps(origin))


def _execute(job: dg.JobDefinition, instance: dg.DagsterInstance) -> None:
    result = job.execute_in_process(
        _QUIET, instance, tags={UNDER_LOCK: "true"}, raise_on_error=False
    )
    if _was_interrupted(result):
        raise KeyboardInterrupt
    if not result.success:
        raise PhmError(explain_failure(list(result.all_events)) or "The run did not finish.")


def _was_interrupted(result: dg.ExecuteInProcessResult) -> bool:
    """Dagster turns Ctrl-C into the failure of a step or of the run."""
    errors = [getattr(event.event_specific_data, "error", None) for event in result.all_events]
    interruptions = (KeyboardInterrupt.__name__, dg.DagsterExecutionInterruptedError.__name__)
    return any(error and error.cls_name in interruptions for error in errors)
