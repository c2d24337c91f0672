"""An engine's page."""

from collections.abc import Iterator
from functools import partial

from phm_platform.display import counted
from phm_platform.report.blocks import (
    Cell,
    Page,
    PageKind,
    Plot,
    Section,
    Table,
    Tile,
    Tone,
    flight_link,
)
from phm_platform.report.pages.engines import status
from phm_platform.report.pages.flights.flight_list import KINDS, score_cell
from phm_platform.report.plots import engine as plots
from phm_platform.report.queries import Data, Query, Row
from phm_platform.report.wording import (
    clock,
    dated_cycle,
    describe_alarm,
    moment,
    quantity,
)

_own = partial(Query, key="engine_id")

QUERIES = {
    "status": _own(status.STATUS, "engine_id"),
    "episodes": _own(
        """SELECT a.*, c.flight_id, c.flown_at, c.flight_id IN (FROM drawn) AS has_page
        FROM alarm_episodes AS a
        LEFT JOIN engine_cycles AS c ON c.engine_id = a.engine_id AND c.cycle = a.first_cycle""",
        "engine_id, episode",
    ),
    "terms": _own(
        "FROM alarm_indicators QUALIFY episode = max(episode) OVER (PARTITION BY engine_id)"
    ),
    "health": _own("SELECT engine_id, cycle, score FROM engine_health"),
    "threshold": Query("""
        SELECT value AS threshold FROM health_model_performance
        WHERE measure = 'threshold' AND isfinite(value)"""),
    "residuals": _own("""
        SELECT engine_id, variable, cycle, residual, departure, noise_sd
        FROM residuals JOIN normalised_variables USING (variable)"""),
    "readings": _own("""
        SELECT engine_id, variable, cycle, value FROM snapshots
        WHERE role = 'engine' AND engine_id NOT IN (SELECT DISTINCT engine_id FROM residuals)"""),
    "life": _own("FROM remaining_life"),
    "limits": _own("FROM time_to_limit"),
    "events": _own("FROM events"),
    "reviews": _own("FROM engine_reviews", "review"),
    "flights": _own(
        """SELECT engine_id, flight_id, cycle, started_at, duration_s, kind,
            alarm, s.score, is_unusual, flight_id IN (FROM drawn) AS has_page
        FROM flight_engines JOIN flights USING (flight_id)
        LEFT JOIN engine_cycles USING (engine_id, flight_id)
        LEFT JOIN (SELECT engine_id, cycle, alarm FROM engine_health) USING (engine_id, cycle)
        LEFT JOIN flight_scores AS s USING (engine_id, flight_id)""",
        "engine_id, started_at DESC, cycle DESC, flight_id",
    ),
}


def draw(data: Data) -> Page:
    engine = data["status"].first
    summary = status.explain(engine)
    if not summary and engine.score is None:
        summary = (
            "Its health is judged once it has enough readings since maintenance: 40 by default."
        )
    trends = Plot(
        plots.leading_trends(data),
        "A dot is a residual: what one flight measured, less what its conditions (altitude, "
        "temperature, power) predict. A healthy engine stays mostly within the grey band.",
    )
    readings = Plot(
        plots.readings(data),
        "Steady readings of each flight, as measured. They still vary with the weather and the "
        "power used, which can be taken out once the fleet has flown more.",
    )
    life = Plot(
        plots.remaining_life(data),
        "Each estimate uses only the flights up to its own cycle. The level at which the cycles "
        "left start is the furthest that the model looks ahead."
        if len(data["life"])
        else "Each estimate uses only the flights up to its own cycle.",
    )
    others = Plot(plots.other_trends(data), "Residuals, as above.")
    blocks = [
        Section("Trends", trends, readings),
        Section("Readings", _only_readings(data)),
        _alarms(data),
        Section("Remaining life", life),
        Section("Other variables", others),
        _events(data),
        _flights(data),
    ]
    summary = summary or "No lasting change is seen in its latest flights."
    return Page(f"Engine {data.key}", summary, list(_tiles(data, engine)), blocks)


