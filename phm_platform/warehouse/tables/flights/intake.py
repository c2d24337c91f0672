"""What is remembered of deliveries: flights that came twice, and which engine flew where."""

import pandas as pd

from phm_platform.warehouse.declaration import PrivateTable, Table, column
from phm_platform.warehouse.tables.common import flight_id_column, source_file_column


class SupersededFlights(Table):
    """One row per delivery of a flight for which another one stands. It counts for nothing."""

    kept_flight_id: str = column("The flight that stands for it.")
    delivery_id: str = column("The flight_id that it had, or would have had.")
    reason: str = column(
        "corrected: a later file of its name replaced it. duplicate: the other is as full or more.",
        isin=["corrected", "duplicate"],
    )
    aircraft_id: str = column("The aircraft.")
    source_file: str = source_file_column()
    started_at: pd.Timestamp = column("Start in UTC, if the recording tells.", nullable=True)
    duration_s: float = column("Length of its recording.", unit="s", ge=0)
    kind: str = column("As in flights.")
    offset_s: float = column("Where it starts in its recording.", unit="s", ge=0)
    source_path: str = column("Where the file was.")
    path: str = column("Its samples in the home, unless corrected or redundant.", nullable=True)
    source_id: str = column("Shared by the flights of one file.")
    base_id: str = column("The source_id that the file's name alone would give.")
    content_digest: str = column("Hash of the file's bytes.")
    whole_digest: str = column("Hash of its samples, aircraft and start.")
    reading_digest: str = column("Hash of the settings that it was read with.")
    aircraft_flag: str = column("The --aircraft that it was added with.", nullable=True)
    recorded_aircraft: str = column("The aircraft that the recording names.", nullable=True)

    class Config:
        name = "superseded_flights"


class FlightPositions(PrivateTable):
    """One row per flight and engine position, with the engine that was installed there."""

    flight_id: str = flight_id_column()
    position: int = column("The engine's position, from 1.", ge=1)
    recorded_serial: str = column("The serial number in the recording.", nullable=True)
    inferred_serial: str = column("Else that of the aircraft's flights around it.", nullable=True)
    is_withdrawn: bool = column("Whether `phm remove` took this engine out of the flight.")

    class Config:
        name = "flight_positions"
        unique = ("flight_id", "position")
