"""What an engine's page tells of its recorded flights."""

from collections.abc import Iterator
from functools import partial

from phm_platform.display import counted
from phm_platform.report.blocks import Cell, Plot, Section, Table, Tile, flight_link
from phm_platform.report.pages.flights import findings
from phm_platform.report.pages.flights.summary import event_cell
from phm_platform.report.plots import key_values as plots
from phm_platform.report.queries import Data, Query
from phm_platform.report.units import UNITS, units_of
from phm_platform.report.wording import clock, moment
from phm_platform.warehouse.tables.flights.summaries import ENGINE_EVENTS

_MOST_ROWS = 200
_own = partial(Query, key="engine_id")
_latest = f"QUALIFY row_number() OVER (PARTITION BY engine_id ORDER BY {{}}) <= {_MOST_ROWS}".format
_LATEST_FIRST = "started_at DESC, flight_id, start_s"

QUERIES = {
    "units": UNITS,
    "observations": _own(findings.OBSERVATIONS, f"engine_id, {findings.BY_PLACE}"),
    "exceedances": _own(
        f"""SELECT *, count(*) OVER (PARTITION BY engine_id) AS n_all
        FROM ({findings.EXCEEDANCES}) {_latest(f"{_LATEST_FIRST}, rule")}""",
        f"engine_id, {_LATEST_FIRST}, rule",
    ),
    "engine_events": _own(
        f"""SELECT e.*, started_at, flight_id IN (FROM drawn) AS has_page
        FROM flight_events AS e JOIN flights USING (flight_id)
        WHERE name IN {ENGINE_EVENTS} {_latest(f"{_LATEST_FIRST}, name")}""",
        f"engine_id, {_LATEST_FIRST}, name",
    ),
    "totals": _own("FROM engine_totals"),
    "key_values": _own(
        f"""SELECT engine_id, quantity, cylinder, cycle, value
        FROM (FROM flight_summaries UNION ALL BY NAME FROM cylinder_summaries)
        JOIN engine_cycles USING (engine_id, flight_id)
        WHERE quantity IN {plots.OF_ENGINE} AND cylinder IS NULL
            OR quantity IN {plots.OF_CYLINDERS} AND cylinder IS NOT NULL"""
    ),
}


def tiles(data: Data) -> Iterator[Tile]:
    """Its cycles and hours since new, and its exceedances."""
    for totals in data["totals"]:
        counts = []
        if totals.cycles_since_new is not None:
            counts.append(counted(totals.cycles_since_new, "cycle"))
        if totals.hours_since_new is not None:
            counts.append(f"{totals.hours_since_new:,.0f} h")
        missing = f"{counted(totals.n_missing, 'flight')} not received" if totals.n_missing else ""
        if counts:
            yield Tile("Since new", ", ".join(counts), missing)
        else:
            yield Tile("Flown here", f"{totals.flown_hours:,.1f} h", "its earlier past is unknown")
    for latest in data["exceedances"].head(1):
        note = f"the latest on {latest.started_at.date()}" if latest.started_at else ""
        yield Tile("Exceedances", f"{latest.n_all:,}", note, "alarm")


def findings_sections(data: Data) -> list[Section]:
    """What stands out, and each exceedance and engine event: for the top of the page."""
    units = units_of(data)
    observed = findings.observation_table(data["observations"], units, with_engine=False)
    caption = "The latest first."
    exceeded = findings.exceedance_table(
        data["exceedances"], units, of_flight=False, caption=caption
    )
    events = [
        [
            event_cell(event.name),
            flight_link(event.flight_id, event.has_page, data.key),
            moment(event.started_at),
            Cell(clock(event.start_s), event.start_s),
        ]
        for event in data["engine_events"]
    ]
    return [
        Section("Worth a look", observed, lead=findings.NOT_A_DIAGNOSIS),
        Section(
            "Exceedances and events",
            exceeded,
            Table(["Event", "Flight", "Start (UTC)", "At"], events),
        ),
    ]


def key_value_section(data: Data) -> Section:
    caption = (
        "Read from each flight at the recorded rate. Take-off EGT is brought to a 30 °C day, and a "
        "gap to the sister engines or to the other cylinders is free of the weather."
    )
    return Section("Key values, flight by flight", Plot(plots.trends(data), caption))
