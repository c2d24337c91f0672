"""The first page: what needs attention, in order of urgency."""

from collections.abc import Iterator

from phm_platform.display import counted
from phm_platform.report.blocks import (
    Cell,
    Page,
    PageKind,
    Plot,
    Section,
    Table,
    Tile,
    flight_link,
    link,
)
from phm_platform.report.pages.engines import status
from phm_platform.report.pages.flights.flight_list import score_cell
from phm_platform.report.plots import fleet as plots
from phm_platform.report.plots.cracks import law_name
from phm_platform.report.queries import Data, Query, Row
from phm_platform.report.selection import N_LISTED
from phm_platform.report.wording import clock, first_few, moment, quantity, sentence

_MOST_ROWS = 200
_POOR_SHARE = 0.1

QUERIES = {
    "status": Query(status.STATUS, status.BY_URGENCY),
    "episodes": Query("SELECT engine_id, onset_cycle, first_cycle, last_cycle FROM alarm_episodes"),
    "events": Query("SELECT engine_id, cycle, kind FROM events WHERE cycle IS NOT NULL"),
    "totals": Query("""
        SELECT count(*) AS n_flights, sum(duration_s) / 3600 AS hours, max(started_at) AS latest,
            (SELECT count(DISTINCT flight_id) FROM flight_scores WHERE is_unusual) AS n_unusual,
            (SELECT count(*) FROM rejected_files) AS n_rejected
        FROM flights"""),
    "unusual": Query(
        f"""SELECT *, flight_id IN (FROM drawn) AS has_page
        FROM flight_ranking WHERE rank <= {N_LISTED}""",
        "rank",
    ),
    "atypical": Query(
        f"""SELECT *, flight_id IN (FROM drawn) AS has_page
        FROM (SELECT DISTINCT ON (flight_id) * FROM atypical_phases ORDER BY rank)
        ORDER BY rank LIMIT {N_LISTED}""",
        "rank",
    ),
    "sources": Query(
        """SELECT * FROM (SELECT source FROM telemetry_sources)
        LEFT JOIN (SELECT source, warning FROM telemetry_models) USING (source)
        LEFT JOIN (
            SELECT source, count(*) AS n_files, sum(n_scored_rows)::BIGINT AS n_rows
            FROM telemetry_summaries GROUP BY source
        ) USING (source)
        LEFT JOIN (
            SELECT source, count(*) AS n_events,
                first(channels ORDER BY peak_score DESC, event_id) AS channels
            FROM telemetry_events GROUP BY source
        ) USING (source)""",
        "n_events DESC, source",
    ),
    "groups": Query("""
        SELECT group_id, count(*) AS n_specimens, median(paris_m) AS paris_m,
            median(threshold_delta_k) AS threshold, median(observed_cycles) AS life, min(law) AS law
        FROM crack_specimens
        LEFT JOIN crack_fits USING (specimen_id, group_id)
        LEFT JOIN crack_lives USING (specimen_id)
        LEFT JOIN (FROM crack_laws WHERE rank = 1) USING (group_id)
        GROUP BY group_id"""),
    "rejected": Query(
        f"SELECT source_file, reason FROM rejected_files ORDER BY ALL LIMIT {_MOST_ROWS}"
    ),
    "poor_channels": Query(
        f"""SELECT aircraft_id, channel, canonical,
            count(*) FILTER (share > {_POOR_SHARE}) AS n_poor, count(*) AS n_flights,
            max(share) AS share, first(flight_id ORDER BY share DESC, flight_id) AS worst
        FROM (SELECT *, greatest(missing_share, invalid_share) AS share FROM channel_quality)
        JOIN flights USING (flight_id)
        GROUP BY ALL HAVING n_poor > 0 ORDER BY n_poor DESC, 1, 2, 3 LIMIT {_MOST_ROWS}""",
        "n_poor DESC, aircraft_id, channel, canonical",
    ),
    "skipped": Query(f"""
        SELECT stage, status, reason, list(key ORDER BY key) AS keys FROM skipped_work
        GROUP BY ALL ORDER BY status, stage, reason LIMIT {_MOST_ROWS}"""),
}


def draw(data: Data) -> Page:
    totals, engines = data["totals"].first, data["status"]
    counts = {
        "engine": len(engines),
        "flight": totals.n_flights,
        "telemetry source": len(data["sources"]),
        "crack specimen": int(data["groups"]["n_specimens"].sum()),
    }
    summary = (
        ", ".join(counted(n, noun) for noun, n in counts.items() if n) or "Nothing is here yet"
    )
    if totals.latest:
        summary += f". The latest flight began on {moment(totals.latest)} UTC"
    sections = [_engines(data), _flights(data), _phases(data), _telemetry(data), _cracks(data)]
    title = "Fleet" if len(engines) else "Overview"
    return Page(title, f"{summary}.", list(_tiles(data)), [*sections, _data_quality(data)])


