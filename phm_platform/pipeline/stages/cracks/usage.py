"""The stage that counts what each flight asked of an engine's rotor."""

from functools import partial
from pathlib import Path

import numpy as np

from phm_platform.methods.fatigue import count_speed_cycles
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import FLIGHT
from phm_platform.pipeline.stages.flights.segmentation import resampled_samples
from phm_platform.settings.cracks import CrackSettings
from phm_platform.warehouse.files import read_engine_samples
from phm_platform.warehouse.tables.cracks import SPOOLS, EngineUsage
from phm_platform.warehouse.tables.flights.recordings import Samples


@keyed_stage(
    FLIGHT,
    needs=[resampled_samples],
    writes=[EngineUsage],
    settings=lambda s: (s.cracks.usage_spool, s.cracks.usage_exponent),
    partitioned=False,
)
def engine_usage(work: Work, flight_ids: list[str]) -> dict[str, Task]:
    """Each flight's cycles of squared spool speed, as multiples of one from rest to 100 %."""
    paths = work.store.paths(Samples, key=flight_ids)
    return {key: partial(_count, path, work.settings.cracks) for key, (path,) in paths.items()}


def _count(path: Path, settings: CrackSettings) -> Result:
    rows = {}
    for spool in [settings.usage_spool] if settings.usage_spool else SPOOLS:
        engines = read_engine_samples(path, [f"{spool}_pct"])
        for engine_id, samples in engines.items():
            if engine_id not in rows and np.isfinite(speed := samples[f"{spool}_pct"]).any():
                cycles = count_speed_cycles(speed)
                rows[engine_id] = {
                    "engine_id": engine_id,
                    "spool": spool,
                    "equivalent_cycles": cycles.equivalent_cycles(settings.usage_exponent),
                    "cycle_lows": cycles.low.tolist(),
                    "cycle_highs": cycles.high.tolist(),
                }
        if len(rows) == len(engines):
            break
    return Result({EngineUsage: list(rows.values())})
