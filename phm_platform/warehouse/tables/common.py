"""Columns that many tables share, so that one quantity has one name and one description."""

from typing import Any

from phm_platform.warehouse.declaration import column


def flight_id_column(*, nullable: bool = False) -> Any:
    return column("The flight.", nullable=nullable)


def engine_id_column() -> Any:
    return column("The engine: its serial number if recorded, else <aircraft_id>-<position>.")


def cycle_column() -> Any:
    return column("The engine's flights, counted from 1.", ge=0)


def source_file_column() -> Any:
    return column("Name of the file that was added.")


def start_column() -> Any:
    return column("Start, from the flight's start.", unit="s", ge=0)


def end_column() -> Any:
    return column("End (excluded), from the flight's start.", unit="s", gt=0)
