"""What is remembered of deliveries: flights that came twice, and which engine flew where."""

from phm_platform.warehouse.declaration import PrivateTable, column
from phm_platform.warehouse.tables.common import flight_id_column


class FlightPositions(PrivateTable):
    """One row per flight and engine position, with the engine that was installed there."""

    flight_id: str = flight_id_column()
    position: int = column("The engine's position, from 1.", ge=0)
    recorded_serial: str = column("The serial number in the recording.", nullable=True)
    inferred_serial: str = column("Else that of the aircraft's flights around it.", nullable=True)
    is_withdrawn: bool = column("Whether `phm remove` took this engine out of the flight.")

    class Config:
        name = "flight_positions"
        unique = ("flight_id", "position")
