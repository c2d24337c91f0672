"""Sending invented files to a home, without running it."""

import numpy as np

from phm_platform.pipeline.intake.flights.files import add_flights
from phm_platform.pipeline.intake.withdrawal import withdraw
from phm_platform.pipeline.records.raw_files import read_channels
from phm_platform.warehouse import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.recordings import RawSamples
from phm_platform_tests.invented import save


class Desk:
    """A home, and a folder from which files are sent to it."""

    def __init__(self, folder):
        self.folder, self.store = folder, Store(Home(folder / "home"))

    def send(self, files, aircraft=None):
        return self.add(*(save(f, self.folder / name) for name, f in files.items()), tail=aircraft)

    def add(self, *names, tail=None):
        receipt = add_flights(self.store.home, [self.folder / name for name in names], tail)
        assert not receipt.rejected
        return receipt

    def remove(self, name):
        with self.store.transaction():
            return withdraw(self.store, name)

    def flights(self, column="duration_s"):
        return dict(self.store.execute(f"SELECT flight_id, {column} FROM flights"))

    def peak_egt(self, flight_id):
        [path] = self.store.paths(RawSamples)[flight_id]
        assert path.name.endswith(f"~{flight_id}.parquet")
        return next(np.nanmax(c.values) for c in read_channels(path) if c.name == "EGT_1")
