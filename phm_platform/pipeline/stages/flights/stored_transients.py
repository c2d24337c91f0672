"""Reading a flight's transients together with the samples around them."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phm_platform.methods.curves import Transient, leads_over_siblings
from phm_platform.pipeline.stages.flights.phase_model import REFERENCE
from phm_platform.warehouse.files import read_engine_samples
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.recordings import Samples, UnlabelledPhases

Columns = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class FlightInput:
    """What a task needs from the store for one flight."""

    path: Path
    phases: Columns
    """The flight's rows of `UnlabelledPhases`."""


@dataclass(frozen=True)
class LoadedFlight:
    samples: dict[str, Columns]
    """By engine."""
    transients: list[Transient]
    rows: NDArray[np.int64]
    """Where each transient is among the flight's phases."""
    engine_ids: NDArray[Any]
    """Each transient's engine."""


def flight_inputs(store: Store, flight_ids: list[str]) -> dict[str, FlightInput]:
    """The inputs of those flights that have phases, in order of id."""
    with store.session():
        paths = store.paths(Samples, key=flight_ids)
        phases: pd.DataFrame = store.read(UnlabelledPhases, flight_id=flight_ids)
    columns = {name: phases[name].to_numpy() for name in phases.columns.drop("flight_id")}
    return {
        key: FlightInput(paths[key][0], {name: values[rows] for name, values in columns.items()})
        for key, rows in sorted(phases.groupby("flight_id").indices.items())
    }


def load_flight(
    flight: FlightInput, rate_hz: float, follower: str | None, others: Iterable[str]
) -> LoadedFlight:
    """Read the reference, the follower and `others`, and make a `Transient` of each A and D."""
    tracked = [REFERENCE, follower] if follower else [REFERENCE]
    samples = read_engine_samples(flight.path, list(dict.fromkeys([*tracked, *others])))
    signals: dict[str, Columns] = {engine: {} for engine in samples}
    references = np.array([each[REFERENCE] for each in samples.values()])
    for variable, channel in zip(("reference", "follower"), tracked, strict=False):
        values = np.array([each[channel] for each in samples.values()])
        leads = leads_over_siblings(values, references)
        for engine, own, lead in zip(samples, values, leads, strict=True):
            signals[engine] |= {variable: own, f"{variable}_lead": lead}

    phases = flight.phases
    rows = np.flatnonzero(phases["kind"] != "S")
    transients = [
        Transient(
            phases["kind"][row],
            round(phases["start_s"][row] * rate_hz),
            round(phases["end_s"][row] * rate_hz),
            **signals[phases["engine_id"][row]],
        )
        for row in rows
    ]
    return LoadedFlight(samples, transients, rows, phases["engine_id"][rows])
