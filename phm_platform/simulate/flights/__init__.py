"""Flight recordings of a simulated fleet, with planted faults and their truth."""

from phm_platform.simulate.flights.fleet import Fleet, Flight
from phm_platform.simulate.flights.truth import (
    EngineFault,
    HotStart,
    OddFlight,
    OddTransient,
    Truth,
    Wash,
)

__all__ = [
    "EngineFault",
    "Fleet",
    "Flight",
    "HotStart",
    "OddFlight",
    "OddTransient",
    "Truth",
    "Wash",
]
