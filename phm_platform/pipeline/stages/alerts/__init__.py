"""The one list of all that needs a person, drawn from the results of every subject."""

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

from phm_platform.pipeline.records.alert_tracking import track_alerts
from phm_platform.pipeline.runner.stage import Result, Stage, Work, fleet_stage
from phm_platform.pipeline.runner.units import ENGINE, SOURCE, WHOLE_FLEET
from phm_platform.pipeline.stages.alerts.occurrences import find_occurrences
from phm_platform.pipeline.stages.alerts.released import adopt_released_alarms, pass_over_old

_REASONS = {
    "trend": "No longer found: late data, logged maintenance or a new fit changed the trend.",
    "exceedance": "No longer found: the recording or the limit was changed or removed.",
    "event": "No longer found: the recording, or how it is read, was changed.",
    "margin": "The margin is no longer low, or is gone and has an alert for that.",
    "telemetry": "No longer found: the file, the healthy data or a verdict changed.",
    "silence": "The engine reports again, or is known to be off the wing.",
}
_STAGES = {
    "trend": ("fusion_model", "engine_health"),
    "exceedance": ("flight_summaries",),
    "event": ("flight_summaries",),
    "margin": ("egt_margins",),
    "telemetry": ("telemetry_events", "flight_telemetry_events"),
    "silence": ("snapshots",),
}
"""Where each origin is found. Work that one of these set aside proves nothing gone."""


def alerts_stage(computing: Sequence[Stage]) -> Stage:
    """It writes the store itself: people answer alerts too, so no run may replace their rows."""

    @fleet_stage(uses=computing, settings=lambda s: (s.alerts.silent_days, s.limits))
    def alerts(work: Work) -> Result:
        """Raises an alert for each new cause, and withdraws those that the data no longer shows."""
        store = work.store
        with store.transaction():
            adopt_released_alarms(store)
            subjects = {*ENGINE.keys(store), *SOURCE.keys(store)}
            query = "SELECT stage, key FROM bookkeeping.ledger WHERE status <> 'done'"
            why_gone = partial(_why_gone, subjects, set(store.execute(query)))
            raised = track_alerts(store, find_occurrences(store, work.settings), why_gone)
            pass_over_old(store, raised)
        return Result()

    return alerts


def _why_gone(
    subjects: set[str], set_aside: set[tuple[str, str]], alert: Mapping[str, Any]
) -> str | None:
    if (subject := alert["engine_id"] or alert["source"]) not in subjects:
        return "Its data was removed, or now goes by another name."
    concerned = product(_STAGES[alert["origin"]], (subject, alert["flight_id"], WHOLE_FLEET))
    return _REASONS[alert["origin"]] if set_aside.isdisjoint(concerned) else None
