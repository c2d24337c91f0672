"""The stages in order, and the waves in which they run."""

import pkgutil
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from importlib import import_module
from itertools import groupby

from phm_platform.pipeline import stages
from phm_platform.pipeline.runner.stage import Stage
from phm_platform.pipeline.runner.units import Unit
from phm_platform.pipeline.stages.publication import closing_stages


@dataclass(frozen=True)
class Wave:
    """Stages that one Dagster run can hold, since a job spans only one partition set."""

    partitioning: Unit
    stages: tuple[Stage, ...]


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


@cache
def all_waves() -> tuple[Wave, ...]:
    depths: dict[Stage, int] = {}
    for stage in all_stages():
        above = [depths[up] + (up.partitioning is not stage.partitioning) for up in stage.upstream]
        depths[stage] = max(above, default=0)

    def place(stage: Stage) -> tuple[int, str]:
        return depths[stage], stage.partitioning.name

    groups = (tuple(group) for _, group in groupby(sorted(all_stages(), key=place), key=place))
    return tuple(Wave(group[0].partitioning, group) for group in groups)
