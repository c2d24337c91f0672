"""Verdicts on telemetry events, and what an operator should be told after a run."""

from datetime import UTC, datetime
from typing import Any

import pandas as pd

from phm_platform.errors import UsageError
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.telemetry import TelemetryReviews

FALSE_ALARM, UNDONE = "false-alarm", "undone"

_EVENT = "event_id, source, source_file, start_row, end_row"
_IN_FORCE = f"""(
    FROM telemetry_reviews
    QUALIFY review = max(review) OVER (PARTITION BY event_id) AND verdict <> '{UNDONE}'
)"""


def verdicts_in_force(store: Store, source: str) -> pd.DataFrame:
    """The latest verdict on each event of a source, unless it was undone; oldest first."""
    return store.query(f"FROM {_IN_FORCE} WHERE source = ? ORDER BY review", [source])


def list_events(store: Store) -> list[tuple[Any, ...]]:
    """The current events, highest score first, then the reviewed ones that are no more."""
    return store.execute(
        f"""
        SELECT {_EVENT}, round(peak_score, 1), array_to_string(channels, ', '), verdict
        FROM telemetry_events FULL JOIN {_IN_FORCE} USING ({_EVENT})
        ORDER BY peak_score DESC NULLS LAST, event_id
        """
    )


def record_verdict(
    store: Store, event_id: str, verdict: str, author: str | None = None, note: str | None = None
) -> None:
    """Append a verdict on a current or reviewed event. It supersedes the earlier ones."""
    found = store.query(
        f"SELECT {_EVENT}, verdict FROM telemetry_events FULL JOIN {_IN_FORCE} USING ({_EVENT}) "
        "SEMI JOIN (FROM telemetry_files WHERE NOT is_healthy) USING (source, source_file) "
        "WHERE event_id = ?",
        [event_id],
    )
    if found.empty:
        raise UsageError(f"There is no event {event_id!r}: `phm review telemetry` lists them.")
    if verdict == UNDONE and found["verdict"].isna().all():
        raise UsageError(f"The event {event_id} has no verdict to undo.")
    [(number,)] = store.execute("SELECT count(*) + 1 FROM telemetry_reviews")
    now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    row = found.assign(review=number, verdict=verdict, author=author, recorded_at=now, note=note)
    store.insert(TelemetryReviews, row)


def undo_verdicts(store: Store, source: str, source_file: str, reason: str) -> int:
    """Undo the verdicts on a file whose rows are about to go, and count them."""
    verdicts = verdicts_in_force(store, source)
    event_ids = verdicts.loc[verdicts["source_file"] == source_file, "event_id"]
    for event_id in event_ids:
        record_verdict(store, event_id, UNDONE, note=reason)
    return len(event_ids)


def telemetry_warnings(store: Store) -> list[str]:
    """Alarm levels that cannot be honoured, files left unscored, and confirmed anomalies lost."""
    query = f"""
        SELECT format('Telemetry {{}}: {{}}', source, warning) FROM telemetry_models
        WHERE warning IS NOT NULL
        UNION ALL
        SELECT 'Telemetry of flights: ' || warning FROM flight_telemetry_models
        WHERE warning IS NOT NULL
        UNION ALL
        SELECT format('Telemetry {{}}, {{}}: {{}}', source, source_file, warning)
        FROM telemetry_summaries WHERE warning IS NOT NULL
        UNION ALL
        SELECT format(
            'Telemetry {{}}, {{}}: the confirmed anomaly {{}} is no longer detected.',
            source, source_file, event_id
        )
        FROM {_IN_FORCE} AS confirmed
        WHERE verdict = 'anomaly' AND NOT EXISTS (
            FROM telemetry_events AS found
            WHERE (found.source, found.source_file) = (confirmed.source, confirmed.source_file)
                AND found.start_row < confirmed.end_row AND confirmed.start_row < found.end_row
        )
    """
    return sorted(sentence for (sentence,) in store.execute(query))
