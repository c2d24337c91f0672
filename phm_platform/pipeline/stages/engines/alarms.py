"""Each engine's indicators, scores, alarms and place on the map, under the stored models."""

from functools import partial

import numpy as np
import pandas as pd

from phm_platform.methods.monitoring import (
    Contribution,
    Episode,
    FleetMap,
    Monitor,
    find_recoveries,
)
from phm_platform.methods.monitoring.results import INSUFFICIENT_HISTORY
from phm_platform.methods.monitoring.trials import Engine
from phm_platform.pipeline.records.engine_reviews import compare_cases
from phm_platform.pipeline.runner.stage import Result, Task, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.pipeline.stages.engines.health_models import (
    engine_map_model,
    fusion_model,
    stored_monitor,
)
from phm_platform.pipeline.stages.engines.normalisation import residuals
from phm_platform.pipeline.stages.engines.residual_frames import (
    Timeline,
    lengthen,
    read_engines,
    read_timelines,
    sisters_by_engine,
)
from phm_platform.warehouse.declaration import Table
from phm_platform.warehouse.tables.engines.health import (
    AlarmEpisodes,
    AlarmIndicators,
    EngineHealth,
    EngineMap,
    EngineReviews,
    HealthCases,
    Indicators,
    Recoveries,
)

_MASK_COLUMNS = ("rise_bits", "fall_bits")


@keyed_stage(
    ENGINE,
    needs=[residuals],
    uses=[fusion_model],
    writes=[Indicators],
    version=2,
    related=sisters_by_engine,
)
def indicators(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """The selected change indicators of each variable, at each cycle."""
    monitor = stored_monitor(work.store)
    if monitor is None:
        return {}
    engines = read_engines(work.store, read_timelines(work.store, engine_ids))
    return {key: partial(_find_bits, monitor, engine) for key, engine in engines.items()}


def _find_bits(monitor: Monitor, engine: Engine) -> Result:
    bits = monitor.bits(engine.history, sister=engine.sister, maintenance=engine.maintenance)
    masks = bits @ (1 << np.arange(bits.shape[-1]))
    columns = dict(zip(_MASK_COLUMNS, np.moveaxis(masks, 2, 0), strict=True))
    cycles, names = engine.history.residuals.index, [c.name for c in monitor.watched.each]
    return Result({Indicators: lengthen(cycles, names, np.asarray(masks.any(axis=2)), columns)})


@keyed_stage(
    ENGINE,
    needs=[indicators],
    uses=[fusion_model, engine_map_model],
    writes=[EngineHealth, AlarmEpisodes, AlarmIndicators, Recoveries, EngineMap],
    version=2,
)
def engine_health(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """A score, an alarm and a diagnosis for each cycle, from past flights only; and recoveries."""
    timelines, monitor = read_timelines(work.store, engine_ids), stored_monitor(work.store)
    stored_map = work.store.model(engine_map_model.name)
    if monitor is None or stored_map is None:
        return {key: partial(_too_short, timeline) for key, timeline in timelines.items()}
    fleet_map = FleetMap.from_arrays(stored_map.arrays)
    return {
        key: partial(_assess, monitor, fleet_map, timelines[key], engine)
        for key, engine in read_engines(work.store, timelines).items()
    }


def _too_short(timeline: Timeline) -> Result:
    flights = pd.DataFrame({"cycle": timeline.cycles, "flight_id": timeline.flight_ids})
    return Result({EngineHealth: flights.assign(alarm=False, diagnosis=INSUFFICIENT_HISTORY)})


def _assess(monitor: Monitor, fleet_map: FleetMap, timeline: Timeline, engine: Engine) -> Result:
    history, sister, maintenance = engine
    flights, episodes = monitor.assess(history, sister=sister, maintenance=maintenance)
    alarms, terms = [], []
    for number, episode in enumerate(episodes, start=1):
        alarms.append({"episode": number} | _episode_row(episode, timeline.cycles[-1]))
        reasons = enumerate(episode.terms, start=1)
        terms += [{"episode": number, "term": place} | _term_row(term) for place, term in reasons]
    watched = monitor.watched
    places = fleet_map.predict(history.departures)
    tables: dict[type[Table], pd.DataFrame] = {
        EngineHealth: flights.assign(flight_id=timeline.flight_ids).reset_index(),
        AlarmEpisodes: pd.DataFrame(alarms),
        AlarmIndicators: pd.DataFrame(terms),
        Recoveries: find_recoveries(history, watched.baselines, maintenance, watched.traits),
        EngineMap: pd.DataFrame(places, timeline.cycles, ["map_row", "map_column"]).reset_index(),
    }
    return Result({table: rows for table, rows in tables.items() if len(rows)})


def _episode_row(episode: Episode, latest_cycle: int) -> dict[str, object]:
    diagnosis = episode.diagnosis
    return {
        "first_cycle": episode.first_cycle,
        "last_cycle": episode.last_cycle,
        "is_open": episode.last_cycle == latest_cycle,
        "peak_score": episode.peak_score,
        "onset_cycle": diagnosis.onset_cycle,
        "kind": diagnosis.kind,
        "variables": list(diagnosis.changes),
        "changes": list(diagnosis.changes.values()),
        "signatures": diagnosis.signatures,
        "diagnosis": str(diagnosis),
        "system": episode.system,
        "next_check": diagnosis.next_check,
    }


def _term_row(term: Contribution) -> dict[str, object]:
    first_cycle, last_cycle = term.cycles or (None, None)
    return {
        "variable": term.variable,
        "direction": term.direction,
        "indicator": term.indicator and term.indicator.name,
        "meaning": term.words,
        "contribution": term.log_odds,
        "first_cycle": first_cycle,
        "last_cycle": last_cycle,
    }


@fleet_stage(uses=[engine_health, EngineReviews], writes=[HealthCases])
def health_cases(work: Work) -> Result:
    """Findings and verdicts beside what the model said at the time."""
    return Result({HealthCases: compare_cases(work.store)})
