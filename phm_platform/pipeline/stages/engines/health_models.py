"""The fleet's fusion model and its map of engines."""

from dataclasses import astuple

import pandas as pd

from phm_platform.methods.indicators import IndicatorGrid
from phm_platform.methods.monitoring import Case, FleetMap, Monitor, MonitorOptions, fit_monitor
from phm_platform.methods.monitoring.performance import MEASURES
from phm_platform.pipeline.records.engine_reviews import labelled_cases
from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage
from phm_platform.pipeline.stages.engines.normalisation import (
    normalisation_model,
    residuals,
    stored_normaliser,
)
from phm_platform.pipeline.stages.engines.residual_frames import (
    count_cycles,
    engines_to_fit,
    read_engines,
    read_normalised,
    read_timelines,
)
from phm_platform.settings.health import HealthSettings
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.health import (
    EngineMapUnits,
    EngineReviews,
    ModelCard,
    ModelPerformance,
)


def monitor_options(settings: HealthSettings) -> MonitorOptions:
    plain = settings.model_dump(exclude={"normalisation", "grid", "least_changes"})
    return MonitorOptions(grid=IndicatorGrid(**settings.grid.model_dump()), **plain)


def _use_variables(store: Store) -> list[str]:
    found = store.execute("SELECT variable FROM normalised_variables WHERE role = 'use'")
    return [name for (name,) in found]


def _transient_variables(store: Store) -> list[str]:
    """What is read from the throttle moves, and so depends on which moves are made."""
    found = store.execute(
        "SELECT DISTINCT variable FROM snapshot_variables WHERE regime = 'transient'"
    )
    return [name for (name,) in found]


@fleet_stage(
    needs=[normalisation_model],
    uses=[residuals, EngineReviews],
    writes=[ModelCard, ModelPerformance],
    settings=lambda settings: settings.health,
    version=3,
    fit_size=count_cycles,
    refit_on=labelled_cases,
)
def fusion_model(work: Work) -> Result:
    """The selected indicators, their weights and the alarm threshold, from any labels there are."""
    labelled = [case for case in labelled_cases(work.store) if case.label]
    engine_ids = [*engines_to_fit(work.store), *(case.engine_id for case in labelled)]
    engines = read_engines(work.store, read_timelines(work.store, engine_ids))
    numbers = {engine_id: number for number, engine_id in enumerate(engines)}
    normaliser = stored_normaliser(work.store)
    monitor = fit_monitor(
        [engine.history for engine in engines.values()],
        normaliser.baselines_,
        monitor_options(work.settings.health),
        use=_use_variables(work.store),
        follows_use=_transient_variables(work.store),
        cases=[
            Case(numbers[case.engine_id], case.cycle, str(case.label))
            for case in labelled
            if case.engine_id in numbers
        ],
        traits=normaliser.traits_,
        sisters=[engine.sister for engine in engines.values()],
        maintenance=[engine.maintenance for engine in engines.values()],
    )
    figures = [(name, value, MEASURES[name]) for name, value in monitor.performance.items()]
    performance = pd.DataFrame(figures, columns=["measure", "value", "meaning"])
    return Result({ModelCard: _card(monitor), ModelPerformance: performance}, monitor.to_arrays())


def _card(monitor: Monitor) -> pd.DataFrame:
    detector = monitor.detector
    rows = [
        (bit, each.name, each.words, *astuple(each), *detector.theta[bit], *detector.weights[bit])
        for bit, each in enumerate(detector.indicators)
    ]
    return pd.DataFrame(rows, columns=list(ModelCard.to_schema().columns))


def stored_monitor(store: Store) -> Monitor | None:
    stored = store.model(fusion_model.name)
    return Monitor.from_arrays(stored.arrays) if stored else None


@fleet_stage(
    needs=[normalisation_model],
    uses=[residuals],
    writes=[EngineMapUnits],
    version=2,
    fit_size=count_cycles,
)
def engine_map_model(work: Work) -> Result:
    """A self-organising map of the states that the fleet's engines pass through."""
    engines = read_normalised(work.store, read_timelines(work.store, engines_to_fit(work.store)))
    use = _use_variables(work.store)
    states = [each.departures.drop(columns=use, errors="ignore") for each in engines.values()]
    if not any(len(frame.columns) for frame in states):
        return Result()  # the fusion model already says that the histories are too short
    fleet_map = FleetMap().fit(states)
    units = fleet_map.units().melt(var_name="variable", value_name="departure", ignore_index=False)
    return Result({EngineMapUnits: units.reset_index()}, fleet_map.to_arrays())
