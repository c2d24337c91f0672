"""One engine's snapshots and events, on its cycles."""

from collections import defaultdict
from functools import partial

import pandas as pd

from phm_platform.pipeline.records.variable_roles import role_of
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.pipeline.stages.engines.cycle_numbers import ROW_KEY, number_cycles, place_events
from phm_platform.pipeline.stages.flights.flight_scores import flight_scores
from phm_platform.pipeline.stages.flights.flight_snapshots import CONTEXT_CHANNELS, flight_snapshots
from phm_platform.pipeline.stages.flights.labelled_phases import labelled_phases
from phm_platform.settings.snapshots import SnapshotSettings
from phm_platform.warehouse.declaration import Table
from phm_platform.warehouse.tables.engines.snapshots import (
    ADDED_REGIME,
    AddedEvents,
    AddedFailures,
    AddedSnapshots,
    EngineCycles,
    Events,
    Snapshots,
)

MAINTENANCE = ("wash", "repair", "removal")

_FLIGHTS = """
    SELECT engine_id, flight_id, started_at AS flown_at, duration_s
    FROM flight_engines JOIN flights USING (flight_id)
    WHERE engine_id IN (SELECT unnest(?)) AND kind <> 'ground'
    ORDER BY started_at, source_file, offset_s, flight_id
"""
_RECORDED = """
    SELECT * FROM (
        SELECT engine_id, flight_id, regime, regime || '_' || channel AS variable, value,
            if(channel IN (SELECT unnest($2)) OR channel = reference, 'context', 'engine') AS role
        FROM flight_snapshots JOIN flight_engines USING (flight_id, engine_id)
        WHERE role = 'context' OR channel IN (SELECT unnest($3))
        UNION ALL
        SELECT engine_id, flight_id, 'transient', split_part(channel, '_', 1) || '_delay_s',
            delay_s, 'engine'
        FROM flight_delays WHERE channel IN (SELECT unnest($3))
        UNION ALL
        SELECT engine_id, flight_id, 'flight', 'flight_score', score, 'use' FROM flight_scores
    )
    WHERE engine_id IN (SELECT unnest($1))
"""
_ADDED = "FROM added_snapshots WHERE engine_id IN (SELECT unnest(?)) ORDER BY source_file"


@keyed_stage(
    ENGINE,
    uses=[
        flight_snapshots,
        labelled_phases,
        flight_scores,
        AddedSnapshots,
        AddedFailures,
        AddedEvents,
    ],
    writes=[Snapshots, EngineCycles, Events],
    settings=lambda settings: settings.snapshots,
)
def snapshots(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Each engine's readings, response delays, flight scores and events, cycle by cycle."""
    store, settings = work.store, work.settings.snapshots
    with store.session():
        flights = store.query(_FLIGHTS, [engine_ids])
        recorded = store.query(_RECORDED, [engine_ids, CONTEXT_CHANNELS, settings.channels])
        added = _name_variables(store.query(_ADDED, [engine_ids]), settings)
        events = store.read(AddedEvents, engine_id=engine_ids)
        failed = set(store.read(AddedFailures, engine_id=engine_ids)["engine_id"])
    inputs = [by_engine(frame) for frame in (flights, recorded, added, events)]
    return {
        engine_id: partial(_assemble, engine_id in failed, *(each[engine_id] for each in inputs))
        for engine_id in engine_ids
    }


def by_engine(frame: pd.DataFrame) -> defaultdict[str, pd.DataFrame]:
    """The rows of each engine, in their order; no rows for an engine that has none."""
    return defaultdict(lambda: frame.iloc[:0], iter(frame.groupby("engine_id")))


def _name_variables(added: pd.DataFrame, settings: SnapshotSettings) -> pd.DataFrame:
    columns = added[["regime", "name"]].drop_duplicates()
    variables = [
        name if regime == ADDED_REGIME or name.startswith(f"{regime}_") else f"{regime}_{name}"
        for regime, name in columns.to_numpy()
    ]
    roles = [role_of(name, settings) for name in columns["name"]]
    named = columns.assign(variable=pd.array(variables, "str"), role=pd.array(roles, "str"))
    return added.merge(named, how="left", on=["regime", "name"])


def _assemble(
    ran_to_failure: bool,
    flights: pd.DataFrame,
    recorded: pd.DataFrame,
    added: pd.DataFrame,
    events: pd.DataFrame,
) -> Result:
    rows = added[ROW_KEY].drop_duplicates()
    cycles, placed = number_cycles(flights, rows)
    rows = rows.assign(placed=placed)

    columns = ["cycle", "regime", "variable", "value", "role"]
    parts = []
    if len(added):
        values = added[added["role"] != "ignored"].merge(rows, on=ROW_KEY)
        parts.append(values.assign(cycle=values["placed"])[columns])
    if len(recorded):
        parts.append(recorded.merge(cycles[["cycle", "flight_id"]], on="flight_id")[columns])
    tables: dict[type[Table], pd.DataFrame] = {
        EngineCycles: cycles.assign(ran_to_failure=ran_to_failure)
    }
    if parts:
        values = pd.concat(parts).drop_duplicates(["cycle", "variable"])
        values = values.merge(cycles[["cycle", "flight_id"]], on="cycle")
        tables[Snapshots] = values.sort_values(["cycle", "variable"])
    if len(events):
        events = events.drop_duplicates(["cycle", "occurred_at", "kind", "label", "note"])
        tables[Events] = events.assign(
            cycle=place_events(events, cycles, rows),
            restarts_history=events["kind"].isin(MAINTENANCE),
        )
    return Result(tables)
