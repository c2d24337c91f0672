"""Alerts, and the record of what was said about each. No run recomputes these tables."""

from typing import Any

import pandas as pd

from phm_platform.warehouse.declaration import PrivateTable, Table, column

ORIGINS = ["trend", "exceedance", "event", "margin", "telemetry", "silence"]
SEVERITIES = ["watch", "action"]
STATES = ["open", "acknowledged", "closed", "withdrawn"]
_PLATFORM_ACTIONS = ["raised", "revised", "repeated", "withdrawn", "reopened"]
_ANSWERS = ["acknowledged", "noted", "closed"]


def _alert_id() -> Any:
    return column("The alert. Late data and refits do not change it.")


class Alerts(Table):
    """One row per thing that needs a person, or once did. Repeats of one cause are one alert."""

    alert_id: str = _alert_id()
    engine_id: str = column("The engine; null for a telemetry source.", nullable=True)
    source: str = column("The telemetry source; null for an engine.", nullable=True)
    origin: str = column(
        "An alarm on a trend, a limit exceeded, an event such as a hot start, a low EGT margin, "
        "a telemetry event, or an engine that sends nothing while the fleet flies on.",
        isin=ORIGINS,
    )
    severity: str = column("watch: follow it. action: look at it now.", isin=SEVERITIES)
    flown_at: pd.Timestamp = column("When the flight that raised it was flown.", nullable=True)
    cycle: pd.Int64Dtype = column("That flight's cycle.", nullable=True)
    flight_id: str = column("That flight, if it was recorded.", nullable=True)
    text: str = column("What was seen, as last said.")
    state: str = column(
        "A person acknowledges or closes it. It is withdrawn when the data no longer shows it.",
        isin=STATES,
    )
    n_occurrences: int = column("How often its cause has been seen.", ge=1)
    event_ids: list[str] = column("The telemetry events that it stands for.")

    class Config:
        name = "alerts"
        unique = ("alert_id",)


class AlertLog(Table):
    """One row per thing said about an alert, by the platform or a person. Only ever added to."""

    entry: int = column("Order of the entries, from 1.", ge=1)
    alert_id: str = _alert_id()
    recorded_at: pd.Timestamp = column("When it was said, in UTC.")
    action: str = column("What happened to the alert.", isin=_PLATFORM_ACTIONS + _ANSWERS)
    author: str = column("Who said it; null for the platform.", nullable=True)
    text: str = column("What was said.", nullable=True)
    verdict: str = column("The verdict with which a person closed it.", nullable=True)
    model: str = column("The model or rule that spoke, with its version.", nullable=True)

    class Config:
        name = "alert_log"
        unique = ("entry",)


class AlertOccurrences(PrivateTable):
    """One row per occurrence that an alert stands for, by which a later run knows it again."""

    alert_id: str = _alert_id()
    topic: str = column("The system, limit or channel; empty if any will do.")
    cause: str = column("What its repeats share.")
    axis: str = column("What its ends count: the time, cycles, or rows of a file.")
    start: float = column("Where it starts.")
    end: float = column("Where it ends (included).")

    class Config:
        name = "alert_occurrences"


class AlertDeliveries(PrivateTable):
    """One row per alert and address that has received it."""

    alert_id: str = _alert_id()
    address: str = column("A hash of the address, which may hold a secret; empty for all.")

    class Config:
        name = "alert_deliveries"
        unique = ("alert_id", "address")
