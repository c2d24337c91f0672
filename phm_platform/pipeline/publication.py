"""The stages that follow all others."""

from collections.abc import Sequence

from phm_platform.pipeline.stage import Result, Stage, Work, fleet_stage
from phm_platform.warehouse.declaration import PrivateTable
from phm_platform.warehouse.publishing import is_published, publish
from phm_platform.warehouse.schema import held_tables


def closing_stages(computing: Sequence[Stage]) -> tuple[Stage, ...]:
    computed = {table for stage in computing for table in stage.writes}
    supplied = [t for t in held_tables() if t not in computed and not issubclass(t, PrivateTable)]

    @fleet_stage(uses=[*computing, *supplied], is_intact=is_published)
    def published_database(work: Work) -> Result:
        """`phm.duckdb`: a consistent copy of every result, for any DuckDB client."""
        publish(work.store)
        return Result()

    return (published_database,)