def _tiles(data: Data) -> Iterator[Tile]:
    totals, engines = data["totals"].first, list(data["status"])
    if engines:
        urgent = [engine.engine_id for engine in engines if status.needs_attention(engine)]
        n_judged = sum(engine.score is not None for engine in engines)
        note = first_few(urgent) or f"{n_judged:,} with enough flights to be judged"
        value = counted(len(urgent), "engine") if urgent or n_judged else "Too early to say"
        yield Tile("Need attention", value, note, "alarm" if urgent else "", "index.html#engines")
    if lives := [engine for engine in engines if engine.cycles_left is not None]:
        engine = min(lives, key=lambda each: each.cycles_left)
        expected, interval = status.cycles_left(engine)
        note = f"{engine.engine_id} ({interval})"
        href = link("engines", engine.engine_id).href
        yield Tile(
            "Fewest cycles left", expected, note, "alarm" if engine.is_near_end else "", href
        )
    if len(data["unusual"]):
        value = f"{totals.n_unusual:,} of {totals.n_flights:,}"
        note = f"{totals.hours:,.0f} hours recorded"
        yield Tile(
            "Unusual flights", value, note, "watch" if totals.n_unusual else "", "flights.html"
        )
    if sources := list(data["sources"]):
        n_events = sum(source.n_events or 0 for source in sources)
        note = first_few([source.source for source in sources])
        href = "index.html#telemetry"
        yield Tile("Telemetry events", f"{n_events:,}", note, "watch" if n_events else "", href)
    note = f"and {counted(len(data['poor_channels']), 'poor channel')}" if totals.n_flights else ""
    is_wanting = totals.n_rejected or len(data["poor_channels"])
    tile = Tile("Rejected files", f"{totals.n_rejected:,}", note)
    yield tile._replace(tone="watch", href="index.html#data-quality") if is_wanting else tile


def _engines(data: Data) -> Section:
    def row(engine: Row) -> list[Cell | str | int | None]:
        left = None
        if engine.cycles_left is not None:
            left = Cell("{} ({})".format(*status.cycles_left(engine)), engine.cycles_left)
        name, why = link("engines", engine.engine_id), status.explain(engine)
        standing = [status.badge(engine), why, status.onset(engine), left]
        return [name, engine.aircraft_id, *standing, engine.n_cycles]

    columns = [
        "Engine",
        "Aircraft",
        "Status",
        "Why",
        "Since",
        "Cycles left (90\u00a0%\u00a0interval)",
        "Cycles",
    ]
    caption = "The most urgent first. A cycle is one flight; cycles left are to failure or a limit."
    most = f"at most {plots.MOST_ENGINES}"
    return Section(
        "Engines",
        Table(columns, [*map(row, data["status"])], caption),
        Plot(
            plots.alarm_history(data),
            f"When each change began, for the most urgent engines ({most}).",
        ),
        Plot(plots.shortest_lives(data), f"The engines with the fewest cycles left ({most})."),
    )


def _flights(data: Data) -> Section:
    rows = [
        [
            flight_link(flight.flight_id, flight.has_page, flight.engine_id),
            moment(flight.started_at),
            score_cell(flight),
            sentence(flight.reason.removeprefix("Unusual. ").partition(" Against ")[0]),
        ]
        for flight in data["unusual"]
    ]
    caption = (
        "Flown least like the others, judged by the moves of the throttle. This is about how the "
        "aircraft was used, not about engine health."
    )
    columns = ["Flight", "Start (UTC)", "Score", "Why"]
    return Section("Most unusual flights", Table(columns, rows, caption))


def _phases(data: Data) -> Section:
    rows = [
        [
            flight_link(phase.flight_id, phase.has_page, phase.engine_id),
            link("engines", phase.engine_id),
            Cell(clock(phase.start_s), phase.start_s),
            phase.score,
            sentence(phase.reason),
        ]
        for phase in data["atypical"]
    ]
    caption = (
        "Accelerations and decelerations in which an engine strayed furthest from the band (tube) "
        "that such moves usually stay in. One for each flight."
    )
    columns = ["Flight", "Engine", "At", "Score", "What happened"]
    return Section("Most atypical phases", Table(columns, rows, caption))


def _telemetry(data: Data) -> Section:
    rows = [
        [
            link("telemetry", s.source),
            s.n_files,
            s.n_rows,
            s.n_events or 0,
            first_few(s.channels or []),
            s.warning,
        ]
        for s in data["sources"]
    ]
    columns = ["Source", "Files", "Rows scored", "Events", "At fault in the strongest", "Warning"]
    return Section("Telemetry", Table(columns, rows))


def _cracks(data: Data) -> Section:
    rows = [
        [
            link("cracks", g.group_id),
            g.n_specimens,
            g.paris_m,
            g.threshold,
            g.life,
            g.law and law_name(g.law),
        ]
        for g in data["groups"]
    ]
    columns = ["Group", "Specimens", "Paris exponent", "Threshold (MPa √m)", "Life (cycles)"]
    caption = "Crack-growth tests by material and condition; medians over the specimens."
    return Section("Cracks", Table([*columns, "Best law"], rows, caption))


def _data_quality(data: Data) -> Section:
    rejected = [
        [file.source_file, file.reason.removeprefix(f"{file.source_file}: ")]
        for file in data["rejected"]
    ]
    poor = [
        [
            c.aircraft_id,
            c.channel,
            quantity(c.canonical).heading,
            Cell(f"{c.n_poor:,} of {c.n_flights:,}", c.n_poor),
            round(100 * c.share),
            c.worst,
        ]
        for c in data["poor_channels"]
    ]
    skipped = [
        [work.stage, first_few(work.keys) or "the fleet", work.status, work.reason]
        for work in data["skipped"]
    ]
    return Section(
        "Data quality",
        Table(["File", "Why"], rejected, "Rejected files. Add one again once it is mended."),
        Table(
            ["Aircraft", "Channel", "Taken for", "Poor flights", "Worst loss (%)", "Worst flight"],
            poor,
            f"Poor channels: over {100 * _POOR_SHARE:.0f} % of a flight is missing or invalid.",
        ),
        Table(["Stage", "For", "Outcome", "Why"], skipped, "Work that could not be done."),
    )


FLEET = PageKind("index", "SELECT ''", QUERIES, draw, "Overview")
