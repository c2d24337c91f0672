"""The normalisation model, and each engine's residuals under it."""

from functools import partial

import numpy as np
import pandas as pd

from phm_platform.errors import UsageError
from phm_platform.methods.normalisation import Maintenance, Normaliser, Trait
from phm_platform.pipeline.records.variables import read_variables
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
from phm_platform.settings.health import HealthSettings
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.health import NormalisedVariables, Residuals
from phm_platform.warehouse.tables.engines.snapshots import Snapshots


def _established_variables(store: Store) -> object:
    """A variable's arrival calls for a refit, once some engine has 20 flights of it."""
    return store.execute(
        "SELECT DISTINCT variable, regime, role, quantity, system, label, unit "
        "FROM snapshot_variables SEMI JOIN (SELECT engine_id, variable FROM snapshots "
        "GROUP BY ALL HAVING count(*) >= 20) USING (engine_id, variable) ORDER BY ALL"
    )


def _traits(variables: pd.DataFrame, settings: HealthSettings) -> dict[str, Trait]:
    if unknown := sorted(settings.least_changes.keys() - set(variables.index)):
        raise UsageError(
            f"[health] least_changes names {unknown[0]!r}, but the variables are: "
            f"{', '.join(variables.index)}."
        )
    described = variables[["quantity", "system", "label", "unit"]].fillna("")
    return {
        name: Trait(quantity, system or "other", label, unit, settings.least_changes.get(name))
        for name, quantity, system, label, unit in described.itertuples()
    }


@fleet_stage(
    uses=[snapshots],
    writes=[NormalisedVariables],
    settings=lambda settings: (settings.health.normalisation, settings.health.least_changes),
    version=3,
    fit_size=count_cycles,
    refit_on=_established_variables,
)
def normalisation_model(work: Work) -> Result:
    """What flight conditions, wear and noise do to each variable of a healthy engine."""
    known, settings = read_variables(work.store), work.settings.health
    watched, conditions = (
        known[known["role"].isin(["engine", "use"])],
        known.query("role == 'context'"),
    )
    context = {
        name: conditions.index[conditions["regime"] == regime].tolist()
        for name, regime in watched["regime"].items()
    }
    timelines = read_timelines(work.store, engines_to_fit(work.store))
    engines = read_wide(work.store, Snapshots, ["value"], timelines)
    normaliser = Normaliser(
        context, traits=_traits(watched, settings), **settings.normalisation.model_dump()
    )
    normaliser.fit(
        [values for (values,) in engines.values()], [t.maintenance for t in timelines.values()]
    )

    rows = [
        {
            "variable": name,
            "noise_sd": baseline.noise_sd,
            "autocorrelation": baseline.autocorrelation,
            "wear_per_cycle": baseline.wear,
            "least_change": baseline.least_change,
        }
        for name, baseline in normaliser.baselines_.items()
    ]
    rows += [{"variable": name, "left_out": why} for name, why in normaliser.left_out_.items()]
    variables = pd.DataFrame([row | {"role": known["role"][row["variable"]]} for row in rows])
    return Result({NormalisedVariables: variables}, normaliser.to_arrays())


def stored_normaliser(store: Store) -> Normaliser:
    stored = store.model(normalisation_model.name)
    return Normaliser.from_arrays(stored.arrays) if stored else Normaliser({}).fit([])


@keyed_stage(ENGINE, needs=[snapshots, normalisation_model], writes=[Residuals], version=3)
def residuals(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """Each engine's variables, free of flight conditions, wear and autocorrelation."""
    normaliser, timelines = stored_normaliser(work.store), read_timelines(work.store, engine_ids)
    engines = read_wide(work.store, Snapshots, ["value"], timelines)
    return {
        key: partial(_normalise, normaliser, values, timelines[key].maintenance)
        for key, (values,) in engines.items()
    }


def _normalise(
    normaliser: Normaliser, history: pd.DataFrame, maintenance: list[Maintenance]
) -> Result:
    frames = normaliser.transform(history, maintenance)
    columns = dict(zip(RESIDUAL_COLUMNS, (frame.to_numpy() for frame in frames), strict=True))
    columns["corrected"] = columns["residual"] + list(normaliser.references_.values())
    keep = np.isfinite(columns["departure"])
    return Result({Residuals: lengthen(history.index, frames.residuals.columns, keep, columns)})
