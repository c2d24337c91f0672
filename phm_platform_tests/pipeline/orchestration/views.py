"""What Dagster's UI would show of a home."""

import dagster as dg
from dagster._core.definitions.data_version import CachingStaleStatusResolver
from dagster._core.loader import LoadingContextForTest

from phm_platform.pipeline.orchestration.automation import automation_definitions
from phm_platform.pipeline.orchestration.build import build_definitions
from phm_platform.pipeline.orchestration.event_log import lean_event_log
from phm_platform.pipeline.orchestration.instance import open_instance
from phm_platform.pipeline.orchestration.partitions import range_tags

QUIET = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}


def definitions(phm):
    return dg.Definitions.merge(build_definitions(phm.home), automation_definitions(phm.home))


def statuses(phm):
    """The (asset, partition) pairs that are FRESH, STALE and MISSING, by Dagster's own rules."""
    graph, found = (
        definitions(phm).resolve_asset_graph(),
        {"FRESH": set(), "STALE": set(), "MISSING": set()},
    )
    with open_instance(phm.home) as instance, lean_event_log(instance):
        resolver = CachingStaleStatusResolver(instance, graph, LoadingContextForTest(instance))
        for key in graph.materializable_asset_keys:
            split = graph.get(key).partitions_def
            for partition in instance.get_dynamic_partitions(split.name) if split else [None]:
                status = resolver.get_status(key, partition).value
                found[status].add((key.to_user_string(), partition))
    return found


def launch(phm, job, span=None, assets=None):
    """Run a job, or some of its assets, over a range of partitions as the UI would."""
    with open_instance(phm.home) as instance, lean_event_log(instance):
        return (
            definitions(phm)
            .resolve_job_def(job)
            .execute_in_process(
                QUIET,
                instance,
                asset_selection=assets and list(map(dg.AssetKey, assets)),
                tags=range_tags(*span) if span else None,
                raise_on_error=False,
            )
        )


def tick(phm, sensor, cursor=None):
    defs = definitions(phm)
    with (
        open_instance(phm.home) as instance,
        dg.build_sensor_context(instance=instance, cursor=cursor, definitions=defs) as context,
    ):
        return defs.resolve_sensor_def(sensor).evaluate_tick(context)
