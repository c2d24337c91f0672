"""Every action on a home, and every question about it, in Python.

Each module of calls imports what it needs inside the call, so that connecting is instant.
"""

from phm_platform.client.alerts import AlertCalls
from phm_platform.client.cracks import CrackCalls
from phm_platform.client.engines import EngineCalls
from phm_platform.client.flights import FlightCalls
from phm_platform.client.inspection import InspectionCalls
from phm_platform.client.queries import QueryCalls
from phm_platform.client.runs import RunCalls
from phm_platform.client.telemetry import TelemetryCalls
from phm_platform.client.upkeep import UpkeepCalls

__all__ = ["Client"]


class Client(
    FlightCalls,
    InspectionCalls,
    EngineCalls,
    TelemetryCalls,
    CrackCalls,
    AlertCalls,
    QueryCalls,
    UpkeepCalls,
    RunCalls,
):
    """One home, with a method for each command. `phm_platform.connect` makes one."""
