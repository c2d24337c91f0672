"""The demo: simulated data with planted faults, and what was found of them."""

from dataclasses import dataclass

import pandas as pd

from phm_platform.client.demo import cracks, flights, telemetry
from phm_platform.client.runs import RunResult
from phm_platform.display import Shown
from phm_platform.errors import UsageError
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.simulate.flights import Fleet
from phm_platform.warehouse.declaration import SampleTable, layout_of
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.recordings import Flights

# Facts in the store: the options that the home's demo began with, and that its files are all in.
_OPTIONS_FACT = "demo_options"
_ADDED_FACT = "demo_added"


@dataclass(frozen=True)
class DemoResult(Shown):
    """What the demo planted, beside what the product found."""

    findings: pd.DataFrame
    """The columns are `subject`, `planted`, `found` and `is_found`."""
    remarks: list[str]
    run: RunResult

    def __str__(self) -> str:
        return f"{self.findings['is_found'].sum()} of {len(self.findings)} as planted."


def add_demo(store: Store, fleet: Fleet, progress: Progress) -> None:
    """Write the simulated files into the home and add them, unless that is done already."""
    _claim(store, f"--flights {fleet.n_flights} --seed {fleet.seed}")
    if store.fact(_ADDED_FACT):
        return
    home, folder = store.home, store.home.root / "simulated"
    progress.note(
        f"Simulating {len(fleet.engine_ids)} engines, telemetry and crack tests in {folder}"
    )
    flights.add(home, folder / "flights", fleet, progress)
    telemetry.add(home, folder)
    cracks.add(home, folder)
    store.set_fact(_ADDED_FACT, "yes")


def compare_demo(home: Home, fleet: Fleet, run: RunResult) -> DemoResult:
    rows = [*flights.compare(home, fleet), *telemetry.compare(home), *cracks.compare(home)]
    rows += cracks.compare_usage(home, fleet)
    findings = pd.DataFrame(rows, columns=["subject", "planted", "found", "is_found"])
    remarks = [*flights.remarks(home, fleet), telemetry.remark(home), cracks.remark(home, fleet)]
    return DemoResult(findings, remarks, run)


def _claim(store: Store, options: str) -> None:
    """Mark an empty home as this demo's. Simulated data must never join other data."""

    root = store.home.root
    with store.session():
        if (former := store.fact(_OPTIONS_FACT)) == options:
            return
        if former:
            raise UsageError(f"{root} holds the demo with {former}; give this one another --home.")
        supplied = {table for stage in all_stages() for table in stage.supplied} | {Flights}
        names = [layout_of(table).name for table in supplied if not issubclass(table, SampleTable)]
        has_rows = any(store.execute(f"SELECT 1 FROM {name} LIMIT 1") for name in names)
        if has_rows or any(path.is_file() for path in store.home.inbox.rglob("*")):
            raise UsageError(f"{root} holds your own data; give the demo another --home.")
        store.set_fact(_OPTIONS_FACT, options)
