"""The jobs, and the stages that each selects. Users' scripts name them, so the names are fixed."""

from functools import cache

from phm_platform.pipeline.runner.stage import Stage
from phm_platform.pipeline.runner.units import ENGINE, FLEET, FLIGHT, SOURCE, Unit
from phm_platform.pipeline.stages.graph import all_stages

WHOLE_JOBS = {
    FLIGHT: "update_flights",
    ENGINE: "update_engines",
    SOURCE: "update_sources",
    FLEET: "update_fleet",
}
"""Each selects every stage of one partition set. A run of ``phm run`` takes a part of one."""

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
    """A stage that `_STEPS` does not name joins the first step that could compute it."""
    units = [unit for unit, _ in _STEPS.values()]
    named = {name: i for i, (_, names) in enumerate(_STEPS.values()) for name in names.split()}
    steps: dict[Stage, int] = {}
    for stage in all_stages():
        earliest = max((steps.get(up, 0) for up in stage.upstream), default=0)
        suited = (i for i in range(earliest, len(units)) if units[i] is stage.partitioning)
        if (step := named.get(stage.name, next(suited, None))) is not None:
            steps[stage] = step
    return {
        **{job: [s for s in steps if steps[s] == i] for i, job in enumerate(_STEPS)},
        **{job: [s for s in all_stages() if s.partitioning is u] for u, job in WHOLE_JOBS.items()},
    }
