"""Remaining life: a model from the lives that have ended, then a prediction for each engine."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.kernels import Arrays
from phm_platform.methods.common.storage import nest, unnest
from phm_platform.methods.prognosis import RemainingLifeModel, suit_horizon
from phm_platform.methods.prognosis.life import LEAST_LIVES
from phm_platform.pipeline.runner.stage import Result, Task, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.pipeline.stages.engines.life_histories import (
    WHOLE_ENGINE,
    EngineHistory,
    read_histories,
)
from phm_platform.pipeline.stages.engines.snapshots import snapshots
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.prognosis import LifeModels, RemainingLife
from phm_platform.warehouse.tables.engines.snapshots import AddedFailures

_MOST_ENGINES_FITTED = 500
_SHARED_VARIABLES = """
    SELECT variable, min(role) AS role FROM snapshot_variables
    WHERE engine_id IN (SELECT unnest($1)) AND role <> 'use'
    GROUP BY variable HAVING 2 * count(DISTINCT engine_id) >= len($1) ORDER BY variable
"""


def _endings(store: Store) -> list[tuple[str, str | None]]:
    """The engine and the module of each shop visit and failure."""
    return store.execute(
        "SELECT engine_id, module FROM events WHERE kind = 'removal' AND cycle IS NOT NULL "
        "UNION ALL SELECT DISTINCT engine_id, NULL FROM added_failures ORDER BY ALL"
    )


@fleet_stage(
    uses=[snapshots, AddedFailures],
    writes=[LifeModels],
    settings=lambda settings: settings.prognosis.horizon_cycles,
    version=3,
    fit_size=lambda store: len(_endings(store)),
    refit_on=_endings,
)
def life_model(work: Work) -> Result:
    """How snapshots foretell each module's shop visit, or a failure, learnt from past lives."""
    endings = _endings(work.store)
    if len(endings) < LEAST_LIVES:
        raise NotEnoughDataError(
            f"Remaining life is learnt from {LEAST_LIVES} or more logged shop visits, or histories "
            f"added with --run-to-failure; there are {len(endings)}."
        )
    engine_ids = sorted({engine_id for engine_id, _ in endings})
    engine_ids = engine_ids[:: len(engine_ids) // _MOST_ENGINES_FITTED + 1]
    roles = work.store.query(_SHARED_VARIABLES, [engine_ids])
    variables, context = (
        roles.loc[roles["role"] == role, "variable"].to_list() for role in ("engine", "context")
    )
    engines = read_histories(work.store, engine_ids)
    visits = Counter(module for _, module in endings if module)
    modules = sorted(module for module in visits if visits[module] >= LEAST_LIVES)
    arrays = _texts(variables=variables, context=context, modules=modules)
    summaries, refusal = [], None
    for module in [*modules, WHOLE_ENGINE]:
        ended = [
            (key, life.history)
            for key, engine in engines.items()
            for life in engine.lives(module, modules, variables, context)
            if life.has_ended
        ]
        histories = [history for _, history in ended]
        horizon = work.settings.prognosis.horizon_cycles or suit_horizon(histories)
        try:
            model = RemainingLifeModel(horizon).fit(histories)
        except NotEnoughDataError as error:
            refusal = refusal or error
            continue
        owners = _texts(owners=[key for key, _ in ended])
        arrays |= nest(f"{module}/", model.to_arrays() | owners)
        summaries.append(
            {
                "module": module,
                "n_engines": int(np.sum(model.folds_ >= 0)),
                "horizon_cycles": horizon,
                "held_out_rmse": model.held_out_rmse_,
                "variables": variables,
                "context": context,
            }
        )
    if refusal and not summaries:
        raise refusal
    return Result({LifeModels: pd.DataFrame(summaries)}, arrays)


@keyed_stage(
    ENGINE, needs=[snapshots, life_model], writes=[RemainingLife], version=2, partitioned=False
)
def remaining_life(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Cycles left at each cycle of the engines still in service, with a 90 % interval."""
    stored = work.store.model(life_model.name)
    assert stored is not None
    failed = work.store.read(AddedFailures, engine_id=engine_ids)["engine_id"]
    in_service = sorted(set(engine_ids).difference(failed))
    return {
        engine_id: partial(predict_lives, stored.arrays, engine_id, engine)
        for engine_id, engine in read_histories(work.store, in_service).items()
    }


def _texts(**lists: list[str]) -> Arrays:
    return {name: np.array(items, dtype=str) for name, items in lists.items()}


def predict_lives(arrays: Arrays, engine_id: str, engine: EngineHistory) -> Result:
    """An engine's rows of `RemainingLife`, by the models that `life_model` stored."""
    variables, context, modules = (arrays[n].tolist() for n in ("variables", "context", "modules"))
    missing = [name for name in variables + context if name not in engine.table]
    if 2 * len(set(missing) - set(context)) > len(variables) or (
        context and set(context) <= set(missing)
    ):
        raise NotEnoughDataError(f"The life model reads what it lacks: {', '.join(missing)}.")
    parts = []
    for module in [*modules, WHOLE_ENGINE]:
        if not (own := unnest(f"{module}/", arrays)):
            continue
        model = RemainingLifeModel.from_arrays(own)
        # A life that was learnt from is told by the model that did not see it.
        folds = iter(model.folds_[own["owners"] == engine_id].tolist())
        for life in engine.lives(module, modules, variables, context):
            fold = next(folds, -1) if life.has_ended else -1
            found = model.predict(life.history, fold=fold if fold >= 0 else None)
            columns = {
                "cycle": life.cycles,
                "module": module,
                "cycles_left": found.cycles_left,
                "cycles_left_low": found.low,
                "cycles_left_high": found.high,
            }
            parts.append(pd.DataFrame(columns).dropna())
    return Result({RemainingLife: pd.concat(parts)})
