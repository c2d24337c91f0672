"""Remaining life: one model from the engines that failed, then a prediction for the others."""

from functools import partial

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.kernels import Arrays
from phm_platform.methods.prognosis import History, RemainingLifeModel
from phm_platform.pipeline.runner.stage import Result, Task, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.pipeline.stages.engines.life_histories import EngineHistory, read_histories
from phm_platform.pipeline.stages.engines.snapshots import snapshots
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.prognosis import LifeModels, RemainingLife
from phm_platform.warehouse.tables.engines.snapshots import AddedFailures

# An engine comes back from the shop with a new life. A wash or a repair gives it none.
_NEW_LIFE = ("removal",)

_SHARED_VARIABLES = """
    SELECT variable, min(role) AS role FROM snapshots
    WHERE engine_id IN (SELECT unnest($1)) AND role <> 'use'
    GROUP BY variable HAVING 2 * count(DISTINCT engine_id) >= len($1) ORDER BY variable
"""


def _failed_engines(store: Store) -> list[str]:
    return sorted(set(store.read(AddedFailures)["engine_id"]))


@fleet_stage(
    uses=[snapshots, AddedFailures],
    writes=[LifeModels],
    settings=lambda settings: settings.prognosis.horizon_cycles,
    version=2,
    fit_size=lambda store: len(_failed_engines(store)),
)
def life_model(work: Work) -> Result:
    """How snapshots foretell failure, learnt from the histories added with --run-to-failure."""
    engine_ids = _failed_engines(work.store)
    if not engine_ids:
        raise NotEnoughDataError(
            "Remaining life is learnt from `phm add snapshots --run-to-failure`; none was added."
        )
    roles = work.store.query(_SHARED_VARIABLES, [engine_ids])
    variables, context = (
        roles.loc[roles["role"] == role, "variable"].to_list() for role in ("engine", "context")
    )
    histories = [
        _lives(_before_its_failure(engine), variables, context)[-1]
        for engine in read_histories(work.store, engine_ids, _NEW_LIFE).values()
    ]
    model = RemainingLifeModel(horizon=work.settings.prognosis.horizon_cycles).fit(histories)
    summary = {
        "n_engines": len(histories),
        "horizon_cycles": model.horizon,
        "held_out_rmse": model.held_out_rmse_,
        "variables": variables,
        "context": context,
    }
    names = {"variables": np.array(variables, dtype=str), "context": np.array(context, dtype=str)}
    return Result({LifeModels: pd.DataFrame([summary])}, model.to_arrays() | names)


@keyed_stage(ENGINE, needs=[snapshots, life_model], writes=[RemainingLife], partitioned=False)
def remaining_life(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Cycles left at each cycle of the engines still in service, with a 90 % interval."""
    stored = work.store.model(life_model.name)
    assert stored is not None
    in_service = sorted(set(engine_ids).difference(_failed_engines(work.store)))
    return {
        engine_id: partial(_predict, stored.arrays, engine)
        for engine_id, engine in read_histories(work.store, in_service, _NEW_LIFE).items()
    }


def _predict(arrays: Arrays, engine: EngineHistory) -> Result:
    variables, context = arrays["variables"].tolist(), arrays["context"].tolist()
    missing = [name for name in variables + context if name not in engine.table]
    if 2 * len(set(missing) - set(context)) > len(variables) or (
        context and set(context) <= set(missing)
    ):
        raise NotEnoughDataError(f"The life model reads what it lacks: {', '.join(missing)}.")
    model = RemainingLifeModel.from_arrays(arrays)
    lives = [model.predict(history) for history in _lives(engine, variables, context)]
    rows = {
        "cycle": engine.cycles,
        "cycles_left": np.concatenate([life.cycles_left for life in lives]),
        "cycles_left_low": np.concatenate([life.low for life in lives]),
        "cycles_left_high": np.concatenate([life.high for life in lives]),
    }
    return Result({RemainingLife: pd.DataFrame(rows)})


def _before_its_failure(engine: EngineHistory) -> EngineHistory:
    """A removal logged on the last cycle is that of the failure, and starts no new life."""
    return EngineHistory(engine.table, engine.restarts[engine.restarts < engine.cycles[-1]])


def _lives(engine: EngineHistory, variables: list[str], context: list[str]) -> list[History]:
    """A history for each of the engine's lives, with its age counted from that life's start."""
    values, conditions = engine.columns(variables), engine.columns(context)
    lives = []
    for rows in engine.stretches():
        cycles = engine.cycles[rows]
        first_cycle = engine.restarts[engine.restarts <= cycles[0]].max(initial=1)
        lives.append(History(cycles - first_cycle + 1, values[rows], conditions[rows]))
    return lives
