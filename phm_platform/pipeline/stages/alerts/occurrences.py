"""What the results show that needs a person, in an engineer's words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import chain
from types import SimpleNamespace

from phm_platform.display import counted
from phm_platform.pipeline.records.alert_tracking import Occurrence, Span
from phm_platform.report.wording import clock, first_few, quantity
from phm_platform.settings import Settings
from phm_platform.settings.limits import Limit, unit_of
from phm_platform.warehouse.quoting import literal
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.summaries import ENGINE_EVENTS

_REPEAT_CYCLES = 50
"""A trend alarm repeats the last of its kind if it begins within this many cycles of its end."""
_REGULAR_CYCLES = 10
"""An engine is missed once it has sent this many reports, and the fleet as many since its last."""

_EPISODES = f"""
    SELECT a.engine_id, coalesce(system, '') AS system, variables[1] AS variable, is_open,
        concat_ws(' ', upper(diagnosis[1]) || rtrim(diagnosis[2:], '.') || '.', next_check) AS text,
        least(onset_cycle, first_cycle) AS onset_cycle, first_cycle, last_cycle,
        any_value(flight_id) FILTER (cycle = first_cycle) AS flight_id,
        any_value(flown_at) FILTER (cycle = first_cycle) AS first_at,
        min(flown_at) FILTER (cycle >= least(onset_cycle, first_cycle)) AS onset_at,
        min(flown_at) AS reach_at, max(flown_at) AS last_at
    FROM alarm_episodes AS a JOIN engine_cycles AS c ON a.engine_id = c.engine_id
        AND cycle BETWEEN least(onset_cycle, first_cycle) - {_REPEAT_CYCLES} AND last_cycle
    GROUP BY ALL ORDER BY ALL
"""
_IN_FLIGHT = """
    SELECT found.*, started_at, cycle FROM {} AS found JOIN flights USING (flight_id)
    LEFT JOIN engine_cycles USING (flight_id, engine_id) ORDER BY flight_id, engine_id, start_s
"""
_LOW_MARGINS = """
    WITH latest AS (
        SELECT engine_id, arg_max(smoothed_margin_degc, cycle) AS margin, max(cycle) AS last_cycle,
            arg_max_null(removal_at, cycle) AS removal_at,
            coalesce(max(cycle) FILTER (NOT is_low), -1) AS sound_cycle
        FROM egt_margins GROUP BY ALL HAVING arg_max(is_low, cycle)
    )
    SELECT latest.*, min(cycle) AS first_cycle, min(flown_at) AS first_at, max(flown_at) AS last_at,
        arg_min_null(flight_id, cycle) AS flight_id, min(smoothed_margin_degc) <= 0 AS is_gone
    FROM latest JOIN (FROM egt_margins WHERE is_low) USING (engine_id)
    JOIN engine_cycles USING (engine_id, cycle)
    WHERE cycle > sound_cycle GROUP BY ALL ORDER BY ALL
"""
_SILENT = f"""
    WITH last_seen AS (
        SELECT engine_id, max(flown_at) AS last_at, max(cycle) AS last_cycle,
            arg_max(aircraft, cycle) AS aircraft, arg_max(position, cycle) AS position
        FROM engine_cycles
        GROUP BY ALL HAVING count(flown_at) >= {_REGULAR_CYCLES} AND NOT bool_or(ran_to_failure)
    )
    SELECT * FROM last_seen AS own
    WHERE epoch((SELECT max(flown_at) FROM engine_cycles) - last_at) > $1 * 86400
        AND last_at < (SELECT min(flown_at) FROM (
            FROM engine_cycles ORDER BY flown_at DESC LIMIT {_REGULAR_CYCLES}
        ))
        AND NOT EXISTS (
            FROM events WHERE engine_id = own.engine_id AND kind = 'removal'
                AND (cycle >= last_cycle OR occurred_at >= last_at::DATE)
        )
        AND NOT EXISTS (
            FROM engine_cycles AS successor WHERE successor.flown_at > last_at
                AND successor.aircraft = own.aircraft AND successor.position = own.position
        )
    ORDER BY ALL
