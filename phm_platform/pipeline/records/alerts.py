"""The log of alerts, and people's answers to them."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pandas as pd

from phm_platform.errors import UsageError
from phm_platform.pipeline.records import engine_reviews, telemetry_reviews
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.alerts import AlertLog

LIVE = ("open", "acknowledged")
"""The states of an alert that still needs a person."""


class LogEntry(NamedTuple):
    alert_id: str
    action: str
    text: str | None
    model: str | None = None
    author: str | None = None
    verdict: str | None = None


def append_log(store: Store, entries: Sequence[LogEntry]) -> None:
    [(last,)] = store.execute("SELECT coalesce(max(entry), 0) FROM alert_log")
    rows = pd.DataFrame(entries, columns=LogEntry._fields)
    now = datetime.now(UTC).replace(tzinfo=None, microsecond=0)
    store.insert(AlertLog, rows.assign(entry=rows.index + last + 1, recorded_at=now))


def answer_alert(
    store: Store, alert_id: str, action: str, author: str, note: str | None, verdict: str | None
) -> None:
    """Record that a person acknowledged, noted or closed an alert, with any verdict."""
    author, note, verdict = (
        author.strip(),
        (note or "").strip() or None,
        (verdict or "").strip() or None,
    )
    if not author:
        raise UsageError("Say who answers the alert: give an author's name.")
    if action == "noted" and not note:
        raise UsageError("A note needs a text.")
    with store.transaction():
        alert = _find(store, alert_id)
        if action != "noted":
            if alert.state == "closed" or (action, alert.state) == ("acknowledged", "withdrawn"):
                raise UsageError(f"Alert {alert.alert_id} is {alert.state}: it can take a note.")
            store.execute(
                "UPDATE alerts SET state = ? WHERE alert_id = ?", [action, alert.alert_id]
            )
        if verdict:
            _pass_on(store, alert, verdict, author, note)
        append_log(store, [LogEntry(alert.alert_id, action, note, None, author, verdict)])


def _find(store: Store, alert_id: str) -> Any:
    found = store.query("FROM alerts WHERE alert_id = upper(?)", [alert_id.strip()])
    if found.empty:
        raise UsageError(f"There is no alert {alert_id!r}: `phm alerts --all` lists them.")
    return next(found.itertuples())


def _pass_on(store: Store, alert: Any, verdict: str, author: str, note: str | None) -> None:
    """Give the verdict to the model that raised the alert, if that is one which learns."""
    if alert.origin == "trend":
        cycle = engine_reviews.find_cycle(store, alert.engine_id, _current_cycle(store, alert))
        engine_reviews.record_verdict(store, alert.engine_id, cycle, verdict, author, 1.0, note)
    elif alert.state in LIVE:
        if len(alert.event_ids) and verdict not in telemetry_reviews.VERDICTS:
            raise UsageError(f"The verdict must be one of {', '.join(telemetry_reviews.VERDICTS)}.")
        for event_id in alert.event_ids:
            telemetry_reviews.record_verdict(store, event_id, verdict, author, note)


def _current_cycle(store: Store, alert: Any) -> int:
    """Late data may have renumbered the cycles since a withdrawn alert was last seen."""
    [(cycle,)] = store.execute(
        "SELECT coalesce(min(flown.cycle), any_value(alerts.cycle)) FROM alerts "
        "LEFT JOIN engine_cycles AS flown USING (engine_id, flown_at) WHERE alert_id = ?",
        [alert.alert_id],
    )
    return int(cycle)
