"""The graph as Dagster sees it: each asset's key, partitions and inputs."""

from functools import cache

import dagster as dg

from phm_platform.pipeline.runner.planning import recipe_of
from phm_platform.pipeline.runner.stage import Stage
from phm_platform.pipeline.runner.supplied import is_keyed
from phm_platform.pipeline.runner.units import FLEET, Unit
from phm_platform.pipeline.stages.graph import all_stages
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import Table, layout_of

Node = Stage | type[Table]
"""What an asset stands for: a stage, or a table of what users supplied."""


def asset_key(node: Node) -> dg.AssetKey:
    return dg.AssetKey(node.name if isinstance(node, Stage) else ["added", layout_of(node).name])


@cache
def partitioning(node: Node) -> Unit:
    """A supplied table takes the partitions of the first stage that reads it key by key."""
    if isinstance(node, Stage):
        return node.partitioning
    units = (stage.partitioning for stage in all_stages() if node in stage.supplied)
    return next((unit for unit in units if is_keyed(node, unit)), FLEET)


def follows_all(stage: Stage) -> bool:
    return 2 * len(stage.upstream) > len(all_stages())


@cache
def inputs(stage: Stage) -> list[Node]:
    """For a stage that follows all others, an edge from the last of each branch says as much."""
    implied = (
        {above for up in stage.upstream for above in up.upstream} if follows_all(stage) else ()
    )
    return [*(up for up in stage.upstream if up not in implied), *stage.supplied]


def code_version(stage: Stage, settings: Settings) -> str:
    """It holds the stage's settings too, so that changing one makes the asset stale."""
    return f"{stage.version}-{recipe_of(stage, settings)[:8]}"


def check_name(table: type[Table]) -> str:
    return f"{layout_of(table).name}_schema"
