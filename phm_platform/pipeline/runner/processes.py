"""The processes that do the work: how each is tuned, and the pool of workers for long stages."""

import atexit
import ctypes
import gc
import os
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from concurrent.futures import Executor

_RARELY, _OFTEN = 2_000_000, 20_000
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_REUSED = 16 * 2**20
_IDLE_S = 60
_PARENT_CHECK_S = 0.2
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


def tune_process() -> None:
    """Choices that suit a process which only runs the platform."""
    # Work is spread over flights; threads inside BLAS would only compete with that.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # pandera would spend over a second importing this, wherever Dask is installed.
    sys.modules.setdefault("dask.dataframe", None)  # type: ignore[arg-type]
    # The libraries import a million lasting objects, which the collector would keep revisiting.
    gc.set_threshold(_RARELY)
    atexit.register(gc.freeze)
    _reuse_memory()


def _reuse_memory() -> None:
    """glibc returns each large array to the system, and the next must be faulted in afresh."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    with suppress(OSError, AttributeError):  # another C library
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_REUSED)
        mallopt(_M_TRIM_THRESHOLD, 4 * _LARGEST_REUSED)


def collect_often() -> None:
    """Undo `tune_process`'s sparing of the collector, before work that leaves much garbage."""
    if gc.get_threshold()[0] == _RARELY:
        gc.freeze()
        gc.set_threshold(_OFTEN)


@cache
def count_cores() -> int:
    """The cores that this process may use, within a container's quota."""
    from joblib.externals import loky

    return int(loky.cpu_count())


def process_pool(n_workers: int) -> "Executor":
    """Workers that last from one stage to the next, and end when idle or orphaned.

    Unlike the standard library's, loky's do not run the caller's main script again.
    """
    from joblib.externals import loky

    warnings.filterwarnings("ignore", "A worker (stopped|was restarted)")  # and was replaced
    return loky.get_reusable_executor(
        n_workers,
        timeout=_IDLE_S,
        initializer=_start_worker,
        initargs=(os.getpid(), Path.cwd()),
        env=_ONE_THREAD,
    )


def cpu_seconds() -> float:
    """The CPU time so far of this process and its workers, past and present."""
    total = sum(os.times()[:4])
    if "joblib.externals.loky.backend.popen_loky_posix" not in sys.modules:  # no worker yet
        return total
    import psutil

    for child in psutil.Process().children():
        try:
            total += sum(child.cpu_times()[:2])
        except psutil.Error:
            continue
    return total


def _start_worker(parent_pid: int, folder: Path) -> None:
    os.chdir(folder)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=_end_with_parent, args=[parent_pid], daemon=True).start()
    tune_process()
    collect_often()


def _end_with_parent(parent_pid: int) -> None:
    while os.getppid() == parent_pid:
        time.sleep(_PARENT_CHECK_S)
    os._exit(1)
