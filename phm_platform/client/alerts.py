"""Listing alerts, and answering them."""

from typing import TYPE_CHECKING

from phm_platform.client.base import Calls

if TYPE_CHECKING:
    import pandas as pd


class AlertCalls(Calls):
    def alerts(self, *, all: bool = False) -> "pd.DataFrame":
        """The alerts that are not closed, or `all`: open before withdrawn, gravest first."""
        rank = "list_position(['open', 'acknowledged', 'withdrawn', 'closed'], state)"
        order = f"{rank}, severity, flown_at DESC, alert_id"
        query = f"FROM alerts WHERE ? OR state <> 'closed' ORDER BY {order}"
        return self._existing_store().query(query, [all])

    def alert_log(self, alert_id: str | None = None) -> "pd.DataFrame":
        """All that was said about one alert, or about any, oldest first."""
        return self._existing_store().query(
            "FROM alert_log WHERE alert_id = coalesce(upper(?), alert_id) ORDER BY entry",
            [alert_id],
        )

    def acknowledge_alert(self, alert_id: str, *, author: str, note: str | None = None) -> None:
        """Record that somebody has taken the alert in hand. It stays listed."""
        self._answer(alert_id, "acknowledged", author, note)

    def note_alert(self, alert_id: str, *, author: str, note: str) -> None:
        """Add a remark to the alert's log."""
        self._answer(alert_id, "noted", author, note)

    def close_alert(
        self, alert_id: str, *, author: str, note: str | None = None, verdict: str | None = None
    ) -> None:
        """Close the alert. Its cause raises a new one only if it occurs anew.

        A `verdict` teaches the model as a review does: "healthy" or a fault's name for a trend,
        and "false-alarm" or "anomaly" for a source's telemetry.
        """
        self._answer(alert_id, "closed", author, note, verdict)

    def _answer(
        self, alert_id: str, action: str, author: str, note: str | None, verdict: str | None = None
    ) -> None:
        """Record the answer, then publish it."""
        from phm_platform.pipeline.records.alerts import answer_alert

        self._existing_store()
        with self._writing() as (store, _):
            answer_alert(store, alert_id, action, author, note, verdict)
            self._publish()

    def _publish(self) -> None:
        from phm_platform.pipeline.orchestration.launch import update_home

        update_home(self._home, self._progress)
