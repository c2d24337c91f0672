"""Trends of the engine variables in average conditions: wear, and the time to a limit."""

from dataclasses import astuple
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from phm_platform.errors import UsageError
from phm_platform.methods import prognosis
from phm_platform.pipeline.records.variables import read_variables
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.pipeline.stages.engines.life_histories import EngineHistory, read_histories
from phm_platform.pipeline.stages.engines.normalisation import residuals
from phm_platform.pipeline.stages.engines.residual_frames import of_engines
from phm_platform.pipeline.stages.engines.snapshots import snapshots
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.tables.engines.prognosis import TimeToLimit, WearTrends

# A variable that has no flight conditions needs no correction, and so no model.
_CORRECTED = f"""
    SELECT engine_id, cycle, variable, if(
        regime IN (SELECT regime FROM snapshot_variables WHERE role = 'context'), corrected, value
    ) AS value
    FROM {of_engines("snapshots")}
    LEFT JOIN {of_engines("residuals")} USING (engine_id, cycle, variable) WHERE role = 'engine'
"""


class _Limit(NamedTuple):
    variable: str
    side: Literal["upper", "lower"]
    value: float


@keyed_stage(
    ENGINE,
    needs=[snapshots],
    uses=[residuals],
    writes=[WearTrends],
    version=2,
    settings=lambda settings: settings.prognosis.max_wear_regimes,
    partitioned=False,
)
def wear_trends(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Each engine variable's history in a few straight pieces: how fast it wears, since when."""
    max_regimes = work.settings.prognosis.max_wear_regimes
    systems = read_variables(work.store)["system"].to_dict()
    return {
        engine_id: partial(_fit_trends, engine, systems, max_regimes)
        for engine_id, engine in read_histories(work.store, engine_ids, _CORRECTED).items()
    }


def _limits(settings: Settings) -> list[_Limit]:
    upper, lower = settings.prognosis.upper_limits, settings.prognosis.lower_limits
    return [
        *(_Limit(variable, "upper", upper[variable]) for variable in sorted(upper)),
        *(_Limit(variable, "lower", lower[variable]) for variable in sorted(lower)),
    ]


@keyed_stage(
    ENGINE,
    needs=[snapshots],
    uses=[residuals],
    writes=[TimeToLimit],
    version=2,
    settings=lambda settings: (_limits(settings), settings.prognosis.limit_window),
    partitioned=False,
)
def time_to_limit(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Cycles until each variable's trend reaches its configured limit, with a 90 % interval."""
    limits, window = _limits(work.settings), work.settings.prognosis.limit_window
    if not limits:
        return {}
    known = read_variables(work.store).query("role == 'engine'")["system"].to_dict()
    if unknown := [limit.variable for limit in limits if limit.variable not in known]:
        raise UsageError(
            f"[prognosis] sets a limit on {unknown[0]!r}, but the engine variables are: "
            f"{', '.join(known)}."
        )
    return {
        engine_id: partial(_extrapolate, engine, known, limits, window)
        for engine_id, engine in read_histories(work.store, engine_ids, _CORRECTED).items()
    }


def _fit_trends(engine: EngineHistory, systems: dict[str, str], max_regimes: int) -> Result:
    cycles = engine.cycles
    rows = [
        {"variable": variable, **vars(piece)}
        for variable, series in zip(engine.table, engine.table.to_numpy().T, strict=True)
        for stretch in engine.stretches(engine.restarts(systems[variable]))
        for piece in prognosis.fit_wear_trend(
            cycles[stretch], series[stretch], max_regimes=max_regimes
        )
    ]
    return Result({WearTrends: pd.DataFrame(rows)})


def _extrapolate(
    engine: EngineHistory, systems: dict[str, str], limits: list[_Limit], window: int
) -> Result:
    rows = []
    for limit in (limit for limit in limits if limit.variable in engine.table):
        cycles, values = engine.cycles, engine.table[limit.variable].to_numpy()
        for stretch in engine.stretches(engine.restarts(systems[limit.variable])):
            known = stretch.start + np.flatnonzero(np.isfinite(values[stretch]))
            for last in range(stretch.start, stretch.stop):
                past = np.append(known[: np.searchsorted(known, last)][-window:], last)
                time = prognosis.time_to_limit(
                    cycles[past], values[past], limit.value, side=limit.side, window=window
                )
                rows.append((cycles[last], *limit, *astuple(time)))
    columns = layout_of(TimeToLimit).column_names[1:]
    return Result({TimeToLimit: pd.DataFrame(rows, columns=columns)})
