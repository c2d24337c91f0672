"""Conventions of known recorders that their files do not spell out."""

from collections.abc import Collection
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Dialect:
    """A family of recordings, recognised by channel names that occur together.

    Attributes
    ----------
    aliases
        Recorded name -> a name that says what it is; empty for a look-alike.
    units
        Canonical channel -> the unit in which it is recorded.
    states
        Canonical channel -> recorded code -> its meaning.
    """

    name: str = ""
    signature: frozenset[str] = frozenset()
    aliases: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    states: dict[str, dict[str, str]] = field(default_factory=dict)


_DIALECTS = (
    Dialect(
        "NASA DASHlink",
        frozenset({"PH", "PLA_1", "PLA_4", "N1_4", "FF_4"}),
        units={
            "egt_degc": "degC",
            "fuel_flow_kg_h": "lb/h",
            "throttle_deg": "deg",
            "oil_temp_degc": "degC",
            "oil_pressure_kpa": "psi",
            "vib1_ips": "in/s",
            "altitude_ft": "ft",
            "airspeed_kt": "kt",
            "tat_degc": "degC",
            "sat_degc": "degC",
            "static_pressure_kpa": "inHg",
        },
        states={
            "on_ground": {"0": "ground", "1": "air"},
            "flight_mode": {
                "1": "preflight",
                "2": "taxi",
                "3": "take-off",
                "4": "climb",
                "5": "cruise",
                "6": "descent",
                "7": "landing",
            },
        },
    ),
    Dialect(
        "TU Delft flight test",
        frozenset({"lh_engine_FMF", "lh_engine_fan_N1"}),
        units={"fuel_flow_kg_h": "lb/h"},
    ),
    Dialect(
        "Avidyne and JPI",
        frozenset({"E1", "E2", "E3", "E4", "C1", "C2", "C3", "C4"}),
        aliases={"T2": "", "CDT": ""}  # a turbocharger's temperatures
        | {
            f"{kind[0]}{n}": f"{kind} cylinder {n}" for kind in ("EGT", "CHT") for n in range(1, 10)
        },
    ),
    Dialect(
        "Dynon SkyView",
        frozenset({"RPM L", "RPM R", "Hobbs Time"}),
        aliases={"RPM R": "", "Fuel Flow 2": ""},  # a second pick-up, and the return line
    ),
)


def find_dialect(channel_names: Collection[str]) -> Dialect:
    """The dialect of a recording; an empty one if it is of no known family."""
    return next((d for d in _DIALECTS if d.signature.issubset(channel_names)), Dialect())
