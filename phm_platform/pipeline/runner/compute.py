"""The one place where work is spread: over threads, processes or a Dask cluster."""

import multiprocessing
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, TypeVar

from phm_platform.pipeline.runner.cluster import open_cluster
from phm_platform.pipeline.runner.processes import collect_often, count_cores, process_pool
from phm_platform.settings.operations import ComputeSettings

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

FEW_ITEMS = 16
MANY_ITEMS = 256
_PROCESS_CHUNK = 8
_MOST_WORKERS = 3
"""Unless more are asked for: with these, a run stays within 2 GB."""
_CLUSTER_WINDOW, _CLUSTER_ITEMS = 256, 1024
_CLUSTER_CHUNK, _FEWEST_CLUSTER_CHUNKS = 16, 16


@dataclass(frozen=True)
class Compute:
    executor: Executor
    window: int
    """The most chunks under way at once, which bounds memory."""
    chunk_size: int = 1
    """Items that travel together, so that a model which they share is sent once."""
    n_processes: int = 1
    result_of: Callable[[Future[Any]], Any] = Future.result

    def suited_to(self, n_items: int, *, is_mostly_python: bool = False) -> "Compute":
        """Processes take seconds to start, but threads must take turns in Python code."""
        if n_items > FEW_ITEMS:
            collect_often()
        if self.n_processes > 1 and n_items >= MANY_ITEMS:
            return Compute(process_pool(self.n_processes), self.window, _PROCESS_CHUNK)
        if isinstance(self.executor, ThreadPoolExecutor):
            return replace(self, window=1) if is_mostly_python else self
        # A cluster's scheduler spends as long on each chunk as a worker does on a small task.
        size = min(n_items // _FEWEST_CLUSTER_CHUNKS + 1, _CLUSTER_CHUNK)
        return replace(self, chunk_size=size, window=min(self.window, _CLUSTER_ITEMS // size))

    def map(self, function: Callable[[_Item], _Value], items: Iterable[_Item]) -> Iterator[_Value]:
        """`function` of each item, in order. Both must be picklable."""
        running: deque[Future[list[_Value]]] = deque()
        try:
            for chunk in batches(items, self.chunk_size):
                running.append(self.executor.submit(_apply, function, chunk))
                if len(running) >= self.window:
                    yield from self.result_of(running.popleft())
            while running:
                yield from self.result_of(running.popleft())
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
        with open_cluster(settings.scheduler) as cluster:
            yield Compute(cluster.executor, _CLUSTER_WINDOW, result_of=cluster.result)
    else:
        n_workers = settings.workers or min(count_cores(), _MOST_WORKERS)
        may_fork = not multiprocessing.current_process().daemon
        with ThreadPoolExecutor(n_workers) as executor:
            yield Compute(executor, 4 * n_workers, n_processes=n_workers if may_fork else 1)


def with_scheduler(settings: ComputeSettings, named: str | None = None) -> ComputeSettings:
    """The settings with the scheduler that is `named`, else that of $PHM_SCHEDULER, else theirs."""
    address = named or os.environ.get("PHM_SCHEDULER") or settings.scheduler
    return settings.model_copy(update={"scheduler": address})
