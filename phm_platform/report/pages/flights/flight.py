"""A flight's page, with a tab for each engine."""

from functools import partial

from phm_platform.report.blocks import (
    Alignment,
    Cell,
    Page,
    PageKind,
    Plot,
    Section,
    Step,
    Tab,
    Table,
    Tabs,
    Tile,
    link,
    slug,
)
from phm_platform.report.pages.flights.flight_list import KINDS
from phm_platform.report.plots import flight as plots
from phm_platform.report.queries import Data, Query, Row
from phm_platform.report.wording import clock, first_few, moment, quantity, sentence

_own = partial(Query, key="flight_id")

QUERIES = {
    "flight": _own("FROM flights"),
    "engines": _own(
        """SELECT flight_id, engine_id, position, reference, cycle, alarm, s.score, reason,
            percentile, is_unusual, normal_flight_id
        FROM flight_engines
        LEFT JOIN engine_health USING (flight_id, engine_id)
        LEFT JOIN flight_scores AS s USING (flight_id, engine_id)""",
        "flight_id, position, engine_id",
    ),
    "follower": Query("SELECT getvariable('follower') AS channel"),
    "samples": _own(
        """SELECT flight_id, engine_id, t_s, reference_pct,
            COLUMNS(lambda name: name = getvariable('follower')) AS follower,
            altitude_ft, airspeed_kt
        FROM samples""",
        "flight_id, engine_id, t_s",
    ),
    "phases": _own("""
        SELECT flight_id, engine_id, start_s, end_s, phases.kind, delta, label, name
        FROM phases LEFT JOIN phase_classes USING (label)"""),
    "rare_moves": _own("""
        SELECT rare_moves.*, is_unusual
        FROM rare_moves JOIN flight_scores USING (flight_id, engine_id)"""),
    # Only the stored model can place the tubes of shape and response: these show the class's.
    "atypical": _own(
        """SELECT a.* EXCLUDE (rank), window_start_s, offset_s, low, high
        FROM atypical_phases AS a JOIN phases USING (flight_id, engine_id, phase_index)
        LEFT JOIN (
            SELECT label, channel, comparison, list(offset_s ORDER BY offset_s) AS offset_s,
                list(low ORDER BY offset_s) AS low, list(high ORDER BY offset_s) AS high
            FROM phase_tubes GROUP BY ALL
        ) AS tube ON tube.label = split_part(a.label, '.', 1) AND tube.channel = a.channel
            AND tube.comparison = if(a.comparison = 'siblings', 'siblings', 'class')""",
        "flight_id, score DESC, engine_id, phase_index",
    ),
    "edits": _own("FROM flight_edits", "flight_id, engine_id, step"),
    "events": _own("FROM flight_telemetry_events", "flight_id, engine_id, start_s"),
    "skipped": Query("FROM skipped_work", key="key"),
}


def draw(data: Data) -> Page:
    flight, engines = data["flight"].first, list(data["engines"])
    start = f", {moment(flight.started_at)} UTC" if flight.started_at else ""
    summary = f"Aircraft {flight.aircraft_id}{start}, from {flight.source_file}."
    summary += "".join(f" Not analysed further: {work.reason}" for work in data["skipped"])
    tiles = [Tile("Length", clock(flight.duration_s), KINDS.get(flight.kind) or "h:mm:ss")]
    if scored := [engine for engine in engines if engine.score is not None]:
        worst = max(scored, key=lambda engine: (engine.is_unusual, engine.score))
        note = f"score {worst.score:.1f}, higher than {worst.percentile // 1:.0f} % of flights"
        tile = Tile("How it was flown", "Not flagged", note)
        tiles.append(tile._replace(value="Unusual", tone="watch") if worst.is_unusual else tile)
    for engine in engines:
        note = "" if engine.cycle is None else f"its cycle {engine.cycle}"
        href = link("engines", engine.engine_id).href
        tile = Tile(f"Engine in position {engine.position}", engine.engine_id, note, href=href)
        tiles.append(
            tile._replace(note=f"in alarm at {note}", tone="alarm") if engine.alarm else tile
        )
    return Page(f"Flight {data.key}", summary, tiles, [Tabs([_tab(data, e) for e in engines])])


def _tab(data: Data, engine: Row) -> Tab:
    profile = Plot(
        plots.flight_profile(data, engine.engine_id),
        "A label names the class of a rise (A) or a fall (D), as in the phase atlas. Point at any "
        "move for its class; drag to zoom, and double-click to return.",
    )
    sections = [
        Section("Phases", profile, lead=sentence(engine.reason or "")),
        _atypical(data, engine.engine_id),
        _alignment(data, engine),
        _telemetry(data, engine.engine_id),
    ]
    return Tab(f"Engine {engine.engine_id}", slug(engine.engine_id), sections, bool(engine.alarm))


def _atypical(data: Data, engine_id: str) -> Section:
    rows = [
        [
            Cell(clock(phase.start_s), phase.start_s),
            phase.label,
            phase.score,
            sentence(phase.reason),
        ]
        for phase in data["atypical"].where("engine_id", engine_id)
    ]
    tubes = Plot(
        plots.atypical_phases(data, engine_id),
        "The phases that strayed furthest. One with an odd shape or response can still lie inside "
        "the tube of its class; the dotted line reaches to what would have been usual.",
    )
    caption = "The score grows with the distance outside the tubes. Below 1 is slight."
    table = Table(["At", "Class", "Score", "What happened"], rows, caption)
    return Section("Atypical phases", tubes, table)


def _alignment(data: Data, engine: Row) -> Section:
    steps = [
        Step(
            edit.label or "",
            edit.normal_label or "",
            edit.operation != "match",
            "" if edit.start_s is None else f"At {clock(edit.start_s)}",
        )
        for edit in data["edits"].where("engine_id", engine.engine_id)
    ]
    caption = (
        f"The phases in time order, above those of flight {engine.normal_flight_id}: A rises, D "
        "falls, S is steady. Differences are underlined, and a dashed box is a phase not flown."
    )
    alignment = Alignment(("This flight", "Normal flight"), steps, caption)
    return Section("Against the nearest normal flight", alignment)


def _telemetry(data: Data, engine_id: str) -> Section:
    rows = [
        [
            *(Cell(clock(seconds), seconds) for seconds in (event.start_s, event.end_s)),
            event.peak_score,
            first_few([quantity(name).name for name in event.channels]),
        ]
        for event in data["events"].where("engine_id", engine_id)
    ]
    columns = ["From", "To", "Peak score", "Channels at fault"]
    return Section("Events of the telemetry detector", Table(columns, rows))


FLIGHTS = PageKind("flights", "FROM drawn", QUERIES, draw, batch_size=16)
