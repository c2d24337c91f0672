"""What the overview tells of how the flights were flown."""

from collections import Counter

from phm_platform.display import counted
from phm_platform.report.blocks import Cell, Section, Table, Text, flight_link, link
from phm_platform.report.phase_wording import describe_departure
from phm_platform.report.queries import Data, Query, Row
from phm_platform.report.selection import N_LISTED
from phm_platform.report.units import units_of
from phm_platform.report.wording import clock, in_a_list, moment, sentence
from phm_platform.warehouse.tables.flights.summaries import FLYING_EVENTS

NOTED_EVENTS = f"""
    SELECT flight_id, list(name ORDER BY start_s, name) AS events FROM (
        SELECT DISTINCT flight_id, name, start_s FROM flight_events
        WHERE name IN {(*FLYING_EVENTS, "touch-and-go")}
    ) GROUP BY flight_id"""

QUERIES = {
    "unusual": Query(
        f"""SELECT rank, flight_id, engine_id, started_at, events, move,
            flight_id IN (FROM drawn) AS has_page
        FROM (FROM flight_ranking WHERE is_unusual ORDER BY rank LIMIT {N_LISTED})
        LEFT JOIN ({NOTED_EVENTS}) USING (flight_id)
        LEFT JOIN (
            SELECT flight_id, engine_id, first(description ORDER BY rarity DESC, start_s) AS move
            FROM rare_moves GROUP BY ALL
        ) USING (flight_id, engine_id)""",
        "rank",
    ),
    "eventful": Query(
        f"""SELECT flight_id, started_at, events, flight_id IN (FROM drawn) AS has_page
        FROM ({NOTED_EVENTS}) JOIN flights USING (flight_id)
        WHERE list_has_any(events, {list(FLYING_EVENTS)})
        ORDER BY started_at DESC, flight_id LIMIT {N_LISTED}""",
        "started_at DESC, flight_id",
    ),
    "atypical": Query(
        f"""SELECT *, flight_id IN (FROM drawn) AS has_page
        FROM (SELECT DISTINCT ON (flight_id) * FROM atypical_phases ORDER BY rank)
        JOIN flight_engines USING (flight_id, engine_id) ORDER BY rank LIMIT {N_LISTED}""",
        "rank",
    ),
}


def name_events(events: list[str] | None) -> str:
    """Such as "2 rejected take-offs and 1 go-around"."""
    counts = [counted(n, name) for name, n in Counter(events or ()).items()]
    return in_a_list(counts).replace("-gos", "-goes")


def flights_section(data: Data) -> Section:
    def row(flight: Row, engine_id: str, why: str) -> list[Cell | str | None]:
        told = f"{name_events(flight.events)}." if flight.events else why
        return [
            flight_link(flight.flight_id, flight.has_page, engine_id),
            moment(flight.started_at),
            told,
        ]

    totals, listed = data["totals"].first, set(data["unusual"]["flight_id"])
    unusual = [
        row(flight, flight.engine_id, flight.move and f"Its rarest move: {flight.move}.")
        for flight in data["unusual"]
    ]
    eventful = [
        row(flight, "", "") for flight in data["eventful"] if flight.flight_id not in listed
    ]
    caption = (
        f"{totals.n_unusual:,} of {counted(totals.n_flights, 'flight')}, the most unusual first. "
        "This is about how the aircraft was used, not about engine health."
    )
    none = "No flight was flown unlike the others." if totals.n_scored > 1 else ""
    columns = ["Flight", "Start (UTC)"]
    return Section(
        "Unusual flights" if unusual else "Flights",
        Table([*columns, "Why"], unusual, caption, is_plain=True) or Text(none),
        Table([*columns, "Events"], eventful, "The latest with an event of note.", is_plain=True),
    )


def phases_section(data: Data) -> Section:
    rows = [
        [
            flight_link(phase.flight_id, phase.has_page, phase.engine_id),
            link("engines", phase.engine_id),
            Cell(clock(phase.start_s), phase.start_s),
            sentence(phase.during or ""),
            describe_departure(phase, units_of(data)),
        ]
        for phase in data["atypical"]
    ]
    caption = (
        "Changes of power in which an engine strayed furthest from what is usual; the worst of "
        "each flight, the worst first."
    )
    columns = ["Flight", "Engine", "At", "During", "What happened"]
    return Section("Atypical phases", Table(columns, rows, caption, is_plain=True))
