"""The stage that reads each flight at its recorded rate."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from phm_platform.methods.summaries import Rule, summarise_flight
from phm_platform.pipeline.records.raw_files import read_channels
from phm_platform.pipeline.records.recordings import clean_channels, clean_probes
from phm_platform.pipeline.runner.stage import Result, Rows, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.pipeline.stages.flights.segmentation import resampled_samples
from phm_platform.readers import Channel, ReadOptions, map_channels
from phm_platform.settings import Settings
from phm_platform.settings.limits import implied_limits
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.tables.flights.recordings import RawSamples
from phm_platform.warehouse.tables.flights.summaries import (
    CylinderSummaries,
    Exceedances,
    FlightEvents,
    FlightSummaries,
)

HEALTH_VARIABLES = """
    SELECT engine_id, flight_id, 'flight' AS regime, quantity AS variable, value, 'engine' AS role
    FROM flight_summaries
    WHERE quantity IN (
        'start_peak_egt_degc', 'min_oil_pressure_kpa', 'max_oil_temp_degc',
        'power_egt_spread_degc', 'power_cht_spread_degc'
    )
"""
"""The key values that the engine alarms watch, as rows for `snapshots`."""

_TABLES = (FlightSummaries, CylinderSummaries, FlightEvents, Exceedances)


def rules_of(settings: Settings) -> list[Rule]:
    limits = {each.name: each for each in (*implied_limits(settings.prognosis), *settings.limits)}
    return [
        Rule(name, each.channel, each.side, each.value, each.for_s, each.clear_s, each.when)
        for name, each in limits.items()
    ]


@keyed_stage(
    FLIGHT,
    needs=[resampled_samples],
    writes=_TABLES,
    settings=lambda s: (s.summaries, [rule._asdict() for rule in rules_of(s)]),
    partitioned=False,
)
def flight_summaries(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Each engine's key values, events, exceedances and cylinders, at the recorded rate."""
    with work.store.session():
        paths = work.store.paths(RawSamples, key=flight_ids)
        flights = work.store.execute(
            "SELECT flight_id, list(position ORDER BY position), list(engine_id ORDER BY position) "
            "FROM flight_engines WHERE flight_id IN (SELECT unnest(?)) GROUP BY flight_id",
            [flight_ids],
        )
    settings = work.settings
    summarise = partial(
        _summarise, settings.input, rules_of(settings), settings.summaries.rated_n1_pct
    )
    return {key: partial(summarise, paths[key][0], *engines) for key, *engines in flights}


def by_position(channels: Sequence[Channel], options: ReadOptions) -> dict[int | None, Any]:
    """Cleaned channels as `summarise_flight` takes them; the aircraft's are under None."""
    found: dict[int | None, Any] = defaultdict(dict)
    for channel, values in clean_channels(map_channels(channels, options)).items():
        own = found[channel.position]
        own[channel.name] = channel.t_s, values
        own |= {(channel.name, n): probe for n, probe in clean_probes(channel).items()}
    return found


def _summarise(
    options: ReadOptions,
    rules: list[Rule],
    rated_n1_pct: float,
    path: Path,
    positions: list[int],
    engine_ids: list[str],
) -> Result:
    recorded = by_position(read_channels(path, options), options)
    engines = [recorded[position] for position in positions]
    summaries = summarise_flight(engines, recorded[None], rules=rules, rated_n1_pct=rated_n1_pct)
    rows: dict[type[Table], list[tuple[object, ...]]] = {table: [] for table in _TABLES}
    for engine_id, summary in zip(engine_ids, summaries, strict=True):
        rows[FlightSummaries] += [(engine_id, k, *v) for k, v in summary.values.items()]
        rows[CylinderSummaries] += [(engine_id, *k, v) for k, v in summary.cylinder_values.items()]
        rows[FlightEvents] += [(engine_id, *event) for event in summary.events]
        rows[Exceedances] += [
            (engine_id, rule.name, *found[:4], rule.channel, rule.side, rule.limit, cylinder)
            for rule, found, cylinder in summary.breaches
        ]
    return Result({table: _named(table, found) for table, found in rows.items()})


def _named(table: type[Table], rows: list[tuple[object, ...]]) -> Rows:
    names = layout_of(table).column_names[1:]
    return [dict(zip(names, row, strict=True)) for row in rows]
