"""Exploring a flight: any of its channels, down to single samples."""

import math

from starlette.exceptions import HTTPException
from starlette.responses import Response

from phm_platform.errors import UsageError
from phm_platform.report.blocks import Page, Plot, Section, page_path
from phm_platform.report.wording import clock, moment
from phm_platform.web.figures.flight import Window, flight_figure, groups_of
from phm_platform.web.visits import Visit

_USUAL = ("n1_pct", "torque_pct", "torque_nm", "rpm", "egt_degc", "cht_degc", "altitude_ft")
_MOST_PANELS = 12


def explore(visit: Visit) -> Response:
    edition, flight_id = visit.edition, visit.fields.get("id", "")
    if not (found := edition.rows("FROM flights WHERE flight_id = ?", flight_id)):
        raise HTTPException(404, f"There is no flight {flight_id!r}.")
    flight, groups = found.first, groups_of(edition, flight_id)
    asked = [name for name in dict.fromkeys(visit.fields.getlist("show")) if name in groups]
    shown = asked[:_MOST_PANELS] or [n for n in _USUAL if n in groups] or list(groups)[:1]
    query = "FROM flight_engines WHERE flight_id = ? ORDER BY position"
    engines = [row.engine_id for row in edition.rows(query, flight_id)]
    engine_id = visit.fields.get("engine", "")
    engine_id = engine_id if engine_id in engines else "".join(engines[:1])
    window = window_of(visit)
    if window.start_s >= max(flight.duration_s, 1):
        raise UsageError(f"The recording ends at {flight.duration_s:,.0f} s.")
    plot = Plot(
        flight_figure(edition, flight_id, [groups[name] for name in shown], window, engine_id),
        "As recorded, dropouts included. Drag over a stretch; double-click for the whole flight.",
    )
    start = f", {moment(flight.started_at)} UTC" if flight.started_at else ""
    summary = f"Aircraft {flight.aircraft_id}{start}, {clock(flight.duration_s)} long."
    tools = visit.part(
        "flight_explorer",
        flight_id=flight_id,
        page=page_path("flights", flight_id),
        groups=list(groups.values()),
        shown=shown,
        engines=engines,
        engine_id=engine_id,
        chosen=visit.fields,
    )
    return visit.show(Page(f"Flight {flight_id}", summary, [], [Section("Channels", plot)]), tools)


def window_of(visit: Visit) -> Window:
    start_s, end_s = visit.number("from") or 0.0, visit.number("to")
    if end_s is not None and end_s <= max(start_s, 0):
        raise UsageError("A stretch must end after it starts.")
    return Window(start_s, math.inf if end_s is None else end_s)
