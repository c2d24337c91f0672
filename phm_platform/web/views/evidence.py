"""A figure of what raised an alert."""

from collections.abc import Mapping
from typing import NamedTuple

from phm_platform.report.blocks import Plot
from phm_platform.report.queries import Row
from phm_platform.warehouse.tables.flights.summaries import ENGINE_EVENTS
from phm_platform.web.figures.engine import engine_figure, variables_of
from phm_platform.web.figures.flight import Window, flight_figure, groups_of
from phm_platform.web.views.telemetry import event_plot, find_events, verdict_choices
from phm_platform.web.visits import Visit, address

_AROUND_S = 90
_MOST_PANELS = 3
_PLACES = """
    FROM (
        SELECT 'exceedance' AS origin, flight_id, engine_id, start_s, end_s, [channel] AS shown
        FROM exceedances UNION ALL
        SELECT 'telemetry', flight_id, engine_id, start_s, end_s, channels
        FROM flight_telemetry_events UNION ALL
        SELECT 'event', flight_id, engine_id, start_s, end_s, ['egt_degc', 'n2_pct']
        FROM flight_events WHERE list_contains(?, name)
    ) WHERE origin = ? AND flight_id = ? AND engine_id = ? ORDER BY start_s
"""


class Evidence(NamedTuple):
    plot: Plot = Plot(None, "")
    explorer: str = ""
    """The address at which to look further."""
    verdicts: Mapping[str, str] = {}
    """The verdicts that can be given, where they are not free text."""


def find_evidence(visit: Visit, alert: Row) -> Evidence:
    if alert.source:
        return _of_source(visit, alert)
    if alert.origin in ("trend", "margin", "silence"):
        return _of_engine(visit, alert)
    return _of_flight(visit, alert)


def _of_source(visit: Visit, alert: Row) -> Evidence:
    if not (events := find_events(visit, alert.event_ids)):
        return Evidence()
    explorer = address("/explore/telemetry", source=alert.source)
    return Evidence(event_plot(visit, events.first), explorer, verdict_choices(events.first))


def _of_engine(visit: Visit, alert: Row) -> Evidence:
    edition, engine_id = visit.edition, alert.engine_id
    query = "FROM alarm_episodes WHERE engine_id = ? AND first_cycle = ?"
    episodes = edition.rows(query, engine_id, alert.cycle)
    known = variables_of(edition, engine_id)
    moved = [name for episode in episodes for name in episode.variables if name in known]
    shown = (moved or list(known)[:1])[:_MOST_PANELS]
    figure = engine_figure(edition, engine_id, [known[name] for name in shown], ["sister", "fleet"])
    plot = Plot(figure, "Corrected for flight conditions, beside the sister engine and the fleet.")
    return Evidence(plot, address("/explore/engine", id=engine_id, show=shown))


def _of_flight(visit: Visit, alert: Row) -> Evidence:
    edition, flight_id = visit.edition, alert.flight_id
    places = edition.rows(_PLACES, list(ENGINE_EVENTS), alert.origin, flight_id, alert.engine_id)
    if not places:
        return Evidence()
    window = Window(max(places.first.start_s - _AROUND_S, 0), places.last.end_s + _AROUND_S)
    groups = groups_of(edition, flight_id)
    named = dict.fromkeys(name.replace("_spread", "") for place in places for name in place.shown)
    shown = [name for name in named if name in groups][:_MOST_PANELS]
    figure = flight_figure(edition, flight_id, [groups[n] for n in shown], window, alert.engine_id)
    span = ("from", window.start_s), ("to", window.end_s)
    explorer = address("/explore/flight", *span, id=flight_id, engine=alert.engine_id, show=shown)
    return Evidence(Plot(figure, f"Flight {flight_id}, as recorded."), explorer)