def _tiles(data: Data, engine: Row) -> Iterator[Tile]:
    badge = status.badge(engine)
    yield Tile(
        "Status", badge.text, f"at cycle {engine.cycle}" if engine.n_cycles else "", badge.tone
    )
    if engine.is_open:
        day = f"{engine.onset_at.date()}; " if engine.onset_at else ""
        note = f"{day}alarm raised at cycle {engine.first_cycle}"
        yield Tile("Changing since", f"Cycle {engine.onset_cycle}", note)
    if engine.cycles_left is not None:
        expected, interval = status.cycles_left(engine)
        end = "failure" if engine.variable is None else "the limit"
        tone: Tone = "alarm" if engine.is_near_end else ""
        yield Tile(f"Cycles to {end}", expected, f"90 % interval: {interval}", tone)
    latest = f"the latest on {engine.flown_at.date()}" if engine.flown_at else ""
    yield Tile("History", counted(engine.n_cycles, "cycle"), latest)
    if engine.aircraft_id:
        yield Tile("Aircraft", engine.aircraft_id, f"position {engine.position}")


def _only_readings(data: Data) -> Table:
    """One cycle makes no trend."""
    readings = list(data["readings"]) if len(data["readings"].by("cycle")) == 1 else []
    named = [(quantity(reading.variable), reading.value) for reading in readings]
    rows = [[each.heading, value, each.unit] for each, value in named]
    return Table(["Reading", "Value", "Unit"], rows, "Steady readings of its only cycle.")


def _alarms(data: Data) -> Section:
    episodes = [
        [
            Cell(f"cycle {episode.onset_cycle}", episode.onset_cycle),
            Cell(dated_cycle(episode.first_cycle, episode.flown_at), episode.first_cycle),
            flight_link(episode.flight_id, episode.has_page, data.key),
            Cell("still open", tone="alarm") if episode.is_open else f"cycle {episode.last_cycle}",
            describe_alarm(episode, in_full=True),
        ]
        for episode in reversed(list(data["episodes"]))
    ]
    weights = sorted(
        (
            (terms["contribution"].sum(), quantity(name).heading, len(terms) - 1)
            for name, terms in data["terms"].by("variable").items()
        ),
        reverse=True,
    )
    return Section(
        "Alarms and their evidence",
        Table(["Onset", "Raised", "On flight", "Until", "What changed"], episodes),
        Plot(
            plots.deciding_indicators(data),
            "The statistical tests that weighed most in raising the latest alarm. Each bar spans "
            "the flights that a test looked at; its weight adds to the fault score.",
        ),
        Table(
            ["Variable", "Tests that fired", "Part of the fault score"],
            [[name, n_fired, weight] for weight, name, n_fired in weights] * (len(weights) > 1),
            "The score that raised the latest alarm, by variable: the weights of its tests, less "
            "the odds against any fault.",
        ),
    )


def _events(data: Data) -> Section:
    events = [[e.cycle, moment(e.occurred_at), e.kind, e.label, e.note] for e in data["events"]]
    reviews = [
        [r.cycle, moment(r.recorded_at), r.author, r.verdict, r.note] for r in data["reviews"]
    ]
    return Section(
        "Maintenance, findings and verdicts",
        Table(["Before cycle", "Date (UTC)", "Event", "Diagnosis", "Note"], events),
        Table(["Cycle", "Recorded (UTC)", "Author", "Verdict", "Note"], reviews),
    )


def _flights(data: Data) -> Section:
    rows = [
        [
            flight_link(flight.flight_id, flight.has_page, data.key),
            flight.cycle,
            moment(flight.started_at),
            Cell(clock(flight.duration_s), flight.duration_s),
            Cell("Alarm", tone="alarm") if flight.alarm else None,
            score_cell(flight),
            KINDS.get(flight.kind),
        ]
        for flight in data["flights"]
    ]
    columns = ["Flight", "Cycle", "Start (UTC)", "Length", "Engine then", "Flight's score", "Note"]
    caption = "The latest first."
    if not data["flights"]["has_page"].all():
        caption += " Flagged flights have a page; for another, run: phm report --flight ID"
    return Section("Flights", Table(columns, rows, caption))


ENGINES = PageKind(
    "engines",
    "SELECT engine_id FROM engine_cycles UNION SELECT engine_id FROM flight_engines",
    QUERIES,
    draw,
    batch_size=128,
)
