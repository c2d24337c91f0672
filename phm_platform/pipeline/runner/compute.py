"""The one place where work is spread: over threads, processes or a Dask cluster."""

import multiprocessing
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import TypeVar

from joblib.externals import loky

from phm_platform.errors import PhmError
from phm_platform.pipeline.runner.processes import process_pool
from phm_platform.settings.operations import ComputeSettings

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

MANY_ITEMS = 256
_PROCESS_CHUNK = 8
_MOST_WORKERS = 8
_CONNECT_TIMEOUT_S = 4
_WORKER_TIMEOUT_S = 30
_CLUSTER_WINDOW = 256


@dataclass(frozen=True)
class Compute:
    executor: Executor
    window: int
    """The most chunks under way at once, which bounds memory."""
    chunk_size: int = 1
    """Items that travel together, so that a model which they share is sent once."""
    n_processes: int = 1

    def suited_to(self, n_items: int) -> "Compute":
        """Processes take seconds to start, but threads must take turns in Python code."""
        if self.n_processes == 1 or n_items < MANY_ITEMS:
            return self
        return Compute(process_pool(self.n_processes), self.window, _PROCESS_CHUNK)

    def map(self, function: Callable[[_Item], _Value], items: Iterable[_Item]) -> Iterator[_Value]:
        """`function` of each item, in order. Both must be picklable."""
        running: deque[Future[list[_Value]]] = deque()
        try:
            for chunk in batches(items, self.chunk_size):
                running.append(self.executor.submit(_apply, function, chunk))
                if len(running) >= self.window:
                    yield from running.popleft().result()
            while running:
                yield from running.popleft().result()
        except BrokenExecutor as error:
            raise ChildProcessError("A worker process died. Is memory short?") from error
        finally:
            for future in running:
                future.cancel()


def batches(items: Iterable[_Item], size: int) -> Iterator[list[_Item]]:
    """Lists of `size` items, the last of which may be shorter."""
    remaining = iter(items)
    while batch := list(islice(remaining, size)):
        yield batch


def _apply(function: Callable[[_Item], _Value], chunk: list[_Item]) -> list[_Value]:
    return [function(item) for item in chunk]


@contextmanager
def open_compute(settings: ComputeSettings) -> Iterator[Compute]:
    if settings.scheduler:
        with _open_cluster(settings.scheduler) as executor:
            yield Compute(executor, _CLUSTER_WINDOW)
    else:
        n_workers = settings.workers or min(loky.cpu_count(), _MOST_WORKERS)
        may_fork = not multiprocessing.current_process().daemon
        with ThreadPoolExecutor(n_workers) as executor:
            yield Compute(executor, 4 * n_workers, n_processes=n_workers if may_fork else 1)


@contextmanager
def _open_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError as error:
        raise PhmError(
            'A scheduler needs the extra `cluster`: pip install ".[cluster]".'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise PhmError(f"Cannot reach the Dask scheduler at {address}: {error}.") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT_S)
        except TimeoutError as error:
            raise PhmError(f"The Dask scheduler at {address} has no worker.") from error
        yield client.get_executor(pure=False)
