"""Decide in which unit a channel was recorded, and say how that was decided."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from phm_platform.readers.makes import Make
from phm_platform.readers.names import Meaning
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.physics import air_units
from phm_platform.readers.probes import glance
from phm_platform.readers.quantities import VOCABULARY, Quantity
from phm_platform.readers.results import Channel
from phm_platform.readers.units import common_conversion, normalise, symbol

ASSUMED = "assumed"
JUDGED = "judged from the values"
SET = "from input.units"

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
_PISTON_TEMPERATURES = ("egt_degc", "cht_degc", "tit_degc", "oil_temp_degc")
_PISTON_MONITOR_UNITS = {"oil_pressure_kpa": "psi", "fuel_flow_kg_h": "gal/h"}
_POWER_RPM, _COOLEST_EGT_AT_POWER_DEGF = 2000, 950


class UnitChooser:
    """Chooses the units of one recording's channels, each in the light of the others."""

    def __init__(
        self,
        named: Sequence[tuple[Channel, Meaning]],
        make: Make,
        options: ReadOptions,
        is_piston: bool,
    ) -> None:
        self.named = [(channel, meaning) for channel, meaning in named if not channel.states]
        self.make = make
        self.settings = {name.strip().casefold(): unit for name, unit in options.units.items()}
        self.declared = {name.casefold(): unit for name, unit in make.units.items()}
        names = {meaning.name for _, meaning in named}
        self.is_monitor = bool(names & {"cht_degc", "manifold_pressure_kpa"}) and is_piston

    def choose(self, channel: Channel, meaning: Meaning) -> tuple[str, str]:
        """The unit, and its origin: the settings, the file, the name, the make or a guess."""
        quantity, stated = VOCABULARY[meaning.name], self._stated(channel, meaning)
        if stated and stated[1] == SET:
            return stated
        if quantity.unit == "%" and self._is_fraction(channel, stated):
            return "fraction", JUDGED
        if stated:
            return stated
        if quantity.name in _BY_MAGNITUDE:
            high = _high(channel, 0.95 if quantity.unit == "kPa" else 0.6)
            unit = next(unit for limit, unit in _BY_MAGNITUDE[quantity.name] if high < limit)
            if unit != "degC":  # which might as well be Fahrenheit
                return unit, JUDGED
        if quantity.name == "throttle_deg":
            probe = glance(channel)
            return ("rad", JUDGED) if 0.1 < np.ptp(probe) < np.pi > probe[-1] else ("deg", ASSUMED)
        if quantity.name in ("sat_degc", "altitude_ft") and self._air_units:
            return self._air_units[quantity.name == "altitude_ft"], ASSUMED
        if self.is_monitor and quantity.name in _PISTON_TEMPERATURES:
            return self._piston_scale, ASSUMED
        customary = _PISTON_MONITOR_UNITS if self.is_monitor else {}
        return customary.get(quantity.name, quantity.unit), ASSUMED

    def fits(self, channel: Channel, meaning: Meaning, unit: str) -> bool:
        """Whether a guessed unit can be right. A recording's spools are all in one kind of unit."""
        if meaning.name not in _SPOOLS:
            return _is_in_range(channel, VOCABULARY[meaning.name], unit)
        return unit != "%" or self._bare_spools_fit

    @cached_property
    def _bare_spools_fit(self) -> bool:
        bare = [(c, m) for c, m in self.named if m.name in _SPOOLS and not self._stated(c, m)]
        return all(
            _high(c, 0.6) >= _SPOOL_SPEED[0][0] or _is_in_range(c, VOCABULARY[m.name], "%")
            for c, m in bare
        )

    def _stated(self, channel: Channel, meaning: Meaning) -> tuple[str, str] | None:
        key = channel.name.casefold()
        if unit := self.settings.get(key) or self.settings.get(meaning.name):
            return unit, SET
        # Degrees of which scale? And "N1 RPM" is as often a percentage as it is a speed.
        vague = ("", {"degC": "deg", "%": "rpm"}.get(VOCABULARY[meaning.name].unit))
        declared = self.declared.get(key) or self.declared.get(meaning.name, "")
        for unit, origin in [(channel.unit, "from the file"), (meaning.unit, "from the name")]:
            if normalise(unit) not in vague:
                return unit, origin
        return (declared, f"as in {self.make.name} files") if declared else None

    def _best(self, name: str) -> tuple[Channel, Meaning] | None:
        found = (pair for pair in self.named if pair[1].name == name)
        return min(found, key=lambda pair: (pair[1].rank, pair[0].name), default=None)

    @cached_property
    def _air_units(self) -> tuple[str, str] | None:
        """Those of static air temperature and altitude, if the atmosphere settles them."""
        air, altitude = self._best("sat_degc"), self._best("altitude_ft")
        if not air or _high(air[0], 0.6) >= _AIR_TEMPERATURE[0][0]:
            return None
        scale, length = self._stated(*air), altitude and self._stated(*altitude)
        given = scale and symbol(scale[0], "degC"), length and symbol(length[0], "ft")
        if given[0] not in (None, "degC", "degF") or given[1] not in (None, "ft", "m"):
            return None
        return air_units(air[0], altitude[0] if altitude else None, *given)

    @cached_property
    def _piston_scale(self) -> str:
        """Monitors use Fahrenheit, unless the exhaust is then too cool for an engine at power."""
        exhausts = [_high(c, 0.9) for c, m in self.named if m.name == "egt_degc"]
        speeds = [_high(c, 0.8) for c, m in self.named if m.name == "rpm"]
        is_cool = (
            500 < np.median([e for e in exhausts if e > 500] or [0]) < _COOLEST_EGT_AT_POWER_DEGF
        )
        return "degC" if is_cool and max(speeds, default=0) > _POWER_RPM else "degF"

    def _is_fraction(self, channel: Channel, stated: tuple[str, str] | None) -> bool:
        """Garmin logs and spreadsheets hold 0.93 for 93 %, and still call the unit %."""
        if stated and not common_conversion(stated[0], "%"):
            return False
        return self._spools_are_fractions and _high(channel, 0.95) <= _HIGHEST_FRACTION

    @cached_property
    def _spools_are_fractions(self) -> bool:
        """A stopped engine may read 1 % too, so something must show that this one runs."""
        spools = [channel for channel, meaning in self.named if meaning.name in _SPOOLS]
        if not 0.15 < max((_high(c, 0.95) for c in spools), default=0) <= _HIGHEST_FRACTION:
            return False
        signs = [
            _high(channel, 0.95) > _RUNNING_ABOVE[meaning.name]
            for channel, meaning in self.named
            if meaning.name in _RUNNING_ABOVE
        ]
        return any(signs) if signs else max(len(np.unique(glance(c))) for c in spools) > 20


def _is_in_range(channel: Channel, quantity: Quantity, unit: str) -> bool:
    """False if many readings are impossible in `unit`, unless they are a sentinel's.

    A sentinel is a single value, and is reached by a jump.
    """
    if not (factors := common_conversion(unit, quantity.unit)):
        return True  # it becomes another quantity, or goes through the fuel's density
    scale, offset = factors
    limit = (quantity.valid_range[1] - offset) / scale
    probe = glance(channel)
    if probe[-1] <= limit or len(over := probe[probe > limit]) < 0.2 * len(probe):
        return True
    crossings = np.abs(np.diff(channel.values))[np.diff(channel.values > limit)]
    is_gradual = len(crossings) > 0 and np.nanmedian(crossings) * scale <= (quantity.max_rate or 0)
    return len(set(over.tolist())) < 3 and not is_gradual


def _high(channel: Channel, share: float) -> float:
    """Not the maximum, which may be an invalid word."""
    probe = glance(channel)
    return float(probe[round(share * (len(probe) - 1))])