"""


def find_occurrences(store: Store, settings: Settings) -> Iterator[Occurrence]:
    """An engine whose history was added as ending in failure is past any person's help."""
    query = "SELECT engine_id FROM engine_cycles GROUP BY ALL HAVING arg_max(ran_to_failure, cycle)"
    retired = {engine_id for (engine_id,) in store.execute(query)}
    for each in chain(_trend_alarms(store), _low_margins(store)):
        if each.engine_id not in retired:
            yield each
    yield from _exceedances(store, {limit.name: limit for limit in settings.limits})
    yield from _engine_events(store)
    yield from _source_events(store)
    yield from _flight_anomalies(store)
    yield from _silences(store, settings.alerts.silent_days)


def cycles_span(
    topic: str, cause: str, cycles: tuple[int, int], times: tuple[datetime | None, datetime | None]
) -> Span:
    """A span of an engine's flights: in time if they are dated, which no late data renumbers."""
    start, end = times
    if start and end:
        return Span(topic, cause, "time", _seconds(start), _seconds(end))
    return Span(topic, cause, "cycles", *cycles)


def _trend_alarms(store: Store) -> Iterator[Occurrence]:
    model = _model(store, "fusion_model")
    for row in rows_of(store, _EPISODES):
        cycles, times = (row.onset_cycle, row.last_cycle), (row.onset_at, row.last_at)
        span = cycles_span(row.system, f"{row.system} {row.variable}", cycles, times)
        seen, reach = row.first_cycle, row.onset_cycle - _REPEAT_CYCLES
        if span.axis == "time":
            seen, reach = _seconds(row.first_at or row.onset_at), _seconds(row.reach_at)
        ended = f"on {row.last_at.date()}" if row.last_at else f"at cycle {row.last_cycle:,}"
        yield Occurrence(
            "trend",
            span,
            "action" if row.is_open else "watch",
            row.text if row.is_open else f"{row.text} The alarm ended {ended}.",
            model,
            engine_id=row.engine_id,
            flown_at=row.first_at,
            cycle=row.first_cycle,
            flight_id=row.flight_id,
            seen=seen,
            reach=reach,
        )


def _exceedances(store: Store, limits: Mapping[str, Limit]) -> Iterator[Occurrence]:
    """Each is told in the unit in which its limit was set."""
    for row in rows_of(store, _IN_FLIGHT.format("exceedances")):
        channel = quantity(row.channel)
        if (limit := limits.get(row.rule)) and limit.unit:
            unit, scale, offset = unit_of(limit)
            channel = channel._replace(unit=unit.replace("deg", "°"), scale=scale, offset=offset)
        where = f" on cylinder {row.cylinder}" if row.cylinder else ""
        text = (
            f"{row.rule}: {channel.name} was {row.side} {channel.amount(row.limit_value)} for "
            f"{round(row.duration_s, 1):,g} s and reached {channel.amount(row.worst)}{where}."
        )
        rule, excess = f"the limit {row.rule}", abs(row.worst - row.limit_value)
        yield _in_flight("exceedance", row, row.rule, "action", text, rule, excess)


def _engine_events(store: Store) -> Iterator[Occurrence]:
    named = f"(FROM flight_events WHERE name IN ({', '.join(map(literal, ENGINE_EVENTS))}))"
    for row in rows_of(store, _IN_FLIGHT.format(named)):
        text = f"{row.name.capitalize()}, {clock(row.start_s)} into the recording."
        yield _in_flight("event", row, row.name, "action", text, "the rules of flight events", 0)


