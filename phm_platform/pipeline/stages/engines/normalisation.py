"""The normalisation model, and each engine's residuals under it."""

from functools import partial

import numpy as np
import pandas as pd

from phm_platform.methods.normalisation import Normaliser
from phm_platform.pipeline.runner.stage import Result, Task, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.pipeline.stages.engines.residual_frames import (
    RESIDUAL_COLUMNS,
    count_cycles,
    engines_to_fit,
    lengthen,
    read_timelines,
    read_wide,
)
from phm_platform.pipeline.stages.engines.snapshots import snapshots
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.health import NormalisedVariables, Residuals
from phm_platform.warehouse.tables.engines.snapshots import Snapshots


def _established_variables(store: Store) -> object:
    """A variable's arrival calls for a refit, once some engine has 40 flights of it."""
    return store.execute(
        "SELECT DISTINCT variable, regime, role FROM snapshots "
        "GROUP BY engine_id, variable, regime, role HAVING count(*) >= 40 ORDER BY ALL"
    )


def _read_snapshots(store: Store, engine_ids: list[str]) -> dict[str, list[pd.DataFrame]]:
    wide = read_wide(store, Snapshots, ["value"], read_timelines(store, engine_ids))
    return {key: [values for (values,) in histories] for key, histories in wide.items()}


@fleet_stage(
    uses=[snapshots],
    writes=[NormalisedVariables],
    settings=lambda settings: settings.health.normalisation,
    version=2,
    fit_size=count_cycles,
    refit_on=_established_variables,
)
def normalisation_model(work: Work) -> Result:
    """What flight conditions, wear and noise do to each variable of a healthy engine."""
    known = work.store.execute(
        "SELECT variable, min(regime), min(role) FROM snapshots GROUP BY variable ORDER BY variable"
    )
    roles = {name: role for name, _, role in known if role != "context"}
    context = {
        name: [other for other, where, role in known if (where, role) == (regime, "context")]
        for name, regime, _ in known
        if name in roles
    }
    engines = _read_snapshots(work.store, engines_to_fit(work.store))
    normaliser = Normaliser(context, **work.settings.health.normalisation.model_dump())
    normaliser.fit([history for histories in engines.values() for history in histories])

    rows = [
        {"variable": name, "noise_sd": noise_sd, "autocorrelation": phi, "wear_per_cycle": wear}
        for name, (noise_sd, phi, wear, *_) in normaliser.baselines_.items()
    ]
    rows += [{"variable": name, "left_out": why} for name, why in normaliser.left_out_.items()]
    variables = pd.DataFrame([row | {"role": roles[str(row["variable"])]} for row in rows])
    return Result({NormalisedVariables: variables}, normaliser.to_arrays())


def stored_normaliser(store: Store) -> Normaliser:
    stored = store.model(normalisation_model.name)
    return Normaliser.from_arrays(stored.arrays) if stored else Normaliser({}).fit([])


@keyed_stage(ENGINE, needs=[snapshots, normalisation_model], writes=[Residuals], version=2)
def residuals(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Each engine's variables, free of flight conditions, wear and autocorrelation."""
    normaliser = stored_normaliser(work.store)
    engines = _read_snapshots(work.store, engine_ids)
    return {key: partial(_normalise, normaliser, histories) for key, histories in engines.items()}


def _normalise(normaliser: Normaliser, histories: list[pd.DataFrame]) -> Result:
    parts = []
    for history in histories:
        frames = normaliser.transform(history)
        columns = dict(zip(RESIDUAL_COLUMNS, (frame.to_numpy() for frame in frames), strict=True))
        columns["corrected"] = columns["residual"] + list(normaliser.references_.values())
        keep = np.isfinite(columns["departure"])
        parts.append(lengthen(history.index, frames.residuals.columns, keep, columns))
    return Result({Residuals: pd.concat(parts)})
