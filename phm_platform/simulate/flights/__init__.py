"""Flight recordings of a simulated turbofan fleet, with planted faults and their truth."""

from phm_platform.simulate.flights.fleet import Fleet, Flight
from phm_platform.simulate.flights.truth import EngineFault, OddFlight, OddTransient, Truth

__all__ = ["EngineFault", "Fleet", "Flight", "OddFlight", "OddTransient", "Truth"]
