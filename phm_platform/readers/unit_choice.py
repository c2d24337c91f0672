"""Decide in which unit a channel was recorded, and say how that was decided."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from phm_platform.readers.dialects import Dialect
from phm_platform.readers.names import Meaning
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.quantities import VOCABULARY, Quantity
from phm_platform.readers.results import Channel, Floats
from phm_platform.readers.units import conversion, normalise

ASSUMED = "assumed"
_JUDGED = "judged from the values"

_AIR_TEMPERATURE = ((150, "degC"), (400, "K"), (np.inf, "degR"))
_SPOOL_SPEED = ((300, "%"), (np.inf, "rpm"))
# Where the possible units are far apart, a channel's high values tell which it is.
_BY_MAGNITUDE = {
    "n1_pct": _SPOOL_SPEED,
    "n2_pct": _SPOOL_SPEED,
    "n3_pct": _SPOOL_SPEED,
    "np_pct": _SPOOL_SPEED,
    "rotor_pct": ((135, "%"), (np.inf, "rpm")),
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
_SPOOLS = ("n1_pct", "n2_pct", "n3_pct")
_HIGHEST_FRACTION = 1.25
# Readings, in any usual unit, that only a running engine gives.
_RUNNING_ABOVE = {"egt_degc": 350, "airspeed_kt": 80, "mach": 0.2}
_PISTON_MONITOR_UNITS = {
    "egt_degc": "degF",
    "cht_degc": "degF",
    "tit_degc": "degF",
    "oil_temp_degc": "degF",
    "oil_pressure_kpa": "psi",
    "fuel_flow_kg_h": "gal/h",
}


class UnitChooser:
    """Chooses the units of one recording's channels, each in the light of the others."""

    def __init__(
        self, named: Sequence[tuple[Channel, Meaning]], dialect: Dialect, options: ReadOptions
    ) -> None:
        self.named = [(channel, meaning) for channel, meaning in named if not channel.states]
        self.dialect = dialect
        self.settings = {name.strip().casefold(): unit for name, unit in options.units.items()}
        names = {meaning.name for _, meaning in named}
        is_monitor = names & {"cht_degc", "manifold_pressure_kpa"} and not names & set(_SPOOLS)
        self.customary = _PISTON_MONITOR_UNITS if is_monitor else {}

    def choose(self, channel: Channel, meaning: Meaning) -> tuple[str, str]:
        """The unit, and its origin: the settings, the file, the name, the dialect or a guess."""
        quantity = VOCABULARY[meaning.name]
        if unit := self.settings.get(channel.name.casefold()) or self.settings.get(quantity.name):
            return unit, "from input.units"
        if quantity.name in _SPOOLS and self._spools_are_fractions:
            return "fraction", _JUDGED
        # Degrees of which scale? And "N1 RPM" is as often a percentage as it is a speed.
        vague = ("", {"degC": "deg", "%": "rpm"}.get(quantity.unit))
        for unit, origin in [
            (channel.unit, "from the file"),
            (meaning.unit, "from the name"),
            (self.dialect.units.get(quantity.name, ""), f"as in {self.dialect.name} files"),
        ]:
            if normalise(unit) not in vague:
                return unit, origin
        probe = _probe(channel)
        if quantity.name in _BY_MAGNITUDE:
            high = _high(probe, 0.95 if quantity.unit == "kPa" else 0.6)
            unit = next(unit for limit, unit in _BY_MAGNITUDE[quantity.name] if high < limit)
            return unit, ASSUMED if unit == "degC" else _JUDGED  # it might as well be Fahrenheit
        if quantity.name == "throttle_deg" and 0.1 < np.ptp(probe) < np.pi > probe[-1]:
            return "rad", _JUDGED
        return self.customary.get(quantity.name, quantity.unit), ASSUMED

    @staticmethod
    def fits(channel: Channel, quantity: Quantity, unit: str) -> bool:
        """False if many different readings are impossible in `unit`; a sentinel is only one."""
        scale, offset = conversion(unit, quantity.unit) or (1, 0)
        probe = _probe(channel)
        over = probe[probe * scale + offset > quantity.valid_range[1]]
        return len(over) < 0.2 * len(probe) or len(set(over.tolist())) < 3

    @cached_property
    def _spools_are_fractions(self) -> bool:
        """Garmin logs and spreadsheets hold 0.93 for 93 %, and still call the unit %.

        A stopped engine may read 1 % too, so something must show that this one runs.
        """
        telling = [(c, m.name) for c, m in self.named if m.name in (*_SPOOLS, *_RUNNING_ABOVE)]
        peaks = [(name, _high(_probe(channel), 0.95)) for channel, name in telling]
        if not 0.15 < max(peak for name, peak in peaks if name in _SPOOLS) <= _HIGHEST_FRACTION:
            return False
        signs = [peak > _RUNNING_ABOVE[name] for name, peak in peaks if name in _RUNNING_ABOVE]
        levels = (len(np.unique(_probe(c))) for c, name in telling if name in _SPOOLS)
        return any(signs) if signs else max(levels) > 20


def _probe(channel: Channel) -> Floats:
    """Up to a thousand values from all over a channel that has some, sorted."""
    probe = channel.values[:: 1 + len(channel.values) // 1000]
    probe = probe if np.isfinite(probe).any() else channel.values
    return np.sort(probe[np.isfinite(probe)])


def _high(probe: Floats, share: float) -> float:
    """Not the maximum, which may be an invalid word."""
    return float(probe[round(share * (len(probe) - 1))])
