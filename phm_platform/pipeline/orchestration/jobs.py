"""The jobs, and the stages that each selects. Users' scripts name them, so the names are fixed."""

from functools import cache
from typing import Any

import dagster as dg

from phm_platform.pipeline.orchestration.lineage import follows_all
from phm_platform.pipeline.runner.stage import Stage
from phm_platform.pipeline.runner.units import ENGINE, FLEET, FLIGHT, SOURCE, Unit
from phm_platform.pipeline.stages.graph import all_stages

_STEPS: dict[str, tuple[Unit, str]] = {
    "update_crack_summaries": (
        FLEET,
        "crack_rates crack_fits crack_laws crack_lives crack_summaries",
    ),
    "update_phases": (FLIGHT, "raw_samples resampled_samples segments phases"),
    "update_telemetry_events": (SOURCE, "telemetry_model telemetry_scores telemetry_events"),
    "update_flight_map": (
        FLEET,
        "flight_telemetry_model flight_telemetry_events flight_snapshots phase_maps "
        "labelled_phases atypical_phases flight_sequences flight_distances sequence_ngrams "
        "flight_map_model flight_scores flight_map",
    ),
    "update_snapshots": (ENGINE, "snapshots"),
    "update_remaining_life": (
        FLEET,
        "average_conditions life_model normalisation_model time_to_limit wear_trends "
        "remaining_life",
    ),
    "update_residuals": (ENGINE, "residuals"),
    "update_fusion_model": (FLEET, "engine_map_model fusion_model"),
    "update_engine_health": (ENGINE, "indicators engine_health"),
    "update_report": (FLEET, "health_cases published_database report"),
}
"""Jobs that bring a home up to date when run in this order: the partitions and stages of each."""


@cache
def job_stages() -> dict[str, list[Stage]]:
    """Beside its named stages, a step takes those that could not be computed any earlier.

    It also takes the unnamed, unpartitioned stages that its own read, so that it can run alone.
    """
    units = [unit for unit, _ in _STEPS.values()]
    named = {name: i for i, (_, names) in enumerate(_STEPS.values()) for name in names.split()}
    steps: dict[Stage, int] = {}
    for stage in all_stages():
        earliest = max([named.get(stage.name, 0), *(steps.get(up, 0) for up in stage.upstream)])
        suited = (i for i in range(earliest, len(units)) if units[i] is stage.partitioning)
        steps[stage] = next(suited, len(units) - 1)

    def selected(step: int) -> list[Stage]:
        own = {s for s in steps if step in (steps[s], named.get(s.name))}
        read = {up for s in own if not follows_all(s) for up in s.upstream}
        own |= {up for up in read if up.name not in named and not up.is_partitioned}
        return [s for s in steps if s in own and s.partitioning in (FLEET, units[step])]

    return {job: selected(step) for step, job in enumerate(_STEPS)}


@cache
def asset_jobs() -> dict[str, Any]:
    return {
        name: dg.define_asset_job(name, [stage.name for stage in stages])
        for name, stages in job_stages().items()
    }
