"""The first page: what needs attention, what is worth a look, then each subject in brief."""

from collections.abc import Iterator

from phm_platform.display import counted
from phm_platform.report.alerts import LIVE_ALERTS, alert_table
from phm_platform.report.blocks import Page, PageKind, Section, Table, Text, Tile, link
from phm_platform.report.pages import data_quality, fleet_engines
from phm_platform.report.pages.flights import findings, overview
from phm_platform.report.plots.cracks import law_name
from phm_platform.report.queries import Data, Query
from phm_platform.report.units import UNITS, units_of
from phm_platform.report.wording import first_few, moment, number

_MOST_OBSERVATIONS = 12

QUERIES = {
    **fleet_engines.QUERIES,
    **overview.QUERIES,
    **data_quality.QUERIES,
    "units": UNITS,
    "alerts": LIVE_ALERTS,
    "observations": Query(findings.OBSERVATIONS, findings.BY_PLACE),
    "totals": Query("""
        SELECT count(*) AS n_flights, sum(duration_s) / 3600 AS hours, max(started_at) AS latest,
            (SELECT count(DISTINCT flight_id) FROM flight_scores WHERE is_unusual) AS n_unusual,
            (SELECT count(DISTINCT flight_id) FROM flight_scores) AS n_scored,
            (SELECT count(*) FROM exceedances) AS n_exceedances,
            (SELECT count(*) FROM limits) AS n_limits
        FROM flights"""),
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
    if totals.n_flights:
        summary += f"; {number(totals.hours)} hours recorded"
    if totals.latest:
        summary += f". The latest flight began on {moment(totals.latest)} UTC"
    sections = [
        fleet_engines.section(data),
        overview.flights_section(data),
        overview.phases_section(data),
        _telemetry(data),
        _cracks(data),
        *data_quality.sections(data),
    ]
    opening = [_attention(data), _observations(data)] if any(counts.values()) else []
    title = "Fleet" if len(engines) else "Overview"
    return Page(title, f"{summary}.", list(_tiles(data)), sections, opening)


def _attention(data: Data) -> Section:
    """The alerts, and the engines near their end, for which none is raised."""
    alerts, ending = alert_table(data["alerts"]), fleet_engines.near_their_end(data)
    if alerts or ending:
        return Section("Needs attention", alerts, ending)
    if len(data["observations"]):
        return Section("")
    engines, totals = list(data["status"]), data["totals"].first
    told = ["No alert is open."]
    if len(data["latest_values"]):
        told.append("Nothing stands out between engines or cylinders.")
        if not totals.n_limits:
            told.append(findings.NO_LIMITS)
    if n_new := sum(engine.score is None and not engine.has_failed for engine in engines):
        told.append(f"It is too early to judge the trends of {counted(n_new, 'engine')}.")
    return Section("Nothing needs attention", Text(" ".join(told)))


def _observations(data: Data) -> Section:
    groups = list(data["observations"].by("place").values())
    rows = [row for group in groups[:_MOST_OBSERVATIONS] for row in group]
    lead = findings.NOT_A_DIAGNOSIS
    if not len(data["alerts"]):
        lead = f"No alert is open. {lead}"
    more = len(groups) - _MOST_OBSERVATIONS
    rest = Text(f"The engines' pages have {more:,} more." if more > 0 else "")
    return Section(
        "Worth a look", findings.observation_table(rows, units_of(data)), rest, lead=lead
    )


def _tiles(data: Data) -> Iterator[Tile]:
    totals = data["totals"].first
    yield from fleet_engines.tiles(data)
    if totals.n_limits and totals.n_flights:
        note = f"of {counted(totals.n_limits, 'limit')}"
        tile = Tile("Exceedances", f"{totals.n_exceedances:,}", note)
        yield tile._replace(tone="watch") if totals.n_exceedances else tile
    if totals.n_unusual:
        href = "index.html#unusual-flights"
        yield Tile("Unusual flights", f"{totals.n_unusual:,}", "by how they were flown", "", href)
    if sources := list(data["sources"]):
        n_events = sum(source.n_events or 0 for source in sources)
        note = first_few([source.source for source in sources])
        href = "index.html#telemetry"
        yield Tile("Telemetry events", f"{n_events:,}", note, "watch" if n_events else "", href)
    for file in data["rejected"].head(1):
        yield Tile("Rejected files", f"{file.n_all:,}", "", "watch", "index.html#data-quality")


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


FLEET = PageKind("index", "SELECT ''", QUERIES, draw, "Overview")