def _flight_anomalies(store: Store) -> Iterator[Occurrence]:
    model = _model(store, "flight_telemetry_model")
    for row in rows_of(store, _IN_FLIGHT.format("flight_telemetry_events")):
        names = first_few([quantity(name).name for name in row.channels])
        text = f"Unlike healthy flights in {names}, {clock(row.start_s)} into the flight."
        first = "".join(row.channels[:1])
        yield _in_flight("telemetry", row, first, "watch", text, model, row.peak_score)


def _in_flight(
    origin: str,
    row: SimpleNamespace,
    cause: str,
    severity: str,
    text: str,
    model: str,
    weight: float,
) -> Occurrence:
    axis, zero = ("time", _seconds(row.started_at)) if row.started_at else (row.flight_id, 0.0)
    return Occurrence(
        origin,
        Span(
            "" if origin == "telemetry" else cause,
            cause,
            axis,
            zero + row.start_s,
            zero + row.end_s,
        ),
        severity,
        text,
        model,
        engine_id=row.engine_id,
        flown_at=row.started_at,
        cycle=row.cycle,
        flight_id=row.flight_id,
        weight=weight,
    )


def _low_margins(store: Store) -> Iterator[Occurrence]:
    for row in rows_of(store, _LOW_MARGINS):
        cycles, times = (row.first_cycle, row.last_cycle), (row.first_at, row.last_at)
        stage = "gone" if row.is_gone else "low"  # two alerts, so that the graver is told too
        is_ahead = row.removal_at and row.margin > 0
        outlook = f" At this rate it is gone in {row.removal_at:%B %Y}." if is_ahead else ""
        yield Occurrence(
            "margin",
            cycles_span(stage, stage, cycles, times),
            "action" if row.is_gone else "watch",
            f"The hot-day EGT margin is down to {round(row.margin)} °C.{outlook}",
            "the limit prognosis.low_margin_degc",
            engine_id=row.engine_id,
            flown_at=row.first_at,
            cycle=row.first_cycle,
            flight_id=row.flight_id,
        )


def _source_events(store: Store) -> Iterator[Occurrence]:
    models: dict[str, str] = {}
    for row in rows_of(store, "FROM telemetry_events ORDER BY source, source_file, start_row"):
        if row.source not in models:
            models[row.source] = _model(store, "telemetry_model", row.source)
        rows = f"rows {row.start_row:,} to {row.end_row - 1:,} of {row.source_file}"
        what = "A new level" if row.nature == "new-level" else "Unlike the healthy data"
        yield Occurrence(
            "telemetry",
            Span(
                "",
                f"{row.nature} {row.channels[:1]}",
                row.source_file,
                row.start_row,
                row.end_row - 1,
            ),
            "watch",
            f"{what} in {first_few(row.channels)}, over {rows}.",
            models[row.source],
            source=row.source,
            flown_at=row.started_at,
            event_id=row.event_id,
            weight=row.peak_score,
        )


def _silences(store: Store, days: float) -> Iterator[Occurrence]:
    for row in rows_of(store, _SILENT, [days]):
        since = _seconds(row.last_at)
        yield Occurrence(
            "silence",
            Span("", "", "time", since, since + days * 86400),
            "watch",
            f"Nothing received since {row.last_at.date()}, while the fleet flies on.",
            f"a silence of {counted(math.ceil(days), 'day')}",
            engine_id=row.engine_id,
            flown_at=row.last_at,
            cycle=row.last_cycle,
        )


def rows_of(store: Store, query: str, parameters: Sequence[object] = ()) -> list[SimpleNamespace]:
    with store.session() as db:
        found = db.sql(query, params=list(parameters)).to_arrow_table()
    return [SimpleNamespace(**row) for row in found.to_pylist()]


def _model(store: Store, stage: str, key: str = "") -> str:
    query = "SELECT max(version) FROM bookkeeping.models WHERE stage = ? AND key = ?"
    return f"{stage} version {store.execute(query, [stage, key])[0][0] or 0}"


def _seconds(instant: datetime) -> float:
    return instant.replace(tzinfo=UTC).timestamp()
