"""Running the graph from the command line: the jobs that the UI runs, one after another."""

from contextlib import ExitStack

import dagster as dg

from phm_platform.errors import PhmError
from phm_platform.pipeline.orchestration.backlog import (
    PlannedRun,
    fresh_plan,
    plan_runs,
    reopen_failures,
    request_refit,
)
from phm_platform.pipeline.orchestration.build import build_definitions
from phm_platform.pipeline.orchestration.event_log import lean_event_log
from phm_platform.pipeline.orchestration.instance import (
    UNDER_LOCK,
    close_abandoned_runs,
    open_instance,
)
from phm_platform.pipeline.orchestration.resources import ComputeResource
from phm_platform.pipeline.orchestration.webhook import announce_alarms
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.stages.graph import all_waves
from phm_platform.warehouse.cleanup import clean_up
from phm_platform.warehouse.home import Home

_QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def update_home(
    home: Home,
    progress: Progress | None = None,
    *,
    refit: bool = False,
    scheduler: str | None = None,
    instance: dg.DagsterInstance | None = None,
) -> int:
    """Bring every table up to date and publish. Returns the number of Dagster runs that it took."""
    n_runs = 0
    with open_home(home, progress) as (store, settings), ExitStack() as stack:
        with ComputeResource(scheduler=scheduler).open(settings):
            pass  # an unreachable scheduler is reported before any run starts
        instance = instance or stack.enter_context(open_instance(home))
        close_abandoned_runs(instance)
        clean_up(store, settings.storage.grace_period_s)
        reopen_failures(store)
        if refit:
            request_refit(store)
        definitions = build_definitions(home, scheduler=scheduler, progress=progress)
        plan = fresh_plan(store, settings, instance)
        for wave in all_waves():
            if runs := plan_runs(wave, plan, instance):
                for run in runs:
                    with lean_event_log(instance):
                        _execute(definitions, run, instance)
                n_runs += len(runs)
                plan = fresh_plan(store, settings, instance)
        announce_alarms(store, settings)
        if n_runs:
            clean_up(store, settings.storage.grace_period_s)
    return n_runs


def _execute(definitions: dg.Definitions, run: PlannedRun, instance: dg.DagsterInstance) -> None:
    result = definitions.resolve_job_def(run.job_name).execute_in_process(
        run_config=_QUIET,
        instance=instance,
        asset_selection=run.assets,
        tags=run.tags | {UNDER_LOCK: "true"},
        raise_on_error=False,
    )
    if not result.success:
        raise KeyboardInterrupt if _was_interrupted(result) else PhmError(_explain(result))


def _was_interrupted(result: dg.ExecuteInProcessResult) -> bool:
    """Dagster turns Ctrl-C into the failure of a step or of the run."""
    errors = [getattr(event.event_specific_data, "error", None) for event in result.all_events]
    interruptions = (KeyboardInterrupt.__name__, dg.DagsterExecutionInterruptedError.__name__)
    return any(error and error.cls_name in interruptions for error in errors)


def _explain(result: dg.ExecuteInProcessResult) -> str:
    for check in result.get_asset_check_evaluations():
        if not check.passed:
            return f"The check {check.check_name} stopped the run. {check.description}"
    for event in result.get_step_failure_events():
        if error := event.step_failure_data.error:
            while error.cause and error.cls_name != "Failure":
                error = error.cause
            return f"The stage {event.step_key} failed: {error.message.strip()}"
    return f"The run {result.run_id} did not finish."
