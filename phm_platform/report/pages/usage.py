"""The section of an engine's page on how hard it is flown, beside the fleet."""

import numpy as np

from phm_platform.report.blocks import Plot, Section, Table, flight_link
from phm_platform.report.charts import BLUE, INK, Chart
from phm_platform.report.decimation import decimate
from phm_platform.report.queries import Data, Query
from phm_platform.report.wording import moment

_HARDEST = 3
_FEW_FLIGHTS = 12
_MOST_POINTS = 2000

QUERIES = {
    "usage": Query(
        """SELECT engine_id, flight_id, started_at, spool, equivalent_cycles,
            flight_id IN (FROM drawn) AS has_page
        FROM engine_usage JOIN flights USING (flight_id) WHERE kind IN ('flight', 'bench')
        QUALIFY spool = min(spool) OVER (PARTITION BY engine_id)""",
        "engine_id, started_at, flight_id",
        key="engine_id",
    ),
    # Rounded, so that one more flight in the fleet does not redraw every engine's page.
    "fleet_usage": Query("""
        SELECT spool, round(avg(equivalent_cycles), 2) AS mean,
            count(DISTINCT engine_id) AS n_engines
        FROM engine_usage JOIN flights USING (flight_id) WHERE kind IN ('flight', 'bench')
        GROUP BY spool"""),
}


def section(data: Data) -> Section:
    """Empty for an engine without recorded flights."""
    flights = data["usage"]
    if not len(flights):
        return Section("Usage")
    used, spool = flights["equivalent_cycles"], flights.first.spool
    fleet = data["fleet_usage"].where("spool", spool).first
    lead = f"A flight uses {used.mean():.2f} reference cycles on average"
    chart = Chart([220], "Recorded flight")
    whole = {"dtick": 1} if len(used) < _FEW_FLIGHTS else None
    panel = chart.panel("Reference cycles used", x=whole, y={"rangemode": "tozero"})
    kept = decimate(used, _MOST_POINTS)
    panel.dots(np.arange(1, len(used) + 1)[kept], used[kept], BLUE, "This engine")
    if fleet.n_engines > 1 and fleet.mean:
        lead += f", against {fleet.mean:.2f} in the fleet"
        panel.level(fleet.mean, INK, "The fleet's average")
    caption = (
        f"A reference cycle takes {spool.upper()} from rest to 100 % and back. A go-around adds "
        "most of one, and a reduced take-off uses less. This compares flights: it is no count "
        "against a part's certified life."
    )
    hardest = sorted(flights, key=lambda flight: -flight.equivalent_cycles)[:_HARDEST]
    rows = [
        [flight_link(f.flight_id, f.has_page, data.key), moment(f.started_at), f.equivalent_cycles]
        for f in hardest
    ]
    return Section(
        "Usage",
        Plot(chart.figure() if len(used) > 1 else None, caption),
        Table(["Hardest flights", "Start", "Reference cycles"], rows, is_plain=True),
        lead=f"{lead}.",
    )
