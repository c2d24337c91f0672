"""Each engine's indicators, scores, alarms and place on the map, under the stored models."""

from functools import partial

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Bools
from phm_platform.methods.monitoring import Contribution, Episode, FleetMap, Monitor
from phm_platform.methods.monitoring.results import INSUFFICIENT_HISTORY
from phm_platform.methods.normalisation import Normalised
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
    read_normalised,
    read_timelines,
    read_wide,
)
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


@keyed_stage(ENGINE, needs=[residuals], uses=[fusion_model], writes=[Indicators])
def indicators(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """The selected change indicators of each variable, at each cycle."""
    monitor = stored_monitor(work.store)
    if monitor is None:
        return {}
    engines = read_normalised(work.store, read_timelines(work.store, engine_ids))
    return {key: partial(_find_bits, monitor, histories) for key, histories in engines.items()}


def _find_bits(monitor: Monitor, histories: list[Normalised]) -> Result:
    parts = []
    for history in histories:
        masks = monitor.bits(history) @ _place_values(monitor)
        columns = dict(zip(_MASK_COLUMNS, np.moveaxis(masks, 2, 0), strict=True))
        cycles = history.residuals.index
        parts.append(lengthen(cycles, monitor.variables, masks.any(axis=2), columns))
    return Result({Indicators: pd.concat(parts)})


def _place_values(monitor: Monitor) -> np.ndarray:
    return 1 << np.arange(len(monitor.detector.indicators))


def _unpack(monitor: Monitor, masks: list[pd.DataFrame]) -> Bools:
    aligned = [side.reindex(columns=monitor.variables, fill_value=0) for side in masks]
    return (np.stack(aligned, axis=2)[..., None] & _place_values(monitor)) > 0


@keyed_stage(
    ENGINE,
    needs=[indicators],
    uses=[fusion_model, engine_map_model],
    writes=[EngineHealth, AlarmEpisodes, AlarmIndicators, Recoveries, EngineMap],
)
def engine_health(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """A score, an alarm and a diagnosis for each cycle, from past flights only."""
    timelines, monitor = read_timelines(work.store, engine_ids), stored_monitor(work.store)
    stored_map = work.store.model(engine_map_model.name)
    if monitor is None or stored_map is None:
        return {key: partial(_too_short, timeline) for key, timeline in timelines.items()}
    fleet_map = FleetMap.from_arrays(stored_map.arrays)
    histories = read_normalised(work.store, timelines)
    masks = read_wide(work.store, Indicators, _MASK_COLUMNS, timelines, fill=0)
    return {
        key: partial(_assess, monitor, fleet_map, timeline, histories[key], masks[key])
        for key, timeline in timelines.items()
    }


def _too_short(timeline: Timeline) -> Result:
    flights = pd.DataFrame({"cycle": timeline.cycles, "flight_id": timeline.flight_ids})
    return Result({EngineHealth: flights.assign(alarm=False, diagnosis=INSUFFICIENT_HISTORY)})


def _assess(
    monitor: Monitor,
    fleet_map: FleetMap,
    timeline: Timeline,
    histories: list[Normalised],
    masks: list[list[pd.DataFrame]],
) -> Result:
    flights, terms = [], []
    episodes: list[dict[str, object]] = []
    for history, own_masks in zip(histories, masks, strict=True):
        assessment = monitor.assess(history, _unpack(monitor, own_masks))
        flights.append(assessment.flights)
        for episode in assessment.episodes:
            key = {"episode": len(episodes) + 1}
            episodes.append(key | _episode_row(episode, timeline.cycles[-1]))
            reasons = enumerate(monitor.explain(history, episode.first_cycle), start=1)
            terms += [key | {"term": number} | _term_row(term) for number, term in reasons]
    places = np.concatenate([fleet_map.predict(history.departures) for history in histories])
    return Result(
        {
            EngineHealth: pd.concat(flights).assign(flight_id=timeline.flight_ids).reset_index(),
            AlarmEpisodes: pd.DataFrame(episodes),
            AlarmIndicators: pd.DataFrame(terms),
            EngineMap: pd.DataFrame(
                places, timeline.cycles, ["map_row", "map_column"]
            ).reset_index(),
        }
    )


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
        "system": "gas_path",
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
