"""The stages in order."""

import pkgutil
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module

from phm_platform.pipeline import stages
from phm_platform.pipeline.runner.stage import Stage
from phm_platform.pipeline.stages.publication import closing_stages


@cache
def all_stages() -> tuple[Stage, ...]:
    """Every stage declared under `stages`, then publishing. Each comes after its inputs."""
    found: dict[str, Stage] = {}
    for module in pkgutil.walk_packages(stages.__path__, f"{stages.__name__}."):
        values = vars(import_module(module.name)).values()
        found |= {value.name: value for value in values if isinstance(value, Stage)}
    sorter = TopologicalSorter({stage: stage.upstream for _, stage in sorted(found.items())})
    computing = tuple(sorter.static_order())
    return computing + closing_stages(computing)
