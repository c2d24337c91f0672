"""The units that pages show. Tables always hold the canonical ones."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from phm_platform.report.queries import Data, Query
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.tables.flights.recordings import Samples

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


class Unit(NamedTuple):
    """The canonical value is ``scale * shown + offset``."""

    name: str
    scale: float = 1.0
    offset: float = 0.0


Units = Mapping[str, Unit]
"""By channel. A channel that is left out is shown in its canonical unit."""

UNITS = Query("FROM display_units")
"""A page that converts has this among its queries, as "units"."""

_US = {
    "°C": Unit("°F", 5 / 9, -160 / 9),
    "kPa": Unit("psi", 6.894757293),
    "kg/h": Unit("lb/h", 0.45359237),
    "N m": Unit("lbf ft", 1.3558179483),
}
_INCHES_OF_MERCURY = Unit("inHg", 3.386389)
_READ_IN_MERCURY = ("manifold_pressure_kpa", "static_pressure_kpa")
_RECORDED = """
INSERT INTO display_units
SELECT DISTINCT ON (canonical) canonical, replace(read_unit, 'deg', '°'), scale, "offset"
FROM (
    SELECT canonical, read_unit, scale, "offset", count(*) AS n_channels FROM raw_channels
    WHERE canonical IN (SELECT unnest(?)) AND read_unit IS NOT NULL GROUP BY ALL
)
ORDER BY canonical, n_channels DESC, read_unit, scale
"""
_CONVERTED = (*_US, "in/s", "ft", "kt")


def units_of(data: Data) -> Units:
    return {row.channel: Unit(row.unit, row.scale, row.shift) for row in data["units"]}


def choose_units(db: "DuckDBPyConnection", system: str) -> None:
    """Create the table `display_units`, for the `system` "recorded", "metric" or "us"."""
    db.execute(
        "CREATE TEMP TABLE display_units "
        "(channel VARCHAR, unit VARCHAR, scale DOUBLE, shift DOUBLE)"
    )
    if system == "recorded":  # where recorders differ, that of most flights
        db.execute(
            _RECORDED, [[c.name for c in layout_of(Samples).columns if c.unit in _CONVERTED]]
        )
    elif system == "us":
        chosen = {c.name: _US[c.unit] for c in layout_of(Samples).columns if c.unit in _US}
        chosen |= dict.fromkeys(_READ_IN_MERCURY, _INCHES_OF_MERCURY)
        rows = [(channel, *unit) for channel, unit in chosen.items()]
        db.executemany("INSERT INTO display_units VALUES (?, ?, ?, ?)", rows)
