"""The one place where work is spread: over threads, or over the workers of a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from phm_platform.errors import PhmError
from phm_platform.settings.operations import ComputeSettings

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_CONNECT_TIMEOUT_S = 4
_WORKER_TIMEOUT_S = 30
_CLUSTER_WINDOW = 256


@dataclass(frozen=True)
class Compute:
    executor: Executor
    window: int
    """The most calls under way at once, which bounds memory."""

    def map(self, function: Callable[[_Item], _Value], items: Iterable[_Item]) -> Iterator[_Value]:
        """`function` of each item, in order. Both must be picklable."""
        running: deque[Future[_Value]] = deque()
        try:
            for item in items:
                running.append(self.executor.submit(function, item))
                if len(running) >= self.window:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()


@contextmanager
def open_compute(settings: ComputeSettings) -> Iterator[Compute]:
    if settings.scheduler:
        with _open_cluster(settings.scheduler) as executor:
            yield Compute(executor, _CLUSTER_WINDOW)
    else:
        threads = settings.threads or _usable_cores()
        with ThreadPoolExecutor(threads) as executor:
            yield Compute(executor, 4 * threads)


def _usable_cores() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1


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
