"""Names, units and numbers as an engineer says them."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any, NamedTuple

from phm_platform.report.key_values import EXTREMES, KEY_VALUES
from phm_platform.report.units import Unit, Units
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.tables.flights.recordings import Samples

_SHORT_NAMES = {
    "reference_pct": "engine speed",
    "n1_pct": "N1",
    "n2_pct": "N2",
    "n3_pct": "N3",
    "rpm": "engine speed",
    "egt_degc": "EGT",
    "t3_degc": "T3",
    "cht_degc": "CHT",
    "tit_degc": "TIT",
    "epr": "EPR",
    "torque_pct": "torque",
    "torque_nm": "torque",
    "np_pct": "propeller speed",
    "rotor_pct": "rotor speed",
    "rotor_rpm": "rotor speed",
    "bleed_on": "bleed air",
    "anti_ice_on": "anti-ice",
}
_REGIMES = {"takeoff": "at take-off", "cruise": "in cruise"}


class Quantity(NamedTuple):
    """Its methods take values in the canonical unit, and give them in `unit`."""

    name: str
    unit: str = ""
    is_users: bool = False
    scale: float = 1.0
    offset: float = 0.0

    @property
    def title(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading

    @property
    def heading(self) -> str:
        return self.name if self.is_users else sentence(self.name)

    def level(self, values: Any) -> Any:
        """A reading, or an array of them."""
        return (values - self.offset) / self.scale

    def change(self, values: Any) -> Any:
        """A difference between readings, such as a residual, a margin or a scatter."""
        return values / self.scale

    def amount(self, value: float, *, signed: bool = False) -> str:
        """A reading with its unit; if `signed`, a change."""
        shown = self.change(value) if signed else self.level(value)
        return f"{number(shown, signed=signed)}\N{NO-BREAK SPACE}{self.unit}".rstrip()

    def size(self, change: float) -> str:
        """A change with its unit, and without its sign."""
        return self._replace(offset=0.0).amount(abs(change))


def _in_a_sentence(description: str) -> str:
    return description.rstrip(".").lower().replace("mach", "Mach")


CHANNELS = {
    column.name: Quantity(
        _SHORT_NAMES.get(column.name, _in_a_sentence(column.description)), column.unit or ""
    )
    for column in layout_of(Samples).columns
    if column.sql_type == "DOUBLE" and column.name not in ("t_s", "on_ground")
}


def quantity(variable: str, units: Units | None = None) -> Quantity:
    """What a channel, key value or snapshot variable is called. A user's own name is kept."""

    def in_unit_of(channel: str, name: str) -> Quantity:
        unit = (units or {}).get(channel) or Unit(CHANNELS[channel].unit)
        return Quantity(name, unit.name, False, unit.scale, unit.offset)

    if variable in CHANNELS:
        return in_unit_of(variable, CHANNELS[variable].name)
    if known := KEY_VALUES.get(variable):
        if known.unit not in CHANNELS:
            return Quantity(known.name, known.unit)
        found = in_unit_of(known.unit, known.name)
        if variable == "fuel_used_kg":
            is_hourly = found.unit.endswith("/h")
            return found._replace(unit=found.unit[:-2]) if is_hourly else Quantity(known.name, "kg")
        return found._replace(offset=0.0) if known.is_difference else found
    for prefix, words in EXTREMES.items():
        if (channel := variable.removeprefix(prefix)) in CHANNELS:
            return in_unit_of(channel, words.format(CHANNELS[channel].name))
    regime, _, rest = variable.partition("_")
    if regime in _REGIMES and rest in CHANNELS:
        return in_unit_of(rest, f"{CHANNELS[rest].name} {_REGIMES[regime]}")
    lagging = [name for name in CHANNELS if name.partition("_")[0] == regime]
    if rest == "delay_s" and lagging:
        return Quantity(f"{CHANNELS[lagging[0]].name} lag", "s")
    if variable == "flight_score":
        return Quantity("unusualness of the flight")
    return Quantity(variable, is_users=True)


def sentence(text: str) -> str:
    """With a capital."""
    return text[:1].upper() + text[1:]


def in_a_list(parts: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def first_few(names: Sequence[str], most: int | None = 3) -> str:
    others = len(names) - len(names[:most])
    return ", ".join(names[:most]) + (f" and {others:,} more" if others else "")


def number(value: float, *, signed: bool = False) -> str:
    """Three significant digits, and every digit before the point of a moderate number."""
    form = ",.0f" if 100 <= abs(value) < 1e12 else ".3g"
    return f"{value:{'+' if signed else ''}{form}}"


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def lasting(seconds: float) -> str:
    """Such as "0.25 s", "17 s" or "2 min 11 s"."""
    minutes, rest = divmod(round(seconds), 60)
    if seconds < 120:
        return f"{round(seconds, 2) if seconds < 10 else round(seconds):g}\N{NO-BREAK SPACE}s"
    return f"{minutes}\N{NO-BREAK SPACE}min {rest}\N{NO-BREAK SPACE}s"


def moment(instant: datetime | None) -> str:
    return instant.isoformat(" ", "minutes") if instant else ""


def dated_cycle(cycle: int, flown_at: datetime | None) -> str:
    return f"cycle {cycle}" + (f" ({flown_at.date()})" if flown_at else "")
