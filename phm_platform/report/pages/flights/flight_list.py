"""The list of flights."""

from phm_platform.display import counted
from phm_platform.report.blocks import Cell, Page, PageKind, Section, Table, flight_link
from phm_platform.report.queries import Data, Query, Row
from phm_platform.report.units import UNITS, units_of
from phm_platform.report.wording import clock, moment, quantity, sentence
from phm_platform.warehouse.tables.flights.summaries import ROUTINE_EVENTS

KINDS = {
    "flight": "",
    "partial": "Part of a flight",
    "ground": "Ground run",
    "bench": "No altitude or airspeed",
}

_LATEST_FIRST = "started_at DESC, flight_id"
_MOST_LISTED = 2000

QUERIES = {
    "units": UNITS,
    "flights": Query(
        f"""SELECT flights.*, engine_id, score, is_unusual, flight_id IN (FROM drawn) AS has_page,
            egt_degc, notes, count(*) OVER () AS n_all
        FROM flights LEFT JOIN flight_ranking USING (flight_id)
        LEFT JOIN (
            SELECT flight_id, max(value) AS egt_degc FROM flight_summaries
            WHERE quantity = 'max_egt_degc' GROUP BY flight_id
        ) USING (flight_id)
        LEFT JOIN (
            SELECT flight_id, list(DISTINCT note ORDER BY note) AS notes FROM (
                SELECT flight_id, rule AS note FROM exceedances
                UNION ALL SELECT flight_id, name FROM flight_events
                WHERE name NOT IN {ROUTINE_EVENTS}
            ) GROUP BY flight_id
        ) USING (flight_id)
        QUALIFY row_number() OVER (ORDER BY flights.{_LATEST_FIRST}) <= {_MOST_LISTED}
            OR is_unusual OR notes IS NOT NULL""",
        _LATEST_FIRST,
    ),
}


def score_cell(flight: Row) -> Cell | None:
    if flight.score is None:
        return None
    if flight.is_unusual:
        return Cell(f"{flight.score:.1f} unusual", flight.score, tone="watch")
    return Cell(f"{flight.score:.1f}", flight.score)


def draw(data: Data) -> Page:
    flights, egt = data["flights"], quantity("max_egt_degc", units_of(data))
    rows = [
        [
            flight_link(flight.flight_id, flight.has_page, flight.engine_id),
            flight.aircraft_id,
            moment(flight.started_at),
            Cell(clock(flight.duration_s), flight.duration_s),
            None if flight.egt_degc is None else round(egt.level(flight.egt_degc)),
            sentence(", ".join(filter(None, [KINDS.get(flight.kind), *(flight.notes or ())]))),
            score_cell(flight),
            flight.source_file,
        ]
        for flight in flights
    ]
    summary = f"{counted(flights.first.n_all, 'flight')}, the latest first."
    if len(flights) < flights.first.n_all:
        summary += (
            f" Beyond the latest {_MOST_LISTED:,}, only those of note; phm sql lists them all."
        )
    if not flights["has_page"].all():
        summary += " The flagged ones have a page; for another, run: phm report --flight ID"
    columns = ["Flight", "Aircraft", "Start (UTC)", "Length", egt.title, "Note", "Score", "File"]
    caption = "The higher the score, the less the flight was flown like the others."
    return Page("Flights", summary, [], [Section("All flights", Table(columns, rows, caption))])


FLIGHT_LIST = PageKind("flights", "SELECT '' FROM flights LIMIT 1", QUERIES, draw, "Flights")
