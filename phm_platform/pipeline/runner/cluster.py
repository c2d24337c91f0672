"""A Dask cluster as an executor, which notices when the cluster is gone."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, Future, wait
from contextlib import contextmanager
from typing import Any

from phm_platform.errors import PhmError

_CONNECT_TIMEOUT_S = 4
WORKER_TIMEOUT_S = 30.0


class ClusterError(PhmError, ConnectionError):
    """A fault of the machine, which may pass."""


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self.executor: Executor = client.get_executor(pure=False)

    def wait_for_worker(self) -> None:
        deadline_s = time.monotonic() + WORKER_TIMEOUT_S
        while not self._has_worker():
            if time.monotonic() > deadline_s:
                raise ClusterError(f"The Dask scheduler at {self._address} has no worker.")
            time.sleep(0.2)

    def result(self, future: Future[Any]) -> Any:
        """Dask would wait for ever once its last worker has died."""
        from distributed import KilledWorker

        while not wait([future], timeout=1).done and not future.cancelled():
            self.wait_for_worker()
        if future.cancelled():
            raise ClusterError(f"The Dask scheduler at {self._address} was lost.")
        try:
            return future.result()
        except KilledWorker as error:
            raise ClusterError("Dask workers keep dying at one task. Is memory short?") from error

    def _has_worker(self) -> bool:
        try:
            return bool(self._client.sync(self._client.scheduler.ncores, callback_timeout=30))
        except Exception as error:  # a closed client raises several kinds
            raise ClusterError(f"The Dask scheduler at {self._address} was lost.") from error


@contextmanager
def open_cluster(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError as error:
        raise PhmError(
            'A scheduler needs the extra `cluster`: pip install ".[cluster]".'
        ) from error
    try:
        client = Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        kind = ClusterError if isinstance(error, OSError) else PhmError
        raise kind(f"Cannot reach the Dask scheduler at {address}: {error}.") from error
    with client:
        cluster = Cluster(client, address)
        cluster.wait_for_worker()
        yield cluster
