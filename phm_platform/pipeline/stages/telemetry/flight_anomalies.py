"""The telemetry detector on each engine's samples, where ``[telemetry.flights]`` enables it."""

from functools import partial
from pathlib import Path

import pandas as pd

from phm_platform.errors import NotEnoughDataError, UsageError
from phm_platform.methods.sparse import TelemetryDetector
from phm_platform.pipeline.runner.stage import Result, Task, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.pipeline.stages.flights.segmentation import resampled_samples
from phm_platform.pipeline.stages.telemetry.detectors import VERSION
from phm_platform.pipeline.stages.telemetry.shared_columns import (
    detector_row,
    event_row,
    score_columns,
)
from phm_platform.readers import QUANTITIES
from phm_platform.settings import Settings
from phm_platform.warehouse.files import read_engine_samples
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.recordings import Samples
from phm_platform.warehouse.tables.telemetry import (
    FlightTelemetryEvents,
    FlightTelemetryModels,
    FlightTelemetryScores,
)

_MOST_HEALTHY_FLIGHTS = 20
_LEAST_RECORDED_SHARE = 0.5


def _fit_settings(settings: Settings) -> object:
    if not settings.telemetry.flights.enabled:
        return None
    unused = {"window_rows", "max_learned_atoms", "set_aside"}
    return settings.telemetry.model_dump(mode="json", exclude=unused, exclude_defaults=True)


def _count_flights(store: Store) -> int:
    return store.execute("SELECT count(DISTINCT flight_id) FROM flight_engines")[0][0]


@fleet_stage(
    needs=[resampled_samples],
    writes=[FlightTelemetryModels],
    settings=_fit_settings,
    version=VERSION,
    fit_size=_count_flights,
)
def flight_telemetry_model(work: Work) -> Result:
    """The telemetry detector of flights, if it is switched on; kept between runs."""
    settings = work.settings.telemetry
    if not settings.flights.enabled:
        return Result()
    if unknown := [name for name in settings.flights.ignore if name not in QUANTITIES]:
        raise UsageError(f"telemetry.flights.ignore names {unknown[0]!r}, which samples lacks.")
    flight_ids = _healthy_flights(work.store, settings.flights.healthy_flights)
    paths = work.store.paths(Samples, key=flight_ids)
    names = [name for name in QUANTITIES if name not in settings.flights.ignore]
    [(rate_hz,)] = work.store.execute("SELECT max(rate_hz) FROM flight_engines")
    tables = []
    for turn, flight_id in enumerate(flight_ids):
        # One engine a flight: a sister engine would explain it better than any new flight can.
        engines = list(read_engine_samples(paths[flight_id][0], names).values())
        table = pd.DataFrame(engines[turn % len(engines)])
        tables.append(table.set_axis(pd.to_timedelta(table.index / rate_hz, unit="s")))
    shares = pd.concat([table.notna().mean() for table in tables], axis=1).min(axis=1)
    channels = shares.index[shares >= _LEAST_RECORDED_SHARE].tolist()
    if not channels:
        raise NotEnoughDataError("No channel is recorded in every healthy flight.")
    detector = TelemetryDetector(
        settings.flights.window_rows,
        method=settings.method,
        false_alarm_rate=settings.false_alarm_rate,
        discrete=[name for name in channels if QUANTITIES[name].categorical],
        continuous=[name for name in channels if not QUANTITIES[name].categorical],
        event_budget=settings.event_budget,
        set_aside=False,  # a start or a take-off is rare too
    ).fit([table[channels] for table in tables], warn=False)
    row = detector_row(detector, sum(map(len, tables))) | {"healthy_flights": flight_ids}
    return Result({FlightTelemetryModels: pd.DataFrame([row])}, detector.to_arrays())


def _healthy_flights(store: Store, named: tuple[str, ...]) -> list[str]:
    """Those named, else each aircraft's earliest in turn, whole flights first: half at most."""
    query = """
        SELECT flight_id FROM flights SEMI JOIN flight_engines USING (flight_id)
        ORDER BY kind <> 'flight',
            row_number() OVER (PARTITION BY aircraft_id, kind ORDER BY started_at, flight_id),
            flight_id
    """
    flight_ids = [flight_id for (flight_id,) in store.execute(query)]
    if unknown := [flight_id for flight_id in named if flight_id not in flight_ids]:
        raise UsageError(f"telemetry.flights.healthy_flights names no flight: {unknown[0]!r}.")
    chosen = set(named) or flight_ids[: min(len(flight_ids) // 2, _MOST_HEALTHY_FLIGHTS)]
    if not chosen:
        raise NotEnoughDataError("It takes two flights: one to learn from, and one to score.")
    return sorted(chosen)


@keyed_stage(
    FLIGHT,
    needs=[resampled_samples, flight_telemetry_model],
    writes=[FlightTelemetryScores, FlightTelemetryEvents],
    version=VERSION,
    partitioned=False,
)
def flight_telemetry_events(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Scores and events of each engine in each flight, if the telemetry detector is switched on."""
    with work.store.session():
        if not (model := work.store.model(flight_telemetry_model.name)):
            return {}
        [(healthy,)] = work.store.execute("SELECT healthy_flights FROM flight_telemetry_models")
        [(rate_hz,)] = work.store.execute("SELECT max(rate_hz) FROM flight_engines")
        paths = work.store.paths(Samples, key=flight_ids)
    detector = TelemetryDetector.from_arrays(model.arrays)
    return {
        flight_id: partial(_judge, detector, path, rate_hz)
        for flight_id, (path,) in paths.items()
        if flight_id not in healthy
    }


def _judge(detector: TelemetryDetector, path: Path, rate_hz: float) -> Result:
    scores, events = [], []
    for engine_id, samples in read_engine_samples(path, ["t_s", *detector.channels_]).items():
        table = pd.DataFrame(samples)
        detection = detector.detect(table, warn=False)
        scores.append(table[["t_s"]].assign(engine_id=engine_id, **score_columns(detection)))
        for event in detector.find_events(table, detection):
            place = {
                "engine_id": engine_id,
                "start_s": event.start_row / rate_hz,
                "end_s": event.end_row / rate_hz,
                "peak_s": event.peak_row / rate_hz,
            }
            events.append(place | event_row(event))
    return Result(
        {FlightTelemetryScores: pd.concat(scores), FlightTelemetryEvents: pd.DataFrame(events)}
    )
