"""One engine's snapshots and events, on its cycles."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from phm_platform.methods.snapshots.maintenance import module_of, systems_of
from phm_platform.pipeline.records.variables import describe
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.pipeline.stages.engines import added_reports
from phm_platform.pipeline.stages.engines.added_tables import added_tables
from phm_platform.pipeline.stages.engines.cycle_numbers import number_cycles, place_events
from phm_platform.pipeline.stages.flights.flight_scores import flight_scores
from phm_platform.pipeline.stages.flights.flight_snapshots import CONTEXT_CHANNELS, flight_snapshots
from phm_platform.pipeline.stages.flights.flight_summaries import HEALTH_VARIABLES, flight_summaries
from phm_platform.pipeline.stages.flights.labelled_phases import labelled_phases
from phm_platform.readers.variables import recognise
from phm_platform.report.wording import quantity
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.tables.engines.snapshots import (
    AddedEvents,
    AddedFailures,
    AddedSnapshots,
    EngineCycles,
    Events,
    Snapshots,
)
from phm_platform.warehouse.tables.engines.variables import SetAsideReports, SnapshotVariables
from phm_platform.warehouse.tables.flights.recordings import FLIGHT_ORDER

MAINTENANCE = ("wash", "repair", "removal")

_FLIGHTS = f"""
    SELECT engine_id, flight_id, started_at AS flown_at, duration_s,
        aircraft_id AS aircraft, position
    FROM flight_engines JOIN flights USING (flight_id)
    WHERE engine_id IN (SELECT unnest(?)) AND kind <> 'ground'
    ORDER BY {FLIGHT_ORDER}
"""
_RECORDED = f"""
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
        UNION ALL {HEALTH_VARIABLES}
    )
    WHERE engine_id IN (SELECT unnest($1))
"""
_EVENTS = """
    SELECT DISTINCT ON (engine_id, cycle, occurred_at, kind, label, note) * REPLACE (
        coalesce(
            (SELECT min(kept_flight_id) FROM superseded_flights WHERE delivery_id = next_flight_id),
            next_flight_id
        ) AS next_flight_id
    )
    FROM (FROM added_events WHERE is_by_position IS NOT TRUE
        UNION ALL BY NAME FROM events_by_position)
    WHERE engine_id IN (SELECT unnest(?))
    ORDER BY engine_id, occurred_at, cycle, kind, label, note, source_file
"""
_VARIABLE_COLUMNS = [n for n in layout_of(SnapshotVariables).column_names if n != "engine_id"]
_NO_ROWS = pd.DataFrame(
    {"cycle": pd.array([], "Int64"), "flown_at": pd.array([], "datetime64[us]"), "occurrence": 0}
)


@keyed_stage(
    ENGINE,
    uses=[
        flight_snapshots,
        labelled_phases,
        flight_scores,
        flight_summaries,
        added_tables,
        AddedSnapshots,
        AddedFailures,
        AddedEvents,
    ],
    writes=[Snapshots, EngineCycles, Events, SnapshotVariables, SetAsideReports],
    settings=lambda settings: settings.snapshots,
    version=2,
)
def snapshots(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Each engine's readings, response delays, flight scores and events, cycle by cycle."""
    store, settings = work.store, work.settings.snapshots
    with store.session():
        flights = store.query(_FLIGHTS, [engine_ids])
        recorded = store.query(_RECORDED, [engine_ids, CONTEXT_CHANNELS, settings.channels])
        reports = added_reports.read_reports(store, engine_ids)
        events = store.query(_EVENTS, [engine_ids])
        failed = set(store.read(AddedFailures, engine_id=engine_ids)["engine_id"])
    inputs = [by_engine(frame) for frame in (flights, recorded, events)]
    return {
        key: partial(_assemble, key in failed, reports.get(key), *(each[key] for each in inputs))
        for key in engine_ids
    }


def by_engine(frame: pd.DataFrame) -> defaultdict[str, pd.DataFrame]:
    """The rows of each engine, in their order; no rows for an engine that has none."""
    empty = frame.iloc[:0]
    return defaultdict(lambda: empty, iter(frame.groupby("engine_id")))


def _assemble(
    ran_to_failure: bool,
    reports: added_reports.Reports | None,
    flights: pd.DataFrame,
    recorded: pd.DataFrame,
    events: pd.DataFrame,
) -> Result:
    tables: dict[type[Table], pd.DataFrame] = {}
    rows, values, variables = _NO_ROWS, [], []
    if reports:
        reports, tables[SetAsideReports] = added_reports.screen(reports)
        rows, row_of_report = added_reports.find_flights(reports.keys)
    cycles, placed = number_cycles(flights, rows)
    if reports:
        values.append(added_reports.average(reports, placed[row_of_report]))
        is_read = np.isfinite(reports.values).any(axis=0)
        variables.append(reports.columns.loc[is_read, _VARIABLE_COLUMNS])
    if len(recorded):
        numbered = recorded.merge(cycles[["cycle", "flight_id"]], on="flight_id")
        values.append(numbered[["cycle", "value", "regime", "variable", "role"]])
        variables.append(_describe_recorded(recorded))
    tables[EngineCycles] = cycles.assign(ran_to_failure=ran_to_failure)
    if values:
        tables[SnapshotVariables] = pd.concat(variables).drop_duplicates("variable")
        tables[Snapshots] = _join(values, cycles) if len(flights) else values[0]
    if len(events):
        tables[Events] = _describe_events(events).assign(
            cycle=place_events(events, cycles, rows.assign(placed=placed))
        )
    return Result({table: frame for table, frame in tables.items() if len(frame)})


def _join(values: list[pd.DataFrame], cycles: pd.DataFrame) -> pd.DataFrame:
    """Where a variable is both added and recorded, the added value wins."""
    joined = pd.concat(values).drop_duplicates(["cycle", "variable"])
    return joined.merge(cycles[["cycle", "flight_id"]], on="cycle").sort_values(
        ["cycle", "variable"]
    )


def _describe_recorded(recorded: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for variable, regime, role in recorded[["variable", "regime", "role"]].drop_duplicates().values:
        name = variable if role == "use" else variable.removeprefix(f"{regime}_")
        found, worded = replace(recognise(name), role=role), quantity(variable)
        row = describe(variable, regime, found, name)
        if not (found.label or worded.is_users):
            row |= {"label": worded.heading, "unit": worded.unit or None}
        rows.append(row)
    return pd.DataFrame(rows)


def _describe_events(events: pd.DataFrame) -> pd.DataFrame:
    words = (events["label"].fillna("") + " " + events["note"].fillna("")).tolist()
    return events[["occurred_at", "kind", "label", "note", "source_file"]].assign(
        restarts_history=events["kind"].isin(MAINTENANCE),
        module=pd.array([module_of(each) for each in words], "str"),
        systems=list(map(systems_of, events["kind"], words)),
    )
