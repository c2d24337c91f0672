"""What the variables of snapshots measure, and the reports that were not believed."""

import pandas as pd

from phm_platform.warehouse.declaration import Table, column
from phm_platform.warehouse.tables.common import engine_id_column, source_file_column
from phm_platform.warehouse.tables.engines.snapshots import SYSTEMS, variable_column

BASES = ("settings", "name", "shared", "power", "counter", "fixed", "switch", "default")


class _Variable(Table):
    variable: str = variable_column()
    regime: str = column("The phase of flight in which it is read.")
    role: str = column("As in snapshots.", isin=["engine", "context", "use", "ignored"])
    quantity: str = column("What it measures, such as egt_degc, if known.", nullable=True)
    label: str = column("What pages call it.")
    unit: str = column("The unit of its values, if known.", nullable=True)
    unit_scale: float = column("The factor to the quantity's own unit.", nullable=True)
    unit_offset: float = column("What is added after that factor.", nullable=True)
    system: str = column("What an engine variable tells of.", nullable=True, isin=SYSTEMS)


class SnapshotColumns(_Variable):
    """One row per phase and column of the added snapshots: what it was taken for, and why."""

    phase: str = column("The phase as the files write it.")
    name: str = column("The column's name.")
    basis: str = column(
        "settings or name; else by its values: shared by an aircraft's engines, their power "
        "setting, a counter, fixed on each engine, or a switch; else by default.",
        isin=BASES,
    )
    is_unit_guessed: bool = column("Whether the unit was told from the level of the values.")
    is_near_ground: bool = column("Whether its phase, if unnamed, looks like a take-off.")

    class Config:
        name = "snapshot_columns"
        unique = ("phase", "name")


class SnapshotVariables(_Variable):
    """One row per engine and variable of its snapshots, recorded or added."""

    engine_id: str = engine_id_column()

    class Config:
        name = "snapshot_variables"
        unique = ("engine_id", "variable")


class SetAsideReports(Table):
    """One row per added report that cannot be what it claims, or holds an impossible value."""

    engine_id: str = engine_id_column()
    source_file: str = source_file_column()
    cycle: pd.Int64Dtype = column("The cycle that the file gives.", nullable=True, ge=0)
    flown_at: pd.Timestamp = column("The date that the file gives, in UTC.", nullable=True)
    regime: str = column("The phase of flight that it claims.")
    variable: str = column("The first variable that gives it away.")
    value: float = column("What that variable reads.")
    is_whole: bool = column("Whether the whole report is left out, or only impossible values.")

    class Config:
        name = "set_aside_reports"
