"""The sensors and schedules that keep a home up to date with no command."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import dagster as dg
from filelock import Timeout

from phm_platform.errors import PhmError
from phm_platform.pipeline.intake.flights.inbox import take_inbox
from phm_platform.pipeline.orchestration.backlog import fresh_plan, plan_runs
from phm_platform.pipeline.orchestration.instance import UNDER_LOCK, close_abandoned_runs
from phm_platform.pipeline.orchestration.jobs import job_stages
from phm_platform.pipeline.orchestration.launch import update_home
from phm_platform.pipeline.orchestration.partitions import register_partitions
from phm_platform.pipeline.orchestration.webhook import announce_failure
from phm_platform.pipeline.runner.homes import home_lock
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.pipeline.stages.graph import Wave
from phm_platform.settings import load_settings
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store

_INBOX_JOB = "update_phases"
_FILES_PER_TICK = 200
"""Dagster gives a sensor a minute."""
_RUNNING = dg.DefaultSensorStatus.RUNNING
_STATUS = dg.DagsterRunStatus
_ENDED = [_STATUS.SUCCESS, _STATUS.FAILURE, _STATUS.CANCELED]


def automation_definitions(home: Home) -> dg.Definitions:
    settings = load_settings(home.settings_file).automation
    catch_up = _updating_job(
        home, "catch_up", "Computes whatever is missing, failed or out of date, then publishes."
    )
    refit = _updating_job(
        home, "refit", "Fits the maps and models again, then publishes.", refit=True
    )
    crons = [("nightly_backfill", catch_up, settings.backfill_cron)]
    crons += [("periodic_refit", refit, settings.refit_cron)] if settings.refit_cron else []
    return dg.Definitions(
        jobs=[catch_up, refit],
        sensors=[
            _inbox_sensor(home, settings.poll_interval_s),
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


def _updating_job(home: Home, name: str, description: str, refit: bool = False) -> dg.JobDefinition:
    """What ``phm run`` does. The waves that it launches show as runs of their own."""

    @dg.op(name=f"{name}_waves")
    def run_waves(context: dg.OpExecutionContext) -> None:
        try:
            n_runs = update_home(home, refit=refit, instance=context.instance)
        except PhmError as error:
            raise dg.Failure(str(error)) from error
        context.log.info(f"The home is up to date, after {n_runs} runs.")

    @dg.job(name=name, description=description, executor_def=dg.in_process_executor)
    def job() -> None:
        run_waves()

    return job


def _inbox_sensor(home: Home, interval_s: int) -> dg.SensorDefinition:
    wave = Wave(FLIGHT, tuple(job_stages()[_INBOX_JOB]))

    @dg.sensor(job_name=_INBOX_JOB, minimum_interval_seconds=interval_s, default_status=_RUNNING)
    def inbox(context: dg.SensorEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
        """Adds the recordings dropped in the inbox, and requests runs over their flights."""
        with _idle_store(home) as store:
            if store is None or not any(home.inbox.glob("*")):
                return dg.SkipReason("The inbox is empty, or the home is busy.")
            settings = load_settings(home.settings_file)
            receipt = take_inbox(store, settings, _FILES_PER_TICK)
            for line in [*receipt.notes, *receipt.rejected.values()]:
                context.log.warning(line)
            if not (receipt.added or receipt.rejected):
                return dg.SkipReason("Nothing is new and fully written.")
            store.set_fact("inbox_taken_at", str(time.time()))
            runs = plan_runs(wave, fresh_plan(store, settings, context.instance), context.instance)
        return [dg.RunRequest(asset_selection=run.assets, tags=run.tags) for run in runs]

    return inbox


def _follow_up_sensor(
    home: Home, interval_s: int, catch_up: dg.JobDefinition, refit: dg.JobDefinition
) -> dg.SensorDefinition:
    @dg.sensor(job=catch_up, minimum_interval_seconds=interval_s, default_status=_RUNNING)
    def follow_up(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Once the runs of the UI or the inbox have ended, computes what follows and publishes."""
        instance, now = context.instance, time.time()
        since = json.loads(context.cursor or "0")
        with _idle_store(home) as store:
            if store is None:
                return dg.SkipReason("The home is busy, or holds nothing yet.")
            close_abandoned_runs(instance, idle=True)
            if _is_busy(instance):
                return dg.SkipReason("Runs are under way.")
            register_partitions(instance, store)
            has_new_files = float(store.fact("inbox_taken_at") or 0) > since
        last_look = datetime.fromtimestamp(since, UTC)
        ended = instance.get_runs(dg.RunsFilter(statuses=_ENDED, updated_after=last_look))
        context.update_cursor(json.dumps(now))
        if has_new_files or any(
            UNDER_LOCK not in run.tags and run.job_name not in (catch_up.name, refit.name)
            for run in ended
        ):
            return dg.RunRequest()
        return dg.SkipReason("No run has ended since the last look.")

    return follow_up


def _failure_sensor(home: Home, interval_s: int) -> dg.SensorDefinition:
    @dg.run_failure_sensor(minimum_interval_seconds=interval_s, default_status=_RUNNING)
    def failure_hook(context: dg.RunFailureSensorContext) -> None:
        """Calls the webhook, if one is set, for each run of the UI or the daemon that fails."""
        failures = [event.step_failure_data.error for event in context.get_step_failure_events()]
        reasons = [error.message.strip() for error in failures if error]
        reason = " ".join(reasons) or context.failure_event.message
        job_name = context.dagster_run.job_name
        announce_failure(home, load_settings(home.settings_file), f"{job_name}: {reason}")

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
