"""What the assets get from Dagster: the home's store, and somewhere to compute."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Self

import dagster as dg
from dagster_duckdb import DuckDBResource
from pydantic import PrivateAttr

from phm_platform.pipeline.runner.compute import Compute, open_compute, with_scheduler
from phm_platform.settings import Settings
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store


class StoreResource(dg.ConfigurableResource):
    """A home's working database and Parquet files."""

    home_folder: str
    duckdb: DuckDBResource
    _store: Store = PrivateAttr()

    @property
    def home(self) -> Home:
        return Home(Path(self.home_folder))

    @property
    def store(self) -> Store:
        return self._store

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Self]:
        # The resource leaves its connection open if the body raises.
        with self.duckdb.get_connection() as connection, closing(connection):
            self._store = Store(self.home, connection)
            yield self


class ComputeResource(dg.ConfigurableResource):
    """This machine, or Dask if a scheduler is named here, in $PHM_SCHEDULER or in phm.toml."""

    scheduler: str | None = None

    @contextmanager
    def open(self, settings: Settings) -> Iterator[Compute]:
        with open_compute(with_scheduler(settings.compute, self.scheduler)) as compute:
            yield compute
