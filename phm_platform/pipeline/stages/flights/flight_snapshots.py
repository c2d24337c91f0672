"""Snapshots of one flight, taken once so that a new flight rereads no other."""

from functools import partial
from pathlib import Path
from typing import get_args

import pandas as pd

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


@keyed_stage(FLIGHT, needs=[phases], writes=[FlightSnapshots], version=2, partitioned=False)
def flight_snapshots(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Steady readings of each engine at take-off and in cruise, found from its phases."""
    paths = work.store.paths(Samples, key=flight_ids)
    spans = work.store.query(
        """
        SELECT flight_id, engine_id, any_value(rate_hz) AS rate_hz,
            list(round(start_s * rate_hz)::BIGINT ORDER BY start_s) AS starts,
            list(round(end_s * rate_hz)::BIGINT ORDER BY start_s) AS ends,
            list(phase.kind ORDER BY start_s) AS kinds
        FROM unlabelled_phases AS phase
        JOIN flight_engines USING (flight_id, engine_id)
        JOIN flights USING (flight_id)
        WHERE flight_id IN (SELECT unnest(?)) AND flights.kind <> 'ground'
        GROUP BY ALL ORDER BY flight_id, engine_id
        """,
        [flight_ids],
    )
    return {
        flight_id: partial(_take, paths[flight_id][0], engines)
        for flight_id, engines in spans.groupby("flight_id")
    }


def _take(path: Path, engines: pd.DataFrame) -> Result:
    samples = read_engine_samples(path, ["reference_pct", *_CHANNELS])
    rows = []
    for engine in engines.itertuples():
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
        rows += [
            (engine.engine_id, regime, channel, snapshot.start_s, snapshot.end_s, value)
            for regime, snapshot in taken.items()
            for channel, value in snapshot.values.items()
        ]
    columns = ["engine_id", "regime", "channel", "start_s", "end_s", "value"]
    return Result({FlightSnapshots: pd.DataFrame(rows, columns=columns)})
