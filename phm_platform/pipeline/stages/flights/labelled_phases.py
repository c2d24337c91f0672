"""The stage that applies the stored maps and tubes to each flight, in one reading of it."""

import math
from functools import partial

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.curves import Labels, measure_responses
from phm_platform.pipeline.runner.stage import Result, Rows, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.pipeline.stages.flights.phase_maps import phase_maps
from phm_platform.pipeline.stages.flights.phase_model import REFERENCE, PhaseModel
from phm_platform.pipeline.stages.flights.segmentation import phases
from phm_platform.pipeline.stages.flights.stored_transients import (
    FlightInput,
    LoadedFlight,
    flight_inputs,
    load_flight,
)
from phm_platform.settings.maps import MapSettings
from phm_platform.warehouse.tables.flights.maps import (
    FlightDelays,
    Phases,
    ResponseDelays,
    TubeDepartures,
)


@keyed_stage(
    FLIGHT,
    needs=[phases, phase_maps],
    writes=[Phases, ResponseDelays, FlightDelays, TubeDepartures],
    settings=lambda s: s.maps.delays,
    partitioned=False,
)
def labelled_phases(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Each phase's label by the stored maps; each transient's delays and departures from tubes."""
    with work.store.session():
        stored = work.store.model(phase_maps.name)
        flights = flight_inputs(work.store, flight_ids)
        references = work.store.execute("SELECT DISTINCT reference FROM flight_engines")
    assert stored, "a stage runs only once those that it needs are done"
    model, settings = PhaseModel.from_arrays(stored.arrays), work.settings.maps
    wanted = dict.fromkeys([*settings.delays.channels, model.follower])
    channels = [channel for channel in wanted if channel and (channel,) not in references]
    return {key: partial(_label, each, model, channels, settings) for key, each in flights.items()}


def _label(
    flight: FlightInput, model: PhaseModel, delay_channels: list[str], settings: MapSettings
) -> Result:
    loaded = load_flight(flight, model.labeller.rate_hz, model.follower, delay_channels)
    labels = model.labeller.label(loaded.transients)
    by_transient, by_flight = _delay_rows(flight, loaded, model, delay_channels, settings)
    return Result(
        {
            Phases: _phase_rows(flight, loaded, labels, model),
            ResponseDelays: by_transient,
            FlightDelays: by_flight,
            TubeDepartures: _departure_rows(flight, loaded, labels, model),
        }
    )


def _phase_rows(
    flight: FlightInput, loaded: LoadedFlight, labels: Labels, model: PhaseModel
) -> pd.DataFrame:
    def spread(values: Floats | Ints, classes: Ints) -> Floats:
        """A value for each phase: null but for the transients that have one of `classes`."""
        column = np.full(len(texts), np.nan)
        column[loaded.rows] = np.where(classes > 0, values, np.nan)
        return column

    texts = flight.phases["kind"].astype(object)
    texts[loaded.rows] = labels.texts
    columns = {
        "label": texts,
        "level1": spread(labels.level1, labels.level1),
        "level2": spread(labels.level2, labels.level2),
        "level1_unit": spread(labels.level1_units, labels.level1),
        "level2_unit": spread(labels.level2_units, labels.level2),
        "window_start_s": spread(labels.window_starts / model.labeller.rate_hz, labels.level1),
        "maps_version": model.version,
    }
    return pd.DataFrame(flight.phases | columns)


def _delay_rows(
    flight: FlightInput,
    loaded: LoadedFlight,
    model: PhaseModel,
    channels: list[str],
    settings: MapSettings,
) -> tuple[Rows, Rows]:
    """The rows of `ResponseDelays` and of `FlightDelays`."""
    bounds = np.array([(each.start, each.end) for each in loaded.transients]).reshape(-1, 2)
    indices = flight.phases["phase_index"][loaded.rows]
    timing = {"rate_hz": model.labeller.rate_hz, "tail_s": model.labeller.tail_s}
    by_transient, by_flight = [], []
    for engine, samples in loaded.samples.items():
        own = loaded.engine_ids == engine
        for channel in channels:
            if np.isnan(samples[channel]).all():
                continue
            found = measure_responses(
                samples[REFERENCE], samples[channel], *bounds[own].T, **timing
            )
            key = {"engine_id": engine, "channel": channel}
            columns = indices[own], found.delay_s, found.gain, found.explained
            fits = zip(*(column.tolist() for column in columns), strict=True)
            by_transient += [
                key | {"phase_index": index, "delay_s": delay_s, "gain": gain, "explained": share}
                for index, delay_s, gain, share in fits
                if not math.isnan(delay_s)
            ]
            trusted = found.delay_s[found.explained >= settings.delays.min_explained]
            if trusted.size:
                summary = {"delay_s": float(np.median(trusted)), "n_transients": trusted.size}
                by_flight.append(key | summary)
    return by_transient, by_flight


def _departure_rows(
    flight: FlightInput, loaded: LoadedFlight, labels: Labels, model: PhaseModel
) -> Rows:
    rate_hz = model.labeller.rate_hz
    windows = model.labeller.windows(loaded.transients, labels)
    return [
        {
            "engine_id": loaded.engine_ids[found.row],
            "phase_index": flight.phases["phase_index"][loaded.rows[found.row]],
            "channel": model.channel_of(found.variable),
            "comparison": found.comparison,
            "outside_from_s": (found.window_start + found.departure.start) / rate_hz,
            "outside_to_s": (found.window_start + found.departure.end) / rate_hz,
            "peak_s": (found.window_start + found.departure.peak) / rate_hz,
            "value": found.value,
            "excess": found.departure.excess,
            "mean_excess": found.departure.mean_excess,
            "score": found.departure.score,
        }
        for found in model.detector.find(loaded.transients, windows)
    ]
