"""The sensors and schedules that keep a home up to date with no command."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path

import dagster as dg
from filelock import Timeout

from phm_platform.pipeline.intake.flights.inbox import take_inbox, waiting_files
from phm_platform.pipeline.orchestration.faults import explain_failure
from phm_platform.pipeline.orchestration.instance import close_abandoned_runs, is_of_command
from phm_platform.pipeline.orchestration.jobs import asset_jobs, job_stages
from phm_platform.pipeline.orchestration.launch import TAKES_INBOX, updating_job
from phm_platform.pipeline.orchestration.lineage import asset_key
from phm_platform.pipeline.orchestration.notifications import announce_alarms, announce_failure
from phm_platform.pipeline.orchestration.partitions import (
    covering_ranges,
    range_tags,
    register_partitions,
)
from phm_platform.pipeline.orchestration.reloading import SettingsWatch
from phm_platform.pipeline.orchestration.versions import note_additions
from phm_platform.pipeline.runner.homes import home_lock
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.settings import load_settings
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store

_INBOX_JOB = "update_phases"
_MOST_FILES_IN_TICK = 20
_MOST_BYTES_IN_TICK = 10 * 2**20
"""Dagster gives a sensor a minute. These take a few seconds, even in the slowest format."""
_REDELIVERY_S = 600
_RUNNING = dg.DefaultSensorStatus.RUNNING
_STATUS = dg.DagsterRunStatus
_ENDED = [_STATUS.SUCCESS, _STATUS.FAILURE, _STATUS.CANCELED]


def automation_definitions(home: Home) -> dg.Definitions:
    settings = load_settings(home.settings_file).automation
    catch_up, refit = updating_job(home), updating_job(home, refit=True)
    crons = [("nightly_backfill", catch_up, settings.backfill_cron)]
    crons += [("periodic_refit", refit, settings.refit_cron)] if settings.refit_cron else []
    return dg.Definitions(
        jobs=[catch_up, refit],
        sensors=[
            _inbox_sensor(home, settings.poll_interval_s, catch_up),
            _follow_up_sensor(home, settings.poll_interval_s, catch_up, refit),
            _failure_sensor(home, settings.poll_interval_s),
        ],
        schedules=[
            dg.ScheduleDefinition(
                name,
                job=job,
                cron_schedule=cron,
                execution_timezone=settings.timezone,
                default_status=dg.DefaultScheduleStatus.RUNNING,
            )
            for name, job, cron in crons
        ],
    )


def _inbox_sensor(home: Home, interval_s: int, catch_up: dg.JobDefinition) -> dg.SensorDefinition:
    jobs = [asset_jobs()[_INBOX_JOB], catch_up]

    @dg.sensor(jobs=jobs, minimum_interval_seconds=interval_s, default_status=_RUNNING)
    def inbox(context: dg.SensorEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
        """Adds the recordings dropped in the inbox, and requests runs over their flights.

        A large delivery is left to a run of `catch_up`.
        """
        with _idle_store(home) as store:
            if store is None or not any(home.inbox.glob("*")):
                return dg.SkipReason("The inbox is empty, or the home is busy.")
            settings = load_settings(home.settings_file)
            sizes = {str(path): _size(path) for path in waiting_files(store, settings)}
            if not sizes:
                return dg.SkipReason("Nothing is new and fully written.")
            if len(sizes) > _MOST_FILES_IN_TICK or sum(sizes.values()) > _MOST_BYTES_IN_TICK:
                if _is_busy(context.instance):
                    return dg.SkipReason("A large delivery waits for the runs under way.")
                once = digest(sizes, int(time.time() / _REDELIVERY_S))
                return [dg.RunRequest(once, job_name=catch_up.name, tags={TAKES_INBOX: "true"})]
            receipt = take_inbox(store, settings, len(sizes))
            for line in [*receipt.notes, *receipt.rejected.values()]:
                context.log.warning(line)
            if receipt.added or receipt.rejected:
                store.set_fact("inbox_taken_at", str(time.time()))
            with store.session():
                register_partitions(context.instance, store)
                return _flight_runs(context.instance, Plan(store, settings))

    return inbox


def _size(path: Path) -> int:
    return sum(each.stat().st_size for each in (path.iterdir() if path.is_dir() else [path]))


def _flight_runs(instance: dg.DagsterInstance, plan: Plan) -> list[dg.RunRequest]:
    stages = [stage for stage in job_stages()[_INBOX_JOB] if stage.is_partitioned]
    pending = {asset_key(s): keys for s in stages if (keys := plan.backlog(s).pending)}
    ordered = instance.get_dynamic_partitions(FLIGHT.name)
    return [
        dg.RunRequest(job_name=_INBOX_JOB, asset_selection=list(pending), tags=range_tags(*ends))
        for ends in covering_ranges(ordered, frozenset().union(*pending.values()))
    ]


def _follow_up_sensor(
    home: Home, interval_s: int, catch_up: dg.JobDefinition, refit: dg.JobDefinition
) -> dg.SensorDefinition:
    watch = SettingsWatch(home)

    @dg.sensor(job=catch_up, minimum_interval_seconds=interval_s, default_status=_RUNNING)
    def follow_up(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Once the runs of the UI or the inbox have ended, computes what follows and publishes."""
        instance = context.instance
        since = json.loads(context.cursor or "0")
        watch.reload_if_changed()
        with _idle_store(home) as store:
            if store is None:
                return dg.SkipReason("The home is busy, or holds nothing yet.")
            close_abandoned_runs(instance, idle=True)
            if _is_busy(instance):
                return dg.SkipReason("Runs are under way.")
            now, settings = time.time(), load_settings(home.settings_file)
            if home.working_database.exists() and home.working_database.stat().st_mtime > since:
                note_additions(instance, store, settings)
            if now // _REDELIVERY_S > since // _REDELIVERY_S:
                announce_alarms(store, settings)
            has_new_files = float(store.fact("inbox_taken_at") or 0) > since
        last_look = datetime.fromtimestamp(since, UTC)
        ended = instance.get_runs(dg.RunsFilter(statuses=_ENDED, updated_after=last_look))
        context.update_cursor(json.dumps(now))
        if has_new_files or any(
            not is_of_command(run) and run.job_name not in (catch_up.name, refit.name)
            for run in ended
        ):
            return dg.RunRequest()
        return dg.SkipReason("No run has ended since the last look.")

    return follow_up


