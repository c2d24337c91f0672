"""Decide in which unit a channel was recorded, and say how that was decided."""

import numpy as np

from phm_platform.readers.dialects import Dialect
from phm_platform.readers.names import Meaning
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.quantities import QUANTITIES
from phm_platform.readers.results import Channel
from phm_platform.readers.units import normalise

ASSUMED = "assumed"

_AIR_TEMPERATURE = ((150, "degC"), (400, "K"), (np.inf, "degR"))
_SPOOL_SPEED = ((300, "%"), (np.inf, "rpm"))
# Where the possible units are far apart, a channel's high values tell which it is.
_BY_MAGNITUDE = {
    "n1_pct": _SPOOL_SPEED,
    "n2_pct": _SPOOL_SPEED,
    "n3_pct": _SPOOL_SPEED,
    "tat_degc": _AIR_TEMPERATURE,
    "sat_degc": _AIR_TEMPERATURE,
    "manifold_pressure_kpa": ((60, "inHg"), (300, "kPa"), (np.inf, "hPa")),
    "static_pressure_kpa": (
        (2, "bar"),
        (16, "psi"),
        (33, "inHg"),
        (120, "kPa"),
        (1200, "hPa"),
        (np.inf, "Pa"),
    ),
}


def choose_unit(
    channel: Channel, meaning: Meaning, dialect: Dialect, options: ReadOptions
) -> tuple[str, str]:
    """The unit, and its origin: the settings, the file, the name, the dialect or a guess."""
    quantity = QUANTITIES[meaning.name]
    settings = {name.strip().casefold(): unit for name, unit in options.units.items()}
    stated = normalise(channel.unit)
    is_vague = stated == "deg" and quantity.unit == "degC"  # degrees of which scale?
    for unit, origin in [
        (settings.get(channel.name.casefold()) or settings.get(quantity.name), "from input.units"),
        (channel.unit if stated and not is_vague else "", "from the file"),
        (meaning.unit, "from the name"),
        (dialect.units.get(quantity.name), f"as in {dialect.name} files"),
    ]:
        # "N1 RPM" is as often a percentage of the rated speed as it is a speed.
        is_doubtful = normalise(unit or "") == "rpm" and quantity.unit == "%"
        if unit and (not is_doubtful or origin == "from input.units"):
            return unit, origin
    probe = channel.values[:: 1 + len(channel.values) // 1000]
    probe = probe[np.isfinite(probe)]
    if quantity.name in _BY_MAGNITUDE and len(probe):
        # Not the maximum, which may be an invalid word.
        high = np.percentile(probe, 95 if quantity.unit == "kPa" else 60)
        unit = next(unit for limit, unit in _BY_MAGNITUDE[quantity.name] if high < limit)
        return unit, "judged from the values"
    if quantity.name == "throttle_deg" and len(probe) and 0.1 < np.ptp(probe) < np.pi > probe.max():
        return "rad", "judged from the values"
    return quantity.unit, ASSUMED
