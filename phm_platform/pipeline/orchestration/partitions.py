"""Dagster's partition sets, kept in step with the store."""

from collections.abc import Collection, Mapping, Sequence

import dagster as dg

from phm_platform.pipeline.runner.units import ENGINE, FLIGHT, SOURCE, Unit, safe_name
from phm_platform.warehouse.store import Store

PARTITIONS = {
    unit: dg.DynamicPartitionsDefinition(name=unit.name) for unit in (FLIGHT, ENGINE, SOURCE)
}

_WIDEST_BRIDGE = 20
"""Passing over this many current partitions costs about as much as starting another run."""


def register_partitions(
    instance: dg.DagsterInstance, store: Store, known_keys: Mapping[Unit, list[str]] | None = None
) -> None:
    """Give each flight, engine and source a partition, and drop those of the removed ones."""
    with store.session():
        listed = known_keys or {unit: unit.keys(store) for unit in PARTITIONS}
    wanted = {unit: list(map(safe_name, keys)) for unit, keys in listed.items()}
    for unit, keys in wanted.items():
        known = set(instance.get_dynamic_partitions(unit.name))
        if new := [key for key in keys if key not in known]:
            instance.add_dynamic_partitions(unit.name, new)
        for gone in known.difference(keys):
            instance.delete_dynamic_partition(unit.name, gone)


def covering_ranges(ordered: Sequence[str], keys: Collection[str]) -> list[tuple[str, str]]:
    """Few ranges of `ordered`, ends included, that cover `keys`: a run takes only a range."""
    wanted = set(map(safe_name, keys))
    spans: list[list[int]] = []
    for position in (i for i, partition in enumerate(ordered) if partition in wanted):
        if spans and position - spans[-1][1] <= _WIDEST_BRIDGE:
            spans[-1][1] = position
        else:
            spans.append([position, position])
    return [(ordered[first], ordered[last]) for first, last in spans]


def range_tags(first: str, last: str) -> dict[str, str]:
    return {"dagster/asset_partition_range_start": first, "dagster/asset_partition_range_end": last}
