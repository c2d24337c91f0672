"""Trends of the engine variables in average conditions: wear, and the time to a limit."""

from collections.abc import Iterator
from dataclasses import astuple
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError, UsageError
from phm_platform.methods import prognosis
from phm_platform.methods.common.kernels import Arrays, Floats
from phm_platform.methods.prognosis.storage import prefixed, under
from phm_platform.pipeline.runner.stage import Result, Task, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.pipeline.stages.engines.life_histories import EngineHistory, read_histories
from phm_platform.pipeline.stages.engines.snapshots import MAINTENANCE, snapshots
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.prognosis import TimeToLimit, WearTrends

_MOST_CYCLES_FITTED = 20_000
_SAMPLED_SNAPSHOTS = f"""
    WITH sampled AS (
        SELECT engine_id, cycle FROM engine_cycles
        ORDER BY md5(engine_id || '/' || cycle) LIMIT {_MOST_CYCLES_FITTED}
    )
    SELECT engine_id, cycle, regime, role, variable, value
    FROM snapshots JOIN sampled USING (engine_id, cycle) WHERE role <> 'use'
"""


class _Limit(NamedTuple):
    variable: str
    side: Literal["upper", "lower"]
    value: float


def _count_snapshots(store: Store) -> int:
    return store.execute("SELECT count(*) FROM snapshots")[0][0]


def _list_variables(store: Store) -> object:
    return store.execute("SELECT DISTINCT regime, variable, role FROM snapshots ORDER BY ALL")


@fleet_stage(uses=[snapshots], fit_size=_count_snapshots, refit_on=_list_variables)
def average_conditions(work: Work) -> Result:
    """What the flight conditions add to each engine variable, so that trends can leave it out."""
    arrays: Arrays = {}
    for number, (_, rows) in enumerate(work.store.query(_SAMPLED_SNAPSHOTS).groupby("regime")):
        table = rows.pivot(
            index=["engine_id", "cycle"], columns="variable", values="value"
        ).sort_index()
        variables = sorted(rows.loc[rows["role"] == "engine", "variable"].unique())
        context = sorted(set(table.columns).difference(variables))
        if variables:
            engines = table.index.get_level_values("engine_id")
            model = prognosis.OperatingConditions().fit(table[variables], table[context], engines)
            names = {"variables": np.array(variables, str), "context": np.array(context, str)}
            arrays |= prefixed(str(number), model.to_arrays() | names)
    if not arrays:
        raise NotEnoughDataError("No snapshot holds an engine variable, such as EGT or N2.")
    return Result(model=arrays)


@keyed_stage(
    ENGINE,
    needs=[snapshots, average_conditions],
    writes=[WearTrends],
    settings=lambda settings: settings.prognosis.max_wear_regimes,
    partitioned=False,
)
def wear_trends(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Each engine variable's history in a few straight pieces: how fast it wears, since when."""
    max_regimes = work.settings.prognosis.max_wear_regimes
    return {
        engine_id: partial(_fit_trends, engine, max_regimes)
        for engine_id, engine in _corrected_histories(work.store, engine_ids).items()
    }


def _limits(settings: Settings) -> list[_Limit]:
    upper, lower = settings.prognosis.upper_limits, settings.prognosis.lower_limits
    return [
        *(_Limit(variable, "upper", upper[variable]) for variable in sorted(upper)),
        *(_Limit(variable, "lower", lower[variable]) for variable in sorted(lower)),
    ]


@keyed_stage(
    ENGINE,
    needs=[snapshots, average_conditions],
    writes=[TimeToLimit],
    settings=lambda settings: (_limits(settings), settings.prognosis.limit_window),
    partitioned=False,
)
def time_to_limit(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Cycles until each variable's trend reaches its configured limit, with a 90 % interval."""
    limits, window = _limits(work.settings), work.settings.prognosis.limit_window
    if not limits:
        return {}
    query = "SELECT DISTINCT variable FROM snapshots WHERE role = 'engine' ORDER BY 1"
    known = [variable for (variable,) in work.store.execute(query)]
    if unknown := [limit.variable for limit in limits if limit.variable not in known]:
        raise UsageError(
            f"[prognosis] sets a limit on {unknown[0]!r}, but the engine variables are: "
            f"{', '.join(known)}."
        )
    return {
        engine_id: partial(_extrapolate, engine, limits, window)
        for engine_id, engine in _corrected_histories(work.store, engine_ids).items()
    }


def _corrected_histories(store: Store, engine_ids: list[str]) -> dict[str, EngineHistory]:
    """Histories that hold the engine variables alone, as they would read in average conditions."""
    stored = store.model(average_conditions.name)
    assert stored is not None
    regimes = sorted({name.split(".")[0] for name in stored.arrays})
    models = [under(regime, stored.arrays) for regime in regimes]
    histories = {}
    for engine_id, engine in read_histories(store, engine_ids, MAINTENANCE).items():
        columns = {name: series for arrays in models for name, series in _correct(engine, arrays)}
        histories[engine_id] = EngineHistory(pd.DataFrame(columns, engine.cycles), engine.restarts)
    return histories


def _correct(engine: EngineHistory, arrays: Arrays) -> Iterator[tuple[str, Floats]]:
    variables, context = arrays["variables"].tolist(), arrays["context"].tolist()
    model = prognosis.OperatingConditions.from_arrays(arrays)
    corrected = model.correct(engine.columns(variables), engine.columns(context))
    for name, series in zip(variables, corrected.T, strict=True):
        if name in engine.table:
            yield name, series


def _fit_trends(engine: EngineHistory, max_regimes: int) -> Result:
    cycles, stretches = engine.cycles, engine.stretches()
    rows = [
        {"variable": variable, **vars(piece)}
        for variable, series in zip(engine.table, engine.table.to_numpy().T, strict=True)
        for stretch in stretches
        for piece in prognosis.fit_wear_trend(
            cycles[stretch], series[stretch], max_regimes=max_regimes
        )
    ]
    return Result({WearTrends: pd.DataFrame(rows)})


def _extrapolate(engine: EngineHistory, limits: list[_Limit], window: int) -> Result:
    rows = []
    for limit in (limit for limit in limits if limit.variable in engine.table):
        cycles, values = engine.cycles, engine.table[limit.variable].to_numpy()
        for stretch in engine.stretches():
            known = stretch.start + np.flatnonzero(np.isfinite(values[stretch]))
            for last in range(stretch.start, stretch.stop):
                past = np.append(known[: np.searchsorted(known, last)][-window:], last)
                time = prognosis.time_to_limit(
                    cycles[past], values[past], limit.value, side=limit.side, window=window
                )
                rows.append((cycles[last], *limit, *astuple(time)))
    columns = layout_of(TimeToLimit).column_names[1:]
    return Result({TimeToLimit: pd.DataFrame(rows, columns=columns)})
