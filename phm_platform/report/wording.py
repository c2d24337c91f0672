"""Names, units and numbers as an engineer says them."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from phm_platform.report.queries import Row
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
}
_REGIMES = {"takeoff": "at take-off", "cruise": "in cruise"}
_CHANGES = {"step": "Sudden shift", "drift": "Drift", "scatter": "More scatter"}
_NAMED_VARIABLES = 3


class Quantity(NamedTuple):
    name: str
    unit: str = ""
    is_users: bool = False

    @property
    def title(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading

    @property
    def heading(self) -> str:
        return self.name if self.is_users else _capital(self.name)

    def amount(self, value: float, *, signed: bool = False) -> str:
        return f"{number(value, signed=signed)}\N{NO-BREAK SPACE}{self.unit}".rstrip()


def _in_a_sentence(description: str) -> str:
    return description.rstrip(".").lower().replace("mach", "Mach")


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


CHANNELS = {
    column.name: Quantity(
        _SHORT_NAMES.get(column.name, _in_a_sentence(column.description)), column.unit or ""
    )
    for column in layout_of(Samples).columns
    if column.sql_type == "DOUBLE" and column.name not in ("t_s", "on_ground")
}
_CHANNEL_PATTERN = re.compile(rf"\b({'|'.join(name for name in CHANNELS if '_' in name)})\b")


_SECONDS_PATTERN = re.compile(r"from (-?\d+) to (\d+) s$")


def quantity(variable: str) -> Quantity:
    """What a channel or a snapshot variable is called. A user's own name is left as it is."""
    if variable in CHANNELS:
        return CHANNELS[variable]
    regime, _, rest = variable.partition("_")
    if regime in _REGIMES and rest in CHANNELS:
        return Quantity(f"{CHANNELS[rest].name} {_REGIMES[regime]}", CHANNELS[rest].unit)
    lagging = [name for name in CHANNELS if name.partition("_")[0] == regime]
    if rest == "delay_s" and lagging:
        return Quantity(f"{CHANNELS[lagging[0]].name} lag", "s")
    if variable == "flight_score":
        return Quantity("unusualness of the flight")
    return Quantity(variable, is_users=True)


def sentence(text: str) -> str:
    """A reason that the pipeline worded, with a capital, channels by name and clock times."""
    text = _CHANNEL_PATTERN.sub(lambda found: CHANNELS[found.group()].name, text)
    return _capital(_SECONDS_PATTERN.sub(_as_clock, text))


def _as_clock(found: re.Match[str]) -> str:
    return f"from {clock(max(int(found[1]), 0))} to {clock(int(found[2]))}"


def describe_alarm(episode: Row, *, in_full: bool = False) -> str:
    """Such as "Drift: EGT in cruise +12.1 °C. Could be: bleed leakage"."""
    changes = [
        f"{each.name} {change:.2g} times as noisy"
        if episode.kind == "scatter"
        else f"{each.name} {each.amount(change, signed=True)}"
        for each, change in zip(map(quantity, episode.variables), episode.changes, strict=True)
    ]
    listed = ", ".join if in_full else first_few
    matches = f" Could be: {listed(episode.signatures)}." if episode.signatures else ""
    return f"{_CHANGES[episode.kind]}: {listed(changes)}.{matches}"


def first_few(names: Sequence[str]) -> str:
    others = len(names) - _NAMED_VARIABLES
    return ", ".join(names[:_NAMED_VARIABLES]) + (f" and {others:,} more" if others > 0 else "")


def number(value: float, *, signed: bool = False) -> str:
    """Three significant digits, and every digit before the point of a moderate number."""
    form = ",.0f" if 100 <= abs(value) < 1e12 else ".3g"
    return f"{value:{'+' if signed else ''}{form}}"


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def moment(instant: datetime | None) -> str:
    return instant.isoformat(" ", "minutes") if instant else ""


def dated_cycle(cycle: int, flown_at: datetime | None) -> str:
    return f"cycle {cycle}" + (f" ({flown_at.date()})" if flown_at else "")
