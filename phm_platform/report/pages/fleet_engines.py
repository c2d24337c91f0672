"""The overview's engines: where each stands, the most urgent first."""

from collections.abc import Iterator

from phm_platform.display import counted
from phm_platform.report import naming
from phm_platform.report.blocks import Cell, Plot, Section, Table, Tile, Tone, link
from phm_platform.report.pages.engines import status
from phm_platform.report.plots import fleet as plots
from phm_platform.report.queries import Data, Query, Row
from phm_platform.report.units import units_of
from phm_platform.report.wording import Quantity, first_few, quantity

_LATEST = ("max_egt_degc", "max_cht_degc", "egt_divergence_degc")

QUERIES = {
    **naming.QUERIES,
    "status": Query(status.STATUS, status.BY_URGENCY),
    "episodes": Query("""
        SELECT engine_id, onset_cycle, first_cycle, last_cycle, is_open, system
        FROM alarm_episodes"""),
    "events": Query("SELECT engine_id, cycle, kind FROM events WHERE cycle IS NOT NULL"),
    "latest_values": Query(f"""
        SELECT engine_id, quantity, arg_max(value, cycle) AS value
        FROM flight_summaries JOIN engine_cycles USING (engine_id, flight_id)
        WHERE quantity IN {_LATEST} GROUP BY ALL"""),
    "engine_totals": Query("SELECT engine_id, cycles_since_new FROM engine_totals"),
}


def tiles(data: Data) -> Iterator[Tile]:
    engines = list(data["status"])
    alerted = set(data["alerts"]["engine_id"])
    urgent = [e.engine_id for e in engines if status.needs_attention(e) or e.engine_id in alerted]
    if urgent:
        value = f"{len(urgent):,} of {counted(len(engines), 'engine')}"
        yield Tile(
            "Need attention",
            value,
            first_few([*map(naming.short_id, urgent)]),
            "alarm",
            "index.html#engines",
        )
    if lives := [engine for engine in engines if engine.cycles_left is not None]:
        engine = min(lives, key=lambda each: each.cycles_left)
        expected, interval = status.cycles_left(engine)
        tone: Tone = "alarm" if engine.is_near_end else ""
        href = link("engines", engine.engine_id).href
        yield Tile("Fewest cycles left", expected, f"{engine.engine_id} ({interval})", tone, href)


def near_their_end(data: Data) -> Table:
    name = naming.namer(data)
    rows = [
        [
            status.badge(engine),
            _engine_link(engine),
            _left(engine),
            status.explain(engine, name),
        ]
        for engine in data["status"]
        if engine.is_near_end and status.needs_attention(engine)
    ]
    return Table(["", "Engine", "Cycles left", "Why"], rows)


def section(data: Data) -> Section:
    named = [quantity(name, units_of(data)) for name in _LATEST]
    egt = quantity("egt_degc", units_of(data))
    latest = {(row.engine_id, row.quantity): row.value for row in data["latest_values"]}
    since_new = {row.engine_id: row.cycles_since_new for row in data["engine_totals"]}

    def row(engine: Row) -> list[Cell | str | float | None]:
        alarms = data["episodes"].where("engine_id", engine.engine_id)
        systems = {naming.SYSTEMS[a.system] for a in alarms if a.is_open and a.system}
        values = [latest.get((engine.engine_id, name)) for name in _LATEST]
        return [
            _engine_link(engine),
            engine.aircraft_id and naming.short_id(engine.aircraft_id),
            status.badge(engine),
            ", ".join(sorted(systems)),
            status.onset(engine),
            _left(engine),
            *_margin(engine, egt),
            *(v if v is None else round(q.level(v)) for q, v in zip(named, values, strict=True)),
            engine.n_cycles,
            since_new.get(engine.engine_id),
        ]

    columns = [
        *("Engine", "Aircraft", "Status", "Alarm in", "Since"),
        "Cycles left (90\u00a0%\u00a0interval)",
        *(f"EGT margin ({egt.unit})", "Used up by", f"Hot-day EGT ({egt.unit})"),
        *(each.title for each in named),
        *("Cycles", "Cycles since new"),
    ]
    caption = "The most urgent first. A cycle is one flight; cycles left are to failure or a limit."
    caption += " Highest values and gaps are the latest flight's." if latest else ""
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


def _engine_link(engine: Row) -> Cell:
    return link("engines", engine.engine_id)._replace(text=naming.short_id(engine.engine_id))


def _margin(engine: Row, egt: Quantity) -> list[Cell | str | float | None]:
    """Without a redline, the hot-day EGT still ranks the fleet."""
    if engine.margin_degc is not None:
        month = engine.removal_at and f"{engine.removal_at:%Y-%m}"
        return [round(egt.change(engine.margin_degc)), month, None]
    hot_day = engine.hot_day_egt_degc
    return [None, None, None if hot_day is None else round(egt.level(hot_day))]


def _left(engine: Row) -> Cell | None:
    if engine.cycles_left is None:
        return None
    return Cell("{} ({})".format(*status.cycles_left(engine)), engine.cycles_left)
