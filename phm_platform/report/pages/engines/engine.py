"""An engine's page."""

from collections.abc import Iterator
from datetime import datetime

from phm_platform.display import counted
from phm_platform.report import naming
from phm_platform.report.alerts import alert_table
from phm_platform.report.blocks import Cell, Page, PageKind, Plot, Section, Table, Tile, flight_link
from phm_platform.report.naming import Namer
from phm_platform.report.pages import usage
from phm_platform.report.pages.engines import outlook, status
from phm_platform.report.pages.engines.queries import QUERIES
from phm_platform.report.pages.flights import engine_record
from phm_platform.report.pages.flights.flight_list import KINDS, score_cell
from phm_platform.report.plots import engine as plots
from phm_platform.report.plots import engine_trends
from phm_platform.report.queries import Data, Row
from phm_platform.report.wording import clock, dated_cycle, moment, sentence

_SHAPES = {"step": "Sudden shift", "drift": "Drift", "scatter": "More scatter"}


def draw(data: Data) -> Page:
    engine, name = data["status"].first, naming.namer(data)
    summary = status.explain(engine, name) or status.all_quiet(engine)
    blocks = [
        Section("Alerts", alert_table(data["alerts"], with_subject=False)),
        *engine_record.findings_sections(data),
        outlook.margin_section(data),
        _trends(data, name),
        _alarms(data, name),
        outlook.washes(data, name),
        outlook.lives(data),
        engine_record.key_value_section(data),
        usage.section(data),
        _events(data),
        _flights(data),
        _evidence(data, name),
    ]
    return Page(f"Engine {data.key}", summary, list(_tiles(data, engine, name)), blocks)


def _tiles(data: Data, engine: Row, name: Namer) -> Iterator[Tile]:
    badge = status.badge(engine)
    note = f"at cycle {engine.cycle:,}" if engine.n_cycles else ""
    if engine.is_open:
        note = f"changing since {dated_cycle(engine.onset_cycle, engine.onset_at)}"
    yield Tile("Status", badge.text, note, badge.tone)
    yield from outlook.tiles(data, engine, name)
    yield from engine_record.tiles(data)
    latest = f"the latest on {engine.flown_at.date()}" if engine.flown_at else ""
    yield Tile("History", counted(engine.n_cycles, "cycle"), latest)
    if engine.aircraft_id:
        place = "" if engine.position is None else f"position {engine.position}"
        yield Tile("Aircraft", naming.shortened(engine.aircraft_id), place)


def _trends(data: Data, name: Namer) -> Section:
    set_aside = "".join(
        f" Left out as implausible: {counted(row.n_reports, 'report')}."
        for row in data["set_aside"]
    )
    corrected = (
        "Each flight as it would have read in the fleet's average weather, altitude and power."
    )
    is_standard = data["readings"]["is_corrected"].any()
    early = "as on a standard day" if is_standard else "as measured"
    early = f"Steady readings, {early}. They still vary with the power used, until more is flown."
    is_single = len(data["readings"].by("cycle")) == 1
    readings = [(name(row.variable), row.measured) for row in data["readings"]] if is_single else []
    return Section(
        "Trends",
        Plot(engine_trends.corrected_trends(data, name), corrected + set_aside),
        Plot(engine_trends.readings(data, name), early + set_aside),
        Table(
            ["Reading", "Value", "Unit"],
            [[each.heading, each.level(value), each.unit] for each, value in readings],
            "Steady readings of its only cycle, as measured.",
        ),
    )


def _alarms(data: Data, name: Namer) -> Section:
    """Open ones first, system by system; then the latest first."""
    systems = [*naming.SYSTEMS, None]
    episodes = sorted(
        data["episodes"],
        key=lambda e: (not e.is_open, e.is_open and systems.index(e.system), -e.episode),
    )
    rows = [
        [
            Cell("Open", tone="alarm") if each.is_open else Cell("Ended", tone="quiet"),
            naming.SYSTEMS.get(each.system),
            _day(each.onset_cycle, each.onset_at),
            _day(each.first_cycle, each.flown_at),
            None if each.is_open else _day(each.last_cycle, each.last_at),
            flight_link(each.flight_id, each.has_page, data.key),
            f"{_SHAPES[each.kind]}: {', '.join(naming.changes(each, name))}",
            " ".join(f"{n}. {sentence(cause)}." for n, cause in enumerate(each.signatures, 1)),
            each.next_check,
        ]
        for each in episodes
    ]
    columns = ["", "System", "Began", "Raised", "Ended", "On flight", "What changed"]
    return Section("Alarms", Table([*columns, "Likeliest causes", "Check first"], rows))


def _day(cycle: int, flown_at: datetime | None) -> Cell:
    text = str(flown_at.date()) if flown_at else f"cycle {cycle:,}"
    return Cell(text, cycle, tip=f"cycle {cycle:,}" if flown_at else "")


def _evidence(data: Data, name: Namer) -> Section:
    weights = sorted(
        (
            (terms["contribution"].sum(), name(variable).heading, len(terms) - 1)
            for variable, terms in data["terms"].by("variable").items()
        ),
        reverse=True,
    )
    return Section(
        "Statistical evidence",
        Plot(
            plots.leading_trends(data),
            "The odds of a fault, above the variables that tell most. A dot is what one flight "
            "measured, less what its conditions predict; a healthy engine keeps to the grey band.",
        ),
        Plot(
            plots.deciding_indicators(data),
            "The statistical tests that weighed most in raising the latest alarm. Each bar spans "
            "the flights that a test looked at; its weight adds to the fault score.",
        ),
        Table(
            ["Variable", "Tests that fired", "Part of the fault score"],
            [[label, n_fired, weight] for weight, label, n_fired in weights] * (len(weights) > 1),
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
