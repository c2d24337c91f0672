"""Verdicts on telemetry events, and what an operator should be told after a run."""

from datetime import UTC, datetime

import pandas as pd

from phm_platform.errors import UsageError
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.telemetry import TelemetryReviews
from phm_platform.warehouse.telemetry_verdicts import EVENT_VERDICTS, IN_FORCE, MATCHES

ANOMALY, FALSE_ALARM, NEW_NORMAL, UNDONE = "anomaly", "false-alarm", "new-normal", "undone"
VERDICTS = (FALSE_ALARM, ANOMALY, NEW_NORMAL)

_EVENT = "event_id, source, source_file, start_row, end_row, channels"


def verdicts_in_force(store: Store, source: str) -> pd.DataFrame:
    """The latest verdict on each event of a source, unless it was undone; oldest first."""
    return store.query(f"FROM {IN_FORCE} WHERE source = ? ORDER BY review", [source])


def list_events(store: Store) -> pd.DataFrame:
    """The current events, highest score first, then the reviewed ones that are no more."""
    return store.query(
        f"""
        SELECT event_id, source, source_file, start_row, end_row,
            round(peak_score, 1) AS peak_score, array_to_string(channels, ', ') AS channels,
            verdict, nature
        FROM (
            FROM telemetry_events LEFT JOIN {EVENT_VERDICTS} USING (event_id)
            UNION ALL BY NAME
            SELECT {_EVENT}, verdict FROM {IN_FORCE}
            WHERE event_id NOT IN (SELECT reviewed_id FROM {MATCHES})
        ) AS events
        ORDER BY events.peak_score DESC NULLS LAST, event_id
        """
    )


def record_verdict(
    store: Store, event_id: str, verdict: str, author: str | None = None, note: str | None = None
) -> None:
    """Append a verdict on a current or reviewed event. It supersedes the earlier ones."""
    held = "SEMI JOIN (FROM telemetry_files WHERE NOT is_healthy) USING (source, source_file)"
    current = store.query(
        f"SELECT {_EVENT}, nature FROM telemetry_events {held} WHERE event_id = ?", [event_id]
    )
    earlier = store.query(
        f"SELECT {_EVENT}, verdict FROM {IN_FORCE} {held} WHERE event_id = $1 "
        f"OR event_id IN (SELECT reviewed_id FROM {MATCHES} WHERE event_id = $1)",
        [event_id],
    )
    if current.empty and earlier.empty:
        raise UsageError(f"There is no event {event_id!r}: `phm review telemetry` lists them.")
    if verdict == UNDONE and earlier.empty:
        raise UsageError(f"The event {event_id} has no verdict to undo.")
    is_level = (current["nature"] == "new-level").any() or (earlier["verdict"] == NEW_NORMAL).any()
    if verdict == NEW_NORMAL and not is_level:
        raise UsageError(
            f"The event {event_id} is no new level. If it is harmless, call it a false-alarm."
        )
    rows = earlier.assign(verdict=UNDONE)
    if verdict != UNDONE:
        is_contradicted = (earlier["event_id"] != event_id) & (earlier["verdict"] != ANOMALY)
        event = current.drop(columns="nature") if len(current) else earlier
        rows = pd.concat([rows[is_contradicted], event.assign(verdict=verdict)])
    _append(store, rows.assign(author=author, note=note))


def undo_verdicts(store: Store, source: str, source_file: str, reason: str) -> int:
    """Undo the verdicts on a file whose rows are about to go, and count them."""
    rows = store.query(
        f"SELECT {_EVENT} FROM {IN_FORCE} WHERE source = ? AND source_file = ? ORDER BY review",
        [source, source_file],
    )
    _append(store, rows.assign(verdict=UNDONE, note=reason))
    return len(rows)


def _append(store: Store, rows: pd.DataFrame) -> None:
    [(first,)] = store.execute("SELECT count(*) + 1 FROM telemetry_reviews")
    now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    numbers = range(first, first + len(rows))
    store.insert(TelemetryReviews, rows.assign(review=numbers, recorded_at=now))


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
        FROM {IN_FORCE}
        WHERE verdict = '{ANOMALY}' AND event_id NOT IN (SELECT reviewed_id FROM {MATCHES})
    """
    return sorted(sentence for (sentence,) in store.execute(query))
