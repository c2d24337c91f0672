"""Snapshots of one flight, taken once so that a new flight rereads no other."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import NamedTuple, get_args

from phm_platform.methods.snapshots import take_snapshots
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.pipeline.stages.flights.segmentation import phases
from phm_platform.settings.snapshots import EngineChannel
from phm_platform.warehouse.files import read_engine_samples
from phm_platform.warehouse.tables.engines.snapshots import FlightSnapshots
from phm_platform.warehouse.tables.flights.recordings import Samples

CONTEXT_CHANNELS = (
    "n1_pct", "rpm", "manifold_pressure_kpa", "altitude_ft", "mach", "airspeed_kt", "tat_degc",
    "sat_degc", "torque_pct", "torque_nm", "np_pct", "rotor_pct", "rotor_rpm", "epr", "bleed_on",
    "anti_ice_on",
)  # fmt: skip
_CHANNELS = (*get_args(EngineChannel), *CONTEXT_CHANNELS)


class _EnginePhases(NamedTuple):
    engine_id: str
    rate_hz: float
    starts: list[int]
    ends: list[int]
    kinds: list[str]


@keyed_stage(FLIGHT, needs=[phases], writes=[FlightSnapshots], version=2, partitioned=False)
def flight_snapshots(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Steady readings of each engine at take-off and in cruise, found from its phases."""
    query = """
        SELECT flight_id, engine_id, any_value(rate_hz),
            list(round(start_s * rate_hz)::BIGINT ORDER BY start_s),
            list(round(end_s * rate_hz)::BIGINT ORDER BY start_s),
            list(phase.kind ORDER BY start_s)
        FROM unlabelled_phases AS phase
        JOIN flight_engines USING (flight_id, engine_id)
        JOIN flights USING (flight_id)
        WHERE flight_id IN (SELECT unnest(?)) AND flights.kind <> 'ground'
        GROUP BY ALL ORDER BY flight_id, engine_id
    """
    engines = defaultdict(list)
    with work.store.session():
        paths = work.store.paths(Samples, key=flight_ids)
        for flight_id, *spans in work.store.execute(query, [flight_ids]):
            engines[flight_id].append(_EnginePhases(*spans))
    return {key: partial(_take, paths[key][0], own) for key, own in engines.items()}


def _take(path: Path, engines: list[_EnginePhases]) -> Result:
    samples = read_engine_samples(path, ["reference_pct", *_CHANNELS])
    rows = []
    for engine in engines:
        channels = samples[engine.engine_id]
        taken = take_snapshots(
            channels.pop("reference_pct"),
            channels,
            engine.starts,
            engine.ends,
            engine.kinds,
            rate_hz=engine.rate_hz,
            altitude_ft=channels["altitude_ft"],
        )
        for regime, snapshot in taken.items():
            span = {"regime": regime, "start_s": snapshot.start_s, "end_s": snapshot.end_s}
            rows += [
                {"engine_id": engine.engine_id, **span, "channel": channel, "value": value}
                for channel, value in snapshot.values.items()
            ]
    return Result({FlightSnapshots: rows})
