"""Classes of phases, and departures from their tubes, in an engineer's words."""

from phm_platform.report.queries import Row
from phm_platform.report.units import Units
from phm_platform.report.wording import Quantity, lasting, number, quantity

_YARDSTICKS = {
    "class": "the usual range of such a move",
    "response": "its usual response to such a move",
    "shape": "the usual shape of such a move",
    "siblings": "the usual gap to the other engines",
}


def reference_quantity(channel: str) -> Quantity:
    """`reference_pct`, in a home whose reference is `channel`."""
    named = quantity(channel)
    return named if channel.endswith("_pct") else Quantity(named.name, "% of full")


def describe_departure(phase: Row, units: Units) -> str:
    """A row of `atypical_phases`, with the home's `reference`."""
    is_reference = phase.channel == "reference_pct"
    named = reference_quantity(phase.reference) if is_reference else quantity(phase.channel, units)
    side = "above" if phase.excess > 0 else "below"
    return (
        f"{named.heading} up to {named.size(phase.excess)} {side} {_YARDSTICKS[phase.comparison]}, "
        f"for {lasting(phase.outside_to_s - phase.outside_from_s)}."
    )


def describe_class(row: Row, follower: Quantity | None = None) -> str:
    """Such as "Rise 26 to 89 % in 12 s, mostly take-off", from a row of `phase_classes`."""
    if row.from_pct is None:
        return ""
    verb = "Rise" if row.kind == "A" else "Fall"
    name = f"{verb} {row.from_pct:.0f} to {row.to_pct:.0f} % in {row.duration_s:.0f} s"
    if (row.flight_mode_share or 0) > 0.5:
        name += f", mostly {row.flight_mode}"
    if follower and row.follower_stops:
        stops = " to ".join(number(follower.level(stop)) for stop in row.follower_stops)
        name += f"; {follower.name} {stops} {follower.unit}"
    return name
