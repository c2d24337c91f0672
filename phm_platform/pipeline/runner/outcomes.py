"""Carrying out one task, wherever it runs, and making sense of how it ended."""

import traceback
from concurrent.futures import CancelledError
from dataclasses import dataclass, field
from typing import Any

import duckdb
import pandas as pd
from numpy.typing import NDArray

from phm_platform.errors import PhmError, is_interruption
from phm_platform.pipeline.runner.stage import Result, Rows, Task
from phm_platform.warehouse.declaration import SampleTable, Table, layout_of, to_arrow
from phm_platform.warehouse.files import StoredFile, write_file
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.ledger import Status

MACHINE_FAULTS = (
    OSError,
    MemoryError,
    CancelledError,
    duckdb.OperationalError,
    duckdb.FatalException,
)
"""Not the data's doing: these fail the run, where any other error sets one key aside."""


@dataclass(frozen=True)
class Outcome:
    status: Status = "done"
    reason: str = ""
    rows: dict[type[Table], Rows] = field(default_factory=dict)
    files: list[StoredFile] = field(default_factory=list)
    model: dict[str, NDArray[Any]] | None = None
    trace: str = ""


def carry_out(home: Home, key_column: str, keyed_task: tuple[str, Task | Outcome]) -> Outcome:
    """Run a task, and write its sample-level rows from here so that they need not travel."""
    key, task = keyed_task
    if isinstance(task, Outcome):
        return task
    try:
        return _settle(home, task(), {key_column: key})
    except Exception as error:
        return outcome_of(error)


def outcome_of(error: Exception) -> Outcome:
    """What an error means for its key. A fault of the machine, or Ctrl-C, is raised again."""
    if isinstance(error, MACHINE_FAULTS) or is_interruption(error):
        raise error
    if isinstance(error, PhmError):
        return Outcome("skipped", str(error))
    trace = "".join(traceback.format_exception(error))
    return Outcome("failed", f"{type(error).__name__}: {error}", trace=trace)


def _settle(home: Home, result: Result, key: dict[str, str]) -> Outcome:
    rows, files = {}, []
    for table, own in result.rows.items():
        if not len(own):
            continue
        if issubclass(table, SampleTable):
            keyed = pd.DataFrame(own).assign(**{} if "" in key else key)
            files.append(write_file(home, layout_of(table).name, to_arrow(table, keyed)))
        else:
            rows[table] = own
    return Outcome(rows=rows, files=files, model=dict(result.model) if result.model else None)
