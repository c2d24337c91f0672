"""A flight's page: its summary and its channels, then a tab of phases for each engine."""

from collections.abc import Iterator
from functools import partial

from phm_platform.report.blocks import (
    Alignment,
    Block,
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
from phm_platform.report.pages.flights import summary
from phm_platform.report.pages.flights.flight_list import KINDS
from phm_platform.report.phase_wording import describe_departure
from phm_platform.report.plots import flight as plots
from phm_platform.report.plots.channels import DRAWN, channels
from phm_platform.report.queries import Data, Query, Row
from phm_platform.report.units import UNITS, units_of
from phm_platform.report.wording import clock, first_few, moment, quantity, sentence

_PLAUSIBLE_DEGC = "-70 AND 1300"
_own = partial(Query, key="flight_id")

QUERIES = {
    **summary.QUERIES,
    "units": UNITS,
    "flight": _own("FROM flights"),
    "engines": _own(
        """SELECT flight_id, engine_id, position, reference, cycle, alarm,
            percentile, is_unusual, normal_flight_id
        FROM flight_engines
        LEFT JOIN engine_health USING (flight_id, engine_id)
        LEFT JOIN flight_scores AS s USING (flight_id, engine_id)""",
        "flight_id, position, engine_id",
    ),
    "follower": Query("SELECT getvariable('follower') AS channel"),
    "samples": _own(
        f"""SELECT flight_id, engine_id, t_s, reference_pct, {", ".join(DRAWN)},
            COLUMNS(lambda name: name = getvariable('follower')) AS follower
        FROM samples""",
        "flight_id, engine_id, t_s",
        is_hashed=False,
    ),
    "sample_files": _own("FROM sample_files"),
    "probes": _own(
        f"""SELECT flight_id, canonical, position, cylinder, t_s,
            if(scale * value + "offset" BETWEEN {_PLAUSIBLE_DEGC}, scale * value + "offset", NULL)
                AS value
        FROM raw_samples JOIN raw_channels USING (flight_id, channel) WHERE cylinder IS NOT NULL""",
        "flight_id, canonical, position, cylinder, t_s",
        is_hashed=False,
    ),
    "phases": _own("""
        SELECT flight_id, engine_id, start_s, end_s, phases.kind, delta, label,
            from_pct, to_pct, duration_s, flight_mode, flight_mode_share
        FROM phases LEFT JOIN phase_classes USING (label)"""),
    "rare_moves": _own(
        """SELECT rare_moves.*, is_unusual
        FROM rare_moves JOIN flight_scores USING (flight_id, engine_id)""",
        "flight_id, engine_id, rarity DESC, start_s",
    ),
    # Only the stored model can place the tubes of shape and response: these show the class's.
    "atypical": _own(
        """SELECT a.* EXCLUDE (rank), reference, window_start_s, offset_s, low, high
        FROM atypical_phases AS a JOIN phases USING (flight_id, engine_id, phase_index)
        JOIN flight_engines USING (flight_id, engine_id)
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
    told = f"Aircraft {flight.aircraft_id}{start}, from {flight.source_file}."
    told += "".join(f" Not analysed further: {work.reason}" for work in data["skipped"])
    every_channel = Plot(
        channels(data), "Drag to zoom and double-click to return; a click on a name hides it."
    )
    blocks: list[Block] = [
        *summary.sections(data),
        Section("Channels", every_channel),
        Tabs([_tab(data, engine) for engine in engines]),
    ]
    return Page(f"Flight {data.key}", told, list(_tiles(data, flight, engines)), blocks)


def _tiles(data: Data, flight: Row, engines: list[Row]) -> Iterator[Tile]:
    aloft = [
        f"{clock(row.value)} in the air" for row in data["values"].where("quantity", "airborne_s")
    ]
    yield Tile("Length", clock(flight.duration_s), KINDS.get(flight.kind) or "".join(aloft[:1]))
    yield from summary.tiles(data)
    if unusual := [engine for engine in engines if engine.is_unusual]:
        percentile = max(engine.percentile for engine in unusual)
        note = f"more so than {percentile // 1:.0f} % of flights"
        yield Tile("How it was flown", "Unusual", note, "watch")
    for engine in engines:
        note = "" if engine.cycle is None else f"its cycle {engine.cycle}"
        href = link("engines", engine.engine_id).href
        tile = Tile(f"Engine {engine.position}", engine.engine_id, note, href=href)
        yield tile._replace(note=f"in alarm at {note}", tone="alarm") if engine.alarm else tile


def _tab(data: Data, engine: Row) -> Tab:
    profile = Plot(
        plots.flight_profile(data, engine.engine_id, is_whole=False),
        "A label names the class of a rise (A) or a fall (D), as in the phase atlas. Point at any "
        "move for its class.",
    )
    rare = data["rare_moves"].where("engine_id", engine.engine_id).head(engine.is_unusual or 0)
    why = "".join(f"Flown unusually. The rarest move: {move.description}." for move in rare)
    sections = [
        Section("Phases", profile, lead=why),
        _atypical(data, engine.engine_id),
        _telemetry(data, engine.engine_id),
        _alignment(data, engine),
    ]
    return Tab(f"Engine {engine.engine_id}", slug(engine.engine_id), sections, bool(engine.alarm))


def _atypical(data: Data, engine_id: str) -> Section:
    rows: list[list[Cell | str]] = [
        [
            Cell(clock(phase.start_s), phase.start_s),
            sentence(phase.during or ""),
            describe_departure(phase, units_of(data)),
        ]
        for phase in data["atypical"].where("engine_id", engine_id)
    ]
    tubes = Plot(
        plots.atypical_phases(data, engine_id),
        "The phases that strayed furthest. One with an odd shape or response can still lie inside "
        "the band; the dotted line reaches to what would have been usual.",
    )
    return Section("Atypical phases", Table(["At", "During", "What happened"], rows), tubes)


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
    return Section("Against the nearest normal flight", alignment, is_folded=not engine.is_unusual)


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
