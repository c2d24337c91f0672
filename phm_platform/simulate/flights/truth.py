"""What is planted in a simulated fleet. None of it is written to the recordings."""

from dataclasses import dataclass

FAULT_KINDS = ("step", "drift", "lag")
ODD_FLIGHT_KINDS = ("go-arounds", "rejected take-offs", "throttle hunting", "air test")
ODD_TRANSIENT_KINDS = ("hesitation", "overshoot", "hot")


@dataclass(frozen=True)
class EngineFault:
    """A lasting change in one engine; `onset_cycle` is its first affected flight, from 1.

    ``"step"``: EGT, fuel flow and N2 rise at once, as with a bleed leak. ``"drift"``: EGT and
    fuel flow rise and N2 falls a little more on each flight, as with a deteriorating core.
    ``"lag"``: T3 and EGT follow the fan 3 s later than before.
    """

    engine_id: str
    kind: str
    onset_cycle: int


@dataclass(frozen=True)
class OddFlight:
    """A flight flown unlike the others, by all its engines."""

    flight_id: str
    kind: str


@dataclass(frozen=True)
class OddTransient:
    """A take-off acceleration of unusual shape, over ``[start_s, end_s)`` of one engine's flight.

    ``"hesitation"``: the fan hangs half-way. ``"overshoot"``: it passes its target and comes
    back. ``"hot"``: the fan is normal, but the temperatures overshoot.
    """

    flight_id: str
    engine_id: str
    kind: str
    start_s: float
    end_s: float


@dataclass(frozen=True)
class HotStart:
    """A start in which one engine's EGT peaks some 300 °C higher than usual."""

    flight_id: str
    engine_id: str


@dataclass(frozen=True)
class Wash:
    """From flight `cycle` on, the engine runs about 14 °C cooler and burns less."""

    engine_id: str
    cycle: int


@dataclass(frozen=True)
class Truth:
    """Everything planted in a fleet."""

    faults: tuple[EngineFault, ...]
    odd_flights: tuple[OddFlight, ...]
    odd_transients: tuple[OddTransient, ...]
    hot_starts: tuple[HotStart, ...] = ()
    washes: tuple[Wash, ...] = ()
