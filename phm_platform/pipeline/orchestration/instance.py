"""A home's Dagster instance: opening it, and tidying after killed runs."""

import time

import dagster as dg

from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home

UNDER_LOCK = "phm/under_lock"
"""Tags a run whose launcher holds the home's lock for as long as the run lives."""

_LONGEST_SILENCE_S = 300

# SQLAlchemy would pick psycopg 3 by default, and dagster-postgres brings psycopg2.
_POSTGRES_STORAGE = """
storage:
  postgres:
    postgres_db:
      scheme: postgresql+psycopg2
      hostname: {env: PHM_POSTGRES_HOST}
      port: {env: PHM_POSTGRES_PORT}
      db_name: {env: PHM_POSTGRES_DB}
      username: {env: PHM_POSTGRES_USER}
      password: {env: PHM_POSTGRES_PASSWORD}
"""


def create_instance(home: Home, *, postgres: bool) -> None:
    """Create Dagster's tables now, which spares the services a race to do so."""
    instance_file = home.dagster / "dagster.yaml"
    text = instance_file.read_text(encoding="utf-8")
    if postgres and "\nstorage:" not in text:
        instance_file.write_text(text + _POSTGRES_STORAGE, encoding="utf-8")
    open_instance(home).dispose()


def open_instance(home: Home) -> dg.DagsterInstance:
    """The instance that the home's ``dagster/dagster.yaml`` describes."""
    try:
        return dg.DagsterInstance.from_config(str(home.dagster))
    except Exception as error:
        raise PhmError(f"Cannot open the Dagster instance of {home.dagster}: {error}") from error


def close_abandoned_runs(instance: dg.DagsterInstance, *, idle: bool = False) -> None:
    """Fail the runs whose process was killed, which would block Dagster's queue for ever.

    Call it under the home's lock. A run of the daemon may be alive and waiting for that lock, so
    it counts as dead only after a long silence, and only if the caller found the home `idle`.
    """
    status = dg.DagsterRunStatus
    unfinished = [status.NOT_STARTED, status.STARTING, status.STARTED, status.CANCELING]
    for run in instance.get_runs(dg.RunsFilter(statuses=unfinished)):
        last = instance.get_records_for_run(run.run_id, limit=1, ascending=False).records
        is_silent = bool(last) and time.time() - last[0].timestamp > _LONGEST_SILENCE_S
        if UNDER_LOCK in run.tags or (idle and is_silent):
            instance.report_run_failed(run, "The process that ran it was killed.")
