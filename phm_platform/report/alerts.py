"""The list of alerts, as the overview, an engine's page and the workbench show it."""

from collections.abc import Iterable

from phm_platform.report.blocks import Cell, Table, link
from phm_platform.report.naming import short_id
from phm_platform.report.queries import Query, Row

ORDER = "state <> 'open', severity, flown_at DESC, alert_id"
LIVE_ALERTS = Query(
    "SELECT *, getvariable('is_served') IS NOT NULL AS has_page FROM alerts "
    "WHERE state IN ('open', 'acknowledged')",
    ORDER,
)
ENGINE_ALERTS = Query(LIVE_ALERTS.sql, f"engine_id, {ORDER}", key="engine_id")

ORIGINS = {
    "trend": "Trend",
    "exceedance": "Limit exceeded",
    "event": "Engine event",
    "margin": "Low EGT margin",
    "telemetry": "Telemetry",
    "silence": "No data",
}


def alert_table(alerts: Iterable[Row], *, with_subject: bool = True) -> Table:
    rows = [
        [
            severity_cell(alert),
            subject_cell(alert) if with_subject else None,
            when_cell(alert),
            alert.text,
            Cell(alert.alert_id, href=f"alerts/{alert.alert_id}" if alert.has_page else ""),
        ]
        for alert in alerts
    ]
    return Table(["", "Engine or source", "Since", "What was seen", "Alert"], rows)


def severity_cell(alert: Row) -> Cell:
    if alert.state != "open":
        return Cell(alert.state.capitalize(), 2, tone="quiet")
    if alert.severity == "action":
        return Cell("Act", 0, tone="alarm")
    return Cell("Watch", 1, tone="watch")


def subject_cell(alert: Row) -> Cell:
    if not alert.engine_id:
        return link("telemetry", alert.source)
    return link("engines", alert.engine_id)._replace(text=short_id(alert.engine_id))


def when_cell(alert: Row) -> Cell | None:
    if alert.flown_at:
        return Cell(str(alert.flown_at.date()))
    return None if alert.cycle is None else Cell(f"cycle {alert.cycle:,}")
