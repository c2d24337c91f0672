"""The stages partitioned by flight: from the channels as recorded to unlabelled phases."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from phm_platform.methods import changepoints
from phm_platform.methods.changepoints.costs import percent_floor
from phm_platform.methods.phases import extract_phases, flight_mode_tags
from phm_platform.pipeline.records.installations import EngineIds, read_engine_ids
from phm_platform.pipeline.records.profile import Profile, settle_profile
from phm_platform.pipeline.records.raw_files import (
    DESCRIPTION_VERSION,
    read_channels,
    read_description,
)
from phm_platform.pipeline.records.recordings import resample_flight
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.readers import ReadOptions
from phm_platform.settings import Settings
from phm_platform.settings.recordings import PhaseSettings, SegmentSettings
from phm_platform.warehouse.files import read_engine_samples
from phm_platform.warehouse.tables.flights.intake import FlightPositions
from phm_platform.warehouse.tables.flights.recordings import (
    ChannelQuality,
    FlightEngines,
    Flights,
    FlightSources,
    RawChannels,
    RawSamples,
    Samples,
    Segments,
    UnlabelledPhases,
)


@keyed_stage(
    FLIGHT,
    uses=[Flights, FlightSources],
    writes=[RawChannels],
    settings=lambda s: s.input,
    version=DESCRIPTION_VERSION,
)
def raw_samples(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Every channel of a flight as recorded, and the canonical channel that each was taken for."""
    paths = work.store.paths(RawSamples, key=flight_ids)
    return {key: partial(_describe, path, work.settings.input) for key, (path,) in paths.items()}


def _describe(path: Path, options: ReadOptions) -> Result:
    return Result({RawChannels: read_description(path, options)})


@keyed_stage(
    FLIGHT,
    needs=[raw_samples],
    uses=[FlightPositions],
    writes=[Samples, FlightEngines, ChannelQuality],
    settings=lambda s: s.flights.model_dump(exclude={"fit_on"}, exclude_defaults=True),
    version=2,
)
def resampled_samples(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Each engine's channels on the home's common grid, in canonical units, with gaps left null."""
    with work.store.session():
        profile = settle_profile(work.store, work.settings.flights)
        paths = work.store.paths(RawSamples, key=flight_ids)
        flights = work.store.read(Flights, flight_id=flight_ids)
        engine_ids = read_engine_ids(work.store, flight_ids)
    return {
        flight.flight_id: partial(
            _resample,
            paths[flight.flight_id][0],
            flight.aircraft_id,
            flight.duration_s,
            profile,
            work.settings,
            engine_ids[flight.flight_id],
        )
        for flight in flights.itertuples()
    }


def _resample(
    path: Path,
    aircraft_id: str,
    duration_s: float,
    profile: Profile,
    settings: Settings,
    known: EngineIds,
) -> Result:
    channels = read_channels(path, settings.input)
    flight = resample_flight(channels, aircraft_id, duration_s, profile, settings, known)
    return Result(
        {Samples: flight.samples, FlightEngines: flight.engines, ChannelQuality: flight.quality}
    )


@keyed_stage(
    FLIGHT, needs=[resampled_samples], writes=[Segments], settings=lambda s: s.segments, version=2
)
def segments(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Each engine's reference signal cut into straight pieces, by PELT unless set otherwise."""
    return {
        flight_id: partial(_segment, path, rate_hz, work.settings.segments)
        for flight_id, path, rate_hz in _sample_files(work, flight_ids)
    }


def _segment(path: Path, rate_hz: float, settings: SegmentSettings) -> Result:
    frames = []
    for engine_id, samples in read_engine_samples(path, ["reference_pct"]).items():
        signal = samples["reference_pct"]
        floor = settings.variance_floor or percent_floor(signal, settings.cost)
        found = changepoints.segment(signal, **settings.model_dump() | {"variance_floor": floor})
        columns = {
            "engine_id": engine_id,
            "start_s": found.starts / rate_hz,
            "end_s": found.ends / rate_hz,
            "level_pct": found.intercepts,
            "slope_pct_s": found.slopes * rate_hz,
            "noise_pct": np.sqrt(found.variances),
        }
        frames.append(pd.DataFrame(columns))
    return Result({Segments: pd.concat(frames)})


@keyed_stage(FLIGHT, needs=[segments], writes=[UnlabelledPhases], settings=lambda s: s.phases)
def phases(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Segments joined into ascending, descending and stabilised phases, not yet labelled."""
    query = (
        "SELECT flight_id, engine_id, list(start_s ORDER BY start_s), list(end_s ORDER BY start_s) "
        "FROM segments WHERE flight_id IN (SELECT unnest(?)) GROUP BY ALL ORDER BY ALL"
    )
    bounds: dict[str, dict[str, list[list[float]]]] = {flight_id: {} for flight_id in flight_ids}
    with work.store.session():
        for flight_id, engine_id, *ends in work.store.execute(query, [flight_ids]):
            bounds[flight_id][engine_id] = ends
        return {
            flight_id: partial(_extract, path, rate_hz, bounds[flight_id], work.settings.phases)
            for flight_id, path, rate_hz in _sample_files(work, flight_ids)
            if bounds[flight_id]
        }


def _extract(
    path: Path, rate_hz: float, bounds_s: dict[str, list[list[float]]], settings: PhaseSettings
) -> Result:
    engines = read_engine_samples(path, ["reference_pct", "flight_mode"])
    frames = []
    for engine_id, bounds in bounds_s.items():
        samples = engines[engine_id]
        starts, ends = np.rint(np.array(bounds) * rate_hz).astype(np.int64)
        found = extract_phases(
            samples["reference_pct"],
            starts,
            ends,
            rate_hz=rate_hz,
            rule=settings.rule,
            threshold=settings.threshold_pct,
            fitted_ends=settings.fitted_ends,
        )
        modes = flight_mode_tags(samples["flight_mode"], found.starts, found.ends, separator=">")
        columns = {
            "engine_id": engine_id,
            "phase_index": np.arange(len(found.starts)),
            "start_s": found.starts / rate_hz,
            "end_s": found.ends / rate_hz,
            "kind": found.kinds,
            "delta": found.deltas,
            "jump": found.jumps,
            "flight_modes": [mode or None for mode in modes],
        }
        frames.append(pd.DataFrame(columns))
    return Result({UnlabelledPhases: pd.concat(frames)})


def _sample_files(work: Work, flight_ids: list[str]) -> list[tuple[str, Path, float]]:
    with work.store.session():
        paths = work.store.paths(Samples, key=flight_ids)
        [(rate_hz,)] = work.store.execute(
            "SELECT any_value(rate_hz) FROM flight_engines WHERE flight_id = ?", flight_ids[:1]
        )
    return [(flight_id, path, rate_hz) for flight_id, (path,) in paths.items()]
