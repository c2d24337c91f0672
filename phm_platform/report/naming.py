"""What the engines' pages and figures call variables, systems and modules."""

from collections.abc import Callable
from string import hexdigits

from phm_platform.report.queries import Data, Query, Row
from phm_platform.report.units import UNITS, units_of
from phm_platform.report.wording import Quantity, quantity

Namer = Callable[[str], Quantity]

_LONGEST_ID = 20

SYSTEMS = {"gas_path": "Gas path", "vibration": "Vibration", "oil": "Oil", "other": "Other"}
QUERIES = {
    "units": UNITS,
    "labels": Query("""
        SELECT DISTINCT ON (variable) variable, label, unit FROM snapshot_columns
        ORDER BY variable, phase, name"""),
}


def namer(data: Data) -> Namer:
    """Like `quantity`, but a column of added reports goes by what it was recognised as."""
    units = units_of(data)
    labels = {
        row.variable: Quantity(row.label, (row.unit or "").replace("deg", "°"), is_users=True)
        for row in data["labels"]
    }

    def name(variable: str) -> Quantity:
        if " + " in variable:  # one sensor, watched in several phases as one
            parts = [*map(name, variable.split(" + "))]
            return parts[0]._replace(name=" and ".join(p.heading for p in parts), is_users=True)
        known = quantity(variable, units)
        return labels.get(variable, known) if known.is_users else known

    return name


def changes(episode: Row, name: Namer) -> list[str]:
    """Such as "Take-off EGT +12.1 °C", the clearest first."""
    return [
        f"{each.heading} {change:.2g} times as noisy"
        if episode.kind == "scatter"
        else f"{each.heading} {each.amount(change, signed=True)}"
        for each, change in zip(map(name, episode.variables), episode.changes, strict=True)
    ]


def short_id(name: str) -> str:
    """Only a hash is known by its start: other long names may differ at their end alone."""
    return shortened(name) if set(name) <= set(hexdigits) else name


def shortened(name: str) -> str:
    """Its start, where there is room for no more."""
    return name if len(name) <= _LONGEST_ID else f"{name[:8]}…"


def module_name(module: str) -> str:
    return module.upper() if len(module) == 3 and module != "fan" else module


def life_end(module: str | None) -> str:
    """What ends a life: "the HPT shop visit"."""
    return (
        "removal" if module in (None, "engine") else f"the {module_name(module or '')} shop visit"
    )
