"""Snapshots and events: as users added them, as taken from flights, and placed on cycles."""

from typing import Any

import pandas as pd

from phm_platform.warehouse.declaration import PrivateTable, Table, column
from phm_platform.warehouse.tables.common import (
    cycle_column,
    end_column,
    engine_id_column,
    flight_id_column,
    source_file_column,
    start_column,
)

EVENT_KINDS = ("wash", "repair", "removal", "finding", "other")
SYSTEMS = ("gas_path", "vibration", "oil", "other")
ADDED_REGIME = "added"
"""The regime of added rows that name no phase of flight."""


def variable_column() -> Any:
    return column("The variable: <regime>_<channel> from a recording, else an added column's name.")


def _regime_column() -> Any:
    return column(
        "When it was read: takeoff, cruise, transient, flight, added, or the phase that an added "
        "row names. Context variables explain the engine variables of their own regime."
    )


def _aircraft_column() -> Any:
    return column("The aircraft that carried the engine, if known.", nullable=True)


def _position_column() -> Any:
    return column("The engine's position on it, from 1.", nullable=True, ge=0)


def _by_position_column() -> Any:
    return column("Whether the file gave the position alone, and no serial number.", nullable=True)


class AddedSnapshots(PrivateTable):
    """One row per value of an added table of snapshots."""

    engine_id: str = engine_id_column()
    source_file: str = source_file_column()
    cycle: pd.Int64Dtype = column("The cycle that the file gives.", nullable=True, ge=0)
    flown_at: pd.Timestamp = column("The date that the file gives, in UTC.", nullable=True)
    occurrence: int = column("Tells apart rows of one date that have no cycle, from 0.", ge=0)
    regime: str = _regime_column()
    name: str = column("The column's name.")
    value: float = column("In the file's unit.")
    aircraft: str = _aircraft_column()
    position: pd.Int64Dtype = _position_column()
    is_by_position: pd.BooleanDtype = _by_position_column()

    class Config:
        name = "added_snapshots"


class AddedUnits(PrivateTable):
    """One row per column of an added table of snapshots that states its unit."""

    source_file: str = source_file_column()
    name: str = column("The column's name.")
    unit: str = column("The unit, as written.")

    class Config:
        name = "added_units"
        unique = ("source_file", "name")


class AddedFailures(PrivateTable):
    """One row per engine and file that was added as running to failure."""

    engine_id: str = engine_id_column()
    source_file: str = source_file_column()
    content_digest: str = column("Hash of the file's bytes.")

    class Config:
        name = "added_failures"
        unique = ("engine_id", "source_file")


class _Event(Table):
    engine_id: str = engine_id_column()
    cycle: pd.Int64Dtype = column(
        "The first cycle flown after it; null if nothing dates the engine's cycles.",
        nullable=True,
        ge=0,
    )
    occurred_at: pd.Timestamp = column("Its date in UTC, if given.", nullable=True)
    kind: str = column("What happened.", isin=EVENT_KINDS)
    label: str = column("The diagnosis, if the file gives one.", nullable=True)
    note: str = column("The file's own words.", nullable=True)
    source_file: str = source_file_column()


class AddedEvents(_Event, PrivateTable):
    """One row per row of an added table of events, with the cycle that the file gives."""

    aircraft: str = _aircraft_column()
    position: pd.Int64Dtype = _position_column()
    is_by_position: pd.BooleanDtype = _by_position_column()
    next_flight_id: str = column("The recording that had its cycle's number.", nullable=True)
    next_flown_at: pd.Timestamp = column("When that cycle was flown.", nullable=True)

    class Config:
        name = "added_events"


class EventsByPosition(AddedEvents):
    """One row per added event that names only a position, with the engine that hung there."""

    class Config:
        name = "events_by_position"


class Events(_Event):
    """One row per wash, repair, removal or finding, placed on the engine's cycles."""

    restarts_history: bool = column("Whether it is maintenance, after which trends start afresh.")
    module: str = column("The module that it names, such as hpt or fan.", nullable=True)
    systems: list[str] = column("Those that it touches: gas_path, vibration, oil, other.")

    class Config:
        name = "events"


class FlightSnapshots(Table):
    """One row per flight, engine, regime and channel: a steady reading, and where it was taken."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    regime: str = column("The part of the flight.", isin=["takeoff", "cruise"])
    channel: str = column("The column of samples.")
    start_s: float = start_column()
    end_s: float = end_column()
    value: float = column("Interquartile mean over that time, in the channel's unit.")

    class Config:
        name = "flight_snapshots"
        unique = ("flight_id", "engine_id", "regime", "channel")


class EngineCycles(Table):
    """One row per engine and cycle. Ground runs are not cycles."""

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    flight_id: str = flight_id_column(nullable=True)
    flown_at: pd.Timestamp = column("When it was flown, in UTC, if known.", nullable=True)
    ran_to_failure: bool = column("Whether the engine's history ends in its failure.")
    aircraft: str = _aircraft_column()
    position: pd.Int64Dtype = _position_column()

    class Config:
        name = "engine_cycles"
        unique = ("engine_id", "cycle")


class Snapshots(Table):
    """One row per engine, cycle and variable, from recordings and added tables alike."""

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    flight_id: str = flight_id_column(nullable=True)
    regime: str = _regime_column()
    variable: str = variable_column()
    value: float = column("In the unit of the variable.")
    role: str = column(
        "engine: tells of its health. context: a flight condition. use: how it was flown.",
        isin=["engine", "context", "use"],
    )

    class Config:
        name = "snapshots"
        unique = ("engine_id", "cycle", "variable")
