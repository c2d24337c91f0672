"""What each engine did in each flight, read at the recorded rate. None of it needs a history."""

import pandas as pd

from phm_platform.warehouse.declaration import Table, column
from phm_platform.warehouse.tables.common import (
    end_column,
    engine_id_column,
    flight_id_column,
    start_column,
)

ROUTINE_EVENTS = (
    "start", "run-up", "take-off", "landing", "touch-and-go", "reverse", "shutdown",
)  # fmt: skip
FLYING_EVENTS = ("rejected take-off", "go-around")
"""Out of the ordinary, but the crew's doing."""
ENGINE_EVENTS = ("hot start", "hung start", "wet start", "shutdown in flight")
"""Out of the ordinary, and a matter for whoever looks after the engine."""


class FlightSummaries(Table):
    """One row per engine, flight and key value. What the recording cannot tell has no row."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    quantity: str = column("Such as max_egt_degc or start_to_idle_s; it ends in its unit.")
    value: float = column("In that unit.")
    at_s: float = column("When a peak or a least value was read.", unit="s", nullable=True)

    class Config:
        name = "flight_summaries"
        unique = ("flight_id", "engine_id", "quantity")


class CylinderSummaries(Table):
    """One row per cylinder of a piston engine, flight and key value."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    cylinder: int = column("The cylinder, from 1.", ge=1)
    quantity: str = column("Such as max_cht_degc or idle_egt_offset_degc; it ends in its unit.")
    value: float = column("In that unit.")

    class Config:
        name = "cylinder_summaries"
        unique = ("flight_id", "engine_id", "cylinder", "quantity")


class FlightEvents(Table):
    """One row per engine and event of a flight. A hot start has a second row, as a start."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    name: str = column("What happened.", isin=ROUTINE_EVENTS + FLYING_EVENTS + ENGINE_EVENTS)
    start_s: float = start_column()
    end_s: float = end_column()

    class Config:
        name = "flight_events"
        unique = ("flight_id", "engine_id", "start_s", "name")


class Exceedances(Table):
    """One row each time that an engine passed a limit of the settings."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    rule: str = column("The limit's name.")
    start_s: float = start_column()
    end_s: float = end_column()
    duration_s: float = column(
        "Time beyond the limit, which leaves out brief returns within it.", unit="s", gt=0
    )
    worst: float = column("The value furthest beyond the limit, in the channel's unit.")
    channel: str = column("The channel that is limited.")
    side: str = column("Where the forbidden values lie.", isin=["above", "below"])
    limit_value: float = column("The limit, in the channel's unit.")
    cylinder: pd.Int64Dtype = column("The cylinder that read the worst value.", nullable=True, ge=1)

    class Config:
        name = "exceedances"
        unique = ("flight_id", "engine_id", "rule", "start_s")


class Observations(Table):
    """One row per key value that stands out in an engine's latest flights. None is a diagnosis."""

    rank: int = column("From 1 for the one that stands out most.", ge=1)
    engine_id: str = engine_id_column()
    cylinder: pd.Int64Dtype = column("The cylinder, if it is about one.", nullable=True, ge=1)
    quantity: str = column("As in flight_summaries or cylinder_summaries.")
    against: str = column(
        "What it stands out from: its sisters, the other cylinders, its own history, or a guide "
        "value of the trade.",
        isin=["sisters", "cylinders", "history", "guide"],
    )
    gap: float = column("By how much, in the quantity's unit.")
    value: float = column("The quantity in the flight named.")
    n_others: int = column("How many engines, cylinders or flights it was compared with.", ge=0)
    n_flights: int = column("The flights that show it.", ge=1)
    of_flights: int = column("The latest flights that were looked at.", ge=1)
    flight_id: str = column("The flight that shows it worst or, for a level, last.")
    weight: float = column(
        "The gap over the least one listed. Under 1, it only bears out another observation.", gt=0
    )

    class Config:
        name = "observations"
        unique = ("rank",)


class EngineTotals(Table):
    """One row per engine with recorded flights, as of the end of the latest."""

    engine_id: str = engine_id_column()
    n_flights: int = column("The flights received; ground runs do not count.", ge=1)
    flown_hours: float = column("Their time in the air, else their length.", unit="h", ge=0)
    cycles_since_new: pd.Int64Dtype = column(
        "From an opening balance, else from the recorder's counter.", nullable=True
    )
    hours_since_new: float = column("Likewise.", unit="h", nullable=True)
    n_missing: pd.Int64Dtype = column(
        "Flights that the cycle counter tells of, and that were not received.", nullable=True, ge=0
    )

    class Config:
        name = "engine_totals"
        unique = ("engine_id",)


class Limits(Table):
    """One row per limit that the flights were checked against."""

    rule: str = column("Its name, as in exceedances.")
    channel: str = column("The channel that is limited.")
    side: str = column("Where the forbidden values lie.", isin=["above", "below"])
    limit_value: float = column("The limit, in the channel's unit.")
    for_s: float = column("The shortest breach that counts.", unit="s", ge=0)
    clear_s: float = column("The time within the limit that ends a breach.", unit="s", ge=0)
    applies: str = column("When it applies; null for always.", nullable=True)

    class Config:
        name = "limits"
        unique = ("rule",)
