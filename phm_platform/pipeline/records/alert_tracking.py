"""Keeping the alerts in step with what the results show, without losing one or raising it twice.

The results give *occurrences*: an alarm, a breach of a limit, a telemetry event. Cycle numbers and
flight ids change with late data, so an occurrence is known again by the span that it covers.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import count
from typing import Any, NamedTuple

import pandas as pd

from phm_platform.pipeline.records.alerts import LIVE, LogEntry, append_log
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.alerts import SEVERITIES, AlertOccurrences, Alerts


class Span(NamedTuple):
    """See `AlertOccurrences`."""

    topic: str
    cause: str
    axis: str
    start: float
    end: float

    def meets(self, other: "Span") -> bool:
        is_alike = self.axis == other.axis and self.topic in ("", other.topic)
        return is_alike and self.start <= other.end and other.start <= self.end


@dataclass(frozen=True)
class Occurrence:
    origin: str
    span: Span
    severity: str
    text: str
    model: str
    engine_id: str | None = None
    source: str | None = None
    flown_at: datetime | None = None
    cycle: int | None = None
    flight_id: str | None = None
    event_id: str | None = None
    seen: float | None = None
    """Where on the span's axis it was first seen, if that is later than its start."""
    reach: float = -math.inf
    """It repeats an alert of its cause that was still occurring here."""
    weight: float = 0.0
    """Of an alert's occurrences of one severity, the weightiest gives the text."""


@dataclass
class _Alert:
    row: dict[str, Any]
    spans: list[Span]
    found: list[Occurrence] = field(default_factory=list)

    def is_repeated_by(self, new: Occurrence) -> bool:
        return self.row["state"] in LIVE and any(
            span.cause == new.span.cause and (span.axis != new.span.axis or span.end >= new.reach)
            for span in (each.span for each in self.found)
        )

    def answered(self, new: Occurrence) -> bool:
        """Whether it had been seen already when a person closed this alert."""
        seen = new.span.start if new.seen is None else new.seen
        point = new.span._replace(start=seen, end=seen)
        return self.row["state"] == "closed" and any(span.meets(point) for span in self.spans)


def track_alerts(
    store: Store,
    occurrences: Iterable[Occurrence],
    why_gone: Callable[[Mapping[str, Any]], str | None],
) -> list[tuple[str, Occurrence]]:
    """Raise, revise and withdraw alerts, and return each new one with what raised it.

    `why_gone` says why an alert's cause is no longer seen; None leaves the alert as it is.
    """
    with store.transaction():
        stored = _read(store)
        groups, found = defaultdict(list), defaultdict(list)
        for alert in stored:
            groups[alert.row["origin"], alert.row["engine_id"], alert.row["source"]].append(alert)
        for each in sorted(occurrences, key=lambda each: (each.span.axis, each.span.start)):
            found[each.origin, each.engine_id, each.source].append(each)
        taken = {alert.row["alert_id"] for alert in stored}
        for subject, own in found.items():
            _assign(groups[subject], own, taken)
        alerts = [alert for group in groups.values() for alert in group]
        before = [(dict(alert.row), alert.spans) for alert in alerts]
        log = [entry for alert in alerts if (entry := _update(alert, why_gone))]
        _write(store, [a for a, old in zip(alerts, before, strict=True) if (a.row, a.spans) != old])
        append_log(store, log)
    raised = {entry.alert_id for entry in log if entry.action == "raised"}
    return [(a.row["alert_id"], a.found[0]) for a in alerts if a.row["alert_id"] in raised]


