"""The stages that fit the relational map of flights, and place each flight on it."""

from functools import partial
from itertools import groupby
from operator import itemgetter

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Ints
from phm_platform.methods.sequences import FlightMap, find_representative
from phm_platform.pipeline.runner.stage import Result, Task, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.pipeline.stages.flights.flight_distances import (
    count_whole_flights,
    flight_distances,
    flights_to_fit_on,
    load_scorer,
)
from phm_platform.pipeline.stages.flights.sequences import flight_sequences
from phm_platform.warehouse.tables.flights.sequences import (
    FlightClasses,
    FlightMapFit,
    FlightMapPlaces,
    FlightMapUnits,
    FlightSequences,
)


@fleet_stage(
    needs=[flight_sequences, flight_distances],
    writes=[FlightMapFit, FlightMapUnits, FlightClasses],
    settings=lambda settings: settings.sequences.map,
    fit_size=count_whole_flights,
)
def flight_map_model(work: Work) -> Result:
    """The relational map of flights and its classes, learned on landmarks; kept between runs."""
    store, settings = work.store, work.settings.sequences
    with store.session():
        costs = load_scorer(store).costs_
        flights = store.read(FlightSequences, flight_id=flights_to_fit_on(store, work.settings))
    sequences = [costs.encode(labels) for labels in flights["labels"]]
    model = FlightMap(**settings.map.model_dump(), random_state=settings.random_state)
    placed = model.fit(sequences, costs.substitution, costs.indel).place(sequences)

    classes = _describe_groups(flights, placed.classes, np.unique(placed.classes))
    typical = []
    for number in classes.index:
        members = np.flatnonzero(placed.classes == number)
        own = [sequences[member] for member in members]
        typical.append(members[find_representative(own, costs.substitution, costs.indel)])
    classes = classes.assign(
        flight_class=classes.index + 1,
        typical_flight_id=flights["flight_id"].to_numpy()[typical],
        typical_engine_id=flights["engine_id"].to_numpy()[typical],
    )
    units = np.arange(model.unit_classes_.size)
    fit = pd.DataFrame(
        [(*model.shape_, model.landmarks_.size, *model.pair_percentages_)],
        columns=[
            *("n_rows", "n_columns", "n_landmarks"),
            *("attractive_pct", "repulsive_pct", "fickle_pct"),
        ],
    )
    by_unit = _describe_groups(flights, placed.units, units).assign(**_locate(model, units))
    tables = {FlightMapFit: fit, FlightMapUnits: by_unit, FlightClasses: classes}
    return Result(tables, model.to_arrays())


@keyed_stage(
    FLIGHT, needs=[flight_sequences, flight_map_model], writes=[FlightMapPlaces], partitioned=False
)
def flight_map(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Each flight's unit and class on the stored flight map, and how fickle its place is."""
    with work.store.session():
        costs = load_scorer(work.store).costs_
        stored = work.store.model(flight_map_model.name)
        flights = work.store.read(FlightSequences, flight_id=flight_ids)
    assert stored, "a stage runs only once those that it needs are done"
    # One matrix product places the batch, and the repeated maps are too large to send to workers.
    model = FlightMap.from_arrays(stored.arrays)
    placed = model.place(map(costs.encode, flights["labels"]))
    rows = flights[["flight_id", "engine_id"]].assign(
        **_locate(model, placed.units), fickleness=placed.fickleness, is_fickle=placed.is_fickle
    )
    by_flight = groupby(rows.to_dict("records"), itemgetter("flight_id"))
    return {key: partial(Result, {FlightMapPlaces: list(own)}) for key, own in by_flight}


def _locate(model: FlightMap, units: Ints) -> dict[str, Ints]:
    rows, columns = np.divmod(units, model.shape_[1])
    classes = model.unit_classes_[units] + 1
    return {"unit": units, "grid_row": rows, "grid_column": columns, "flight_class": classes}


def _describe_groups(flights: pd.DataFrame, groups: Ints, wanted: Ints) -> pd.DataFrame:
    counts = flights[["n_rises", "n_falls", "n_steady"]].set_axis(
        ["rises", "falls", "steady"], axis=1
    )
    grouped = counts.assign(length=counts.sum(axis=1)).groupby(groups)
    moments = grouped.mean().add_prefix("mean_").join(grouped.std().add_prefix("sd_"))
    return moments.reindex(wanted).assign(n_sequences=grouped.size().reindex(wanted, fill_value=0))
