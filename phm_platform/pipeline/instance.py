"""A home's Dagster instance: opening it, speeding it up, and tidying after killed runs."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dagster as dg
import sqlalchemy

from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home

UNDER_LOCK = "phm/under_lock"
"""Tags a run whose launcher holds the home's lock for as long as the run lives."""

_LONGEST_SILENCE_S = 300
_SQLITE_TIMEOUT_S = 60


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


@contextmanager
def pooled_event_log(instance: dg.DagsterInstance) -> Iterator[None]:
    """Keep the SQLite event log's connections open meanwhile. Its files stay as Dagster makes them.

    Dagster opens, syncs and closes a file for each statement, which costs more than segmenting a
    flight. Any other storage, or a Dagster without these two methods, is left as it is.
    """
    log: Any = instance.event_log_storage
    if not (hasattr(log, "conn_string_for_shard") and hasattr(log, "_connect")):
        yield
        return
    connect_afresh = log._connect
    engines: dict[str, sqlalchemy.Engine] = {}
    lock = threading.Lock()

    @contextmanager
    def connect(shard: str) -> Iterator[sqlalchemy.Connection]:
        with lock:
            if shard not in engines:
                with connect_afresh(shard):  # creates the file and its tables
                    engines[shard] = _engine(log.conn_string_for_shard(shard))
            with engines[shard].begin() as connection:
                yield connection

    log._connect = connect
    try:
        yield
    finally:
        del log._connect
        for engine in engines.values():
            engine.dispose()


def _engine(url: str) -> sqlalchemy.Engine:
    """With a write-ahead log, NORMAL can lose the last events to a power cut but not corrupt."""
    engine = sqlalchemy.create_engine(url, connect_args={"timeout": _SQLITE_TIMEOUT_S})
    sqlalchemy.event.listen(
        engine, "connect", lambda db, _: db.execute("PRAGMA synchronous=NORMAL")
    )
    return engine
