"""A home of format 1 had alarms but no alerts. Its first run keeps them, and repeats none.

The migration leaves what it knew in two tables, which that run uses up.
"""

import json
from collections.abc import Sequence

import pandas as pd

from phm_platform.pipeline.records.alert_tracking import Occurrence, track_alerts
from phm_platform.pipeline.stages.alerts.occurrences import cycles_span, rows_of
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.alerts import AlertDeliveries


def adopt_released_alarms(store: Store) -> None:
    """Give each former alarm an alert, which counts as delivered if the alarm was announced."""
    if not _is_left(store, "released_alarms"):
        return
    announced = {tuple(key) for key in json.loads(store.fact("announced_alarms") or "[]")}
    occurrences = [
        Occurrence(
            "trend",
            cycles_span(
                "",
                f"alarm at {row.first_cycle}",
                (min(row.onset_cycle, row.first_cycle), row.last_cycle),
                (row.onset_at, row.last_at),
            ),
            "action",
            row.diagnosis,
            "the model before the upgrade",
            engine_id=row.engine_id,
            flown_at=row.first_at,
            cycle=row.first_cycle,
        )
        for row in rows_of(store, "FROM bookkeeping.released_alarms ORDER BY ALL")
    ]
    raised = track_alerts(store, occurrences, lambda _: None)
    _count_as_delivered(store, [id_ for id_, o in raised if (o.engine_id, o.cycle) in announced])
    store.execute("DROP TABLE bookkeeping.released_alarms")


def pass_over_old(store: Store, raised: Sequence[tuple[str, Occurrence]]) -> None:
    """What new methods find in flights and files that were already judged is listed, not sent."""
    if not _is_left(store, "released_subjects"):
        return
    known = {
        (r.subject, r.source_file): r for r in rows_of(store, "FROM bookkeeping.released_subjects")
    }

    def is_old(found: Occurrence) -> bool:
        if found.source:
            return (found.source, found.span.axis) in known
        if (engine := known.get((found.engine_id, None))) is None:
            return False
        if found.flown_at and engine.last_at:
            return bool(found.flown_at <= engine.last_at)
        return found.cycle is not None and found.cycle <= engine.last_cycle

    _count_as_delivered(store, [alert_id for alert_id, found in raised if is_old(found)])
    store.execute("DROP TABLE bookkeeping.released_subjects")


def _is_left(store: Store, table: str) -> bool:
    query = "FROM duckdb_tables() WHERE schema_name = 'bookkeeping' AND table_name = ?"
    return bool(store.execute(query, [table]))


def _count_as_delivered(store: Store, alert_ids: list[str]) -> None:
    store.insert(AlertDeliveries, pd.DataFrame({"alert_id": alert_ids, "address": ""}))