def _assign(alerts: list[_Alert], occurrences: Sequence[Occurrence], taken: set[str]) -> None:
    """Give each occurrence of one subject and origin to an alert, which may be a new one."""
    known = [(alert, span) for alert in alerts for span in alert.spans]
    pairs = sorted(
        (known[old][0].row["state"] == "withdrawn", abs(span.start - each.span.start), old, new)
        for old, (_, span) in enumerate(known)
        for new, each in enumerate(occurrences)
        if span.meets(each.span)
    )
    free_spans, unknown = set(range(len(known))), dict(enumerate(occurrences))
    for _, _, old, new in pairs:
        if old in free_spans and new in unknown:
            free_spans.remove(old)
            known[old][0].found.append(unknown.pop(new))
    for each in unknown.values():
        owner = next((alert for alert in alerts if alert.answered(each)), None)
        owner = owner or next((alert for alert in alerts if alert.is_repeated_by(each)), None)
        if owner is None:
            alerts.append(owner := _Alert({"alert_id": _new_id(each, taken), "state": "open"}, []))
        owner.found.append(each)


def _new_id(first: Occurrence, taken: set[str]) -> str:
    subject = first.origin, first.engine_id, first.source, first.span
    ids = (f"A-{digest(subject, attempt)[:6].upper()}" for attempt in count())
    taken.add(alert_id := next(each for each in ids if each not in taken))
    return alert_id


def _update(alert: _Alert, why_gone: Callable[[Mapping[str, Any]], str | None]) -> LogEntry | None:
    """Make an alert say what its occurrences show. A closed one stays as it was closed."""
    old, alert_id = dict(alert.row), alert.row["alert_id"]
    if old["state"] == "closed":
        return None
    if not alert.found:
        if old["state"] == "withdrawn" or (reason := why_gone(old)) is None:
            return None
        alert.row["state"] = "withdrawn"
        return LogEntry(alert_id, "withdrawn", reason)
    alert.found.sort(key=lambda each: (each.span.axis, each.span.start))
    alert.spans = sorted(each.span for each in alert.found)
    alert.row |= _described(alert.found)
    if "text" not in old:
        action = "raised"
    elif old["state"] == "withdrawn":
        action, alert.row["state"] = "reopened", "open"
    elif len(alert.found) > old["n_occurrences"]:
        action = "repeated"
    elif (alert.row["text"], alert.row["severity"]) != (old["text"], old["severity"]):
        action = "revised"
    else:
        return None
    if alert.row["severity"] == "action" and (
        action == "repeated" or old.get("severity") == "watch"
    ):
        alert.row["state"] = "open"
    return LogEntry(alert_id, action, alert.row["text"], alert.found[-1].model)


def _described(found: Sequence[Occurrence]) -> dict[str, Any]:
    first, last = found[0], found[-1]
    worst = max(reversed(found), key=lambda each: (SEVERITIES.index(each.severity), each.weight))
    latest = f", last on {last.flown_at.date()}" if last.flown_at else ""
    shared = ("engine_id", "source", "origin", "flown_at", "cycle", "flight_id")
    return {name: getattr(first, name) for name in shared} | {
        "severity": worst.severity,
        "text": worst.text + (f" Seen {len(found):,} times{latest}." if len(found) > 1 else ""),
        "n_occurrences": len(found),
        "event_ids": [each.event_id for each in found if each.event_id],
    }


def _read(store: Store) -> list[_Alert]:
    spans, names = defaultdict(list), layout_of(Alerts).column_names
    for alert_id, *span in store.execute(
        'SELECT alert_id, topic, cause, axis, start, "end" FROM alert_occurrences'
    ):
        spans[alert_id].append(Span(*span))
    rows = store.execute(f"SELECT {', '.join(names)} FROM alerts ORDER BY alert_id")
    return [_Alert(dict(zip(names, row, strict=True)), sorted(spans[row[0]])) for row in rows]


def _write(store: Store, alerts: Sequence[_Alert]) -> None:
    if not alerts:
        return
    for table in (Alerts, AlertOccurrences):
        store.delete(table, alert_id=[alert.row["alert_id"] for alert in alerts])
    store.insert(Alerts, pd.DataFrame([alert.row for alert in alerts]))
    spans = [(alert.row["alert_id"], *span) for alert in alerts for span in alert.spans]
    store.insert(AlertOccurrences, pd.DataFrame(spans, columns=["alert_id", *Span._fields]))