def _failure_sensor(home: Home, interval_s: int) -> dg.SensorDefinition:
    """Dagster's own kind counts events, and so falls silent once the history is emptied."""

    @dg.sensor(minimum_interval_seconds=interval_s, default_status=_RUNNING)
    def failure_hook(context: dg.SensorEvaluationContext) -> dg.SkipReason:
        """Tells the webhook and the other addresses of each failed run of the UI or the daemon."""
        try:
            since = float(context.cursor or "")
        except ValueError:
            since = time.time()
        failed = context.instance.get_run_records(dg.RunsFilter(statuses=[_STATUS.FAILURE]))
        new = {record.end_time or 0: record.dagster_run for record in failed}
        new = {end: run for end, run in new.items() if end > since and not is_of_command(run)}
        for run in new.values():
            kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
            entries = context.instance.all_logs(run.run_id, of_type=kinds)
            events = [entry.dagster_event for entry in entries if entry.dagster_event]
            reason = explain_failure(events) or " ".join(event.message or "" for event in events)
            announce_failure(home, load_settings(home.settings_file), f"{run.job_name}: {reason}")
        context.update_cursor(repr(max([since, *new])))
        return dg.SkipReason(f"{len(new)} runs have failed since the last look.")

    return failure_hook


@contextmanager
def _idle_store(home: Home) -> Iterator[Store | None]:
    """The store under the home's lock, or None: a sensor must neither wait long nor make a home."""
    try:
        held = home_lock(home).acquire(timeout=1) if home.store.is_dir() else None
    except Timeout:
        held = None
    if held is None:
        yield None
    else:
        with held:
            yield Store(home)


def _is_busy(instance: dg.DagsterInstance) -> bool:
    unfinished = [_STATUS.QUEUED, _STATUS.STARTING, _STATUS.STARTED, _STATUS.CANCELING]
    return bool(instance.get_runs_count(dg.RunsFilter(statuses=unfinished)))
