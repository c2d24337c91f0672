"""A home's Dagster instance: opening it, and tidying after killed runs."""

import os
import re
import tempfile
import time
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

import dagster as dg

from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home

UNDER_LOCK = "phm/under_lock"
"""Tags a run whose launcher holds the home's lock for as long as the run lives."""

_LONGEST_SILENCE_S = 300
_MISREAD = re.compile(r"[*?[%#]")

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
        return dg.DagsterInstance.from_config(str(instance_folder(home)))
    except Exception as error:
        raise PhmError(f"Cannot open the Dagster instance of {home.dagster}: {error}") from error


def instance_folder(home: Home) -> Path:
    """The home's ``dagster`` folder, by a path that Dagster can take.

    It reads a path as a pattern and as a URL. With ``[`` it would miss ``dagster.yaml``, and so
    report usage; with ``?`` it would write outside the home. Such a folder gets a plain link.
    """
    if not _MISREAD.search(str(home.dagster)):
        return home.dagster
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in (cache, tempfile.gettempdir()):
        links = Path(parent, f"phm_platform-{os.getuid()}")
        with suppress(OSError):
            links.mkdir(mode=0o700, parents=True, exist_ok=True)
            if links.lstat().st_uid == os.getuid() and not _MISREAD.search(str(links)):
                link = links / sha256(bytes(home.dagster)).hexdigest()[:16]
                with suppress(FileExistsError):
                    link.symlink_to(home.dagster)
                return link
    raise PhmError(f"Dagster cannot use {home.root}: choose a folder without any of * ? [ % #.")


def is_of_command(run: dg.DagsterRun) -> bool:
    """Whether a command started the run, rather than the UI or the daemon."""
    return UNDER_LOCK in run.tags and run.parent_run_id is None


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
        if is_of_command(run) or (idle and is_silent):
            instance.report_run_failed(run, "The process that ran it was killed.")
