"""What only the whole fleet tells of added tables: their columns' roles, their events' engines."""

from phm_platform.pipeline.records.positions import follow_positions
from phm_platform.pipeline.records.variables import judge_added_columns
from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage
from phm_platform.pipeline.stages.flights.segmentation import resampled_samples
from phm_platform.warehouse.tables.engines.snapshots import (
    AddedEvents,
    AddedSnapshots,
    AddedUnits,
    EventsByPosition,
)
from phm_platform.warehouse.tables.engines.variables import SnapshotColumns


@fleet_stage(
    uses=[resampled_samples, AddedSnapshots, AddedUnits, AddedEvents],
    writes=[SnapshotColumns, EventsByPosition],
    settings=lambda settings: settings.snapshots.roles,
)
def added_tables(work: Work) -> Result:
    """What each added column measures, and which engine each event logged by position concerns."""
    with work.store.session():
        columns = judge_added_columns(work.store, work.settings.snapshots)
        events = work.store.query("FROM added_events WHERE is_by_position ORDER BY ALL")
        events["engine_id"] = follow_positions(work.store, events, "occurred_at")
    return Result({SnapshotColumns: columns, EventsByPosition: events})
