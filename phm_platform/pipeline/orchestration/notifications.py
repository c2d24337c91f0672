"""Telling people of alerts and failed runs: by ``automation.webhook_url`` and ``alerts.notify``.

An address often holds a secret, so none is ever shown or stored.
"""

import json
import logging
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from phm_platform.display import counted
from phm_platform.settings import Settings
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.alerts import AlertDeliveries

_TIMEOUT_S = 10
_ALERTS_PER_MESSAGE = 20
_log = logging.getLogger(__name__)

_FIELDS = ["alert_id", "engine_id", "source", "origin", "severity", "cycle", "flown_at", "text"]
_UNDELIVERED = """
    SELECT alert_id, engine_id, source, origin, severity, cycle, flown_at::VARCHAR, text FROM alerts
    WHERE state IN ('open', 'acknowledged')
        AND alert_id NOT IN (SELECT alert_id FROM alert_deliveries WHERE address IN ('', ?))
    ORDER BY origin <> 'trend', severity, flown_at, alert_id
"""

Message = dict[str, Any]


class _Receiver(NamedTuple):
    name: str
    address: str
    """What its deliveries are recorded under."""
    send: Callable[[Message], str | None]
    """Returns why it failed, if it did."""


def announce_failure(home: Home, settings: Settings, reason: str) -> None:
    for receiver in _receivers(home, settings):
        if problem := receiver.send({"event": "run_failed", "text": f"A run failed. {reason}"}):
            _log.warning("%s was not told of the failure: %s.", receiver.name, problem)


def announce_alarms(store: Store, settings: Settings) -> bool:
    """Send each alert once to each address, and say whether all got through.

    What did not is sent by the next call.
    """
    is_complete = True
    for receiver in _receivers(store.home, settings):
        rows = store.execute(_UNDELIVERED, [receiver.address])
        for alerts in _bundles([dict(zip(_FIELDS, row, strict=True)) for row in rows]):
            if problem := receiver.send(_message(alerts)):
                _log.warning(
                    "%s did not get the alerts: %s. They will be sent again.",
                    receiver.name,
                    problem,
                )
                is_complete = False
                break
            delivered = {"alert_id": [a["alert_id"] for a in alerts], "address": receiver.address}
            store.insert(AlertDeliveries, pd.DataFrame(delivered))
    return is_complete


def _receivers(home: Home, settings: Settings) -> Iterator[_Receiver]:
    if url := settings.automation.webhook_url:
        yield _Receiver("The webhook", "webhook", partial(_post, url, home))
    for number, address in enumerate(dict.fromkeys(settings.alerts.notify), start=1):
        name = f"Address {number} of alerts.notify"
        yield _Receiver(name, digest(address), partial(_notify, address, home))


def _bundles(alerts: list[Message]) -> Iterator[list[Message]]:
    for _, group in groupby(alerts, key=lambda alert: alert["origin"] == "trend"):
        alike = list(group)
        for start in range(0, len(alike), _ALERTS_PER_MESSAGE):
            yield alike[start : start + _ALERTS_PER_MESSAGE]


def _message(alerts: Sequence[Message]) -> Message:
    """Trend alarms keep the form in which the webhook has always had them."""
    text = "\n".join(map(_line, alerts))
    if alerts[0]["origin"] == "trend":
        alarms = [alert | {"diagnosis": alert["text"]} for alert in alerts]
        return {"event": "alarms", "text": text, "alarms": alarms}
    return {"event": "alerts", "text": text, "alerts": list(alerts)}


def _line(alert: Message) -> str:
    subject = f"Engine {alert['engine_id']}" if alert["engine_id"] else alert["source"]
    cycle = "" if alert["cycle"] is None else f", cycle {alert['cycle']}"
    day = f" ({alert['flown_at'][:10]})" if alert["flown_at"] else ""
    return f"{subject}{cycle}{day}: {alert['text']} [{alert['alert_id']}, {alert['severity']}]"


def _post(url: str, home: Home, message: Message) -> str | None:
    import http.client
    import urllib.error
    import urllib.request

    class NoRedirects(urllib.request.HTTPRedirectHandler):
        """urllib would follow one with an empty GET, and report success."""

        def redirect_request(self, *_: Any) -> None:
            return None

    body = json.dumps({"home": str(home.root), **message}).encode()
    try:
        request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
        with urllib.request.build_opener(NoRedirects).open(request, timeout=_TIMEOUT_S):
            return None
    except urllib.error.HTTPError as error:
        hint = ", so set the address that it has moved to" if 300 <= error.code < 400 else ""
        return f"it answered {error.code}{hint}"
    except (OSError, ValueError, http.client.HTTPException) as error:
        return str(getattr(error, "reason", type(error).__name__))


def _notify(address: str, home: Home, message: Message) -> str | None:
    import apprise

    library_log = logging.getLogger("apprise")
    library_log.propagate = False  # its messages may quote the address
    service = apprise.Apprise(asset=apprise.AppriseAsset(http_redirects=False))
    if not service.add(address):
        return "Apprise does not understand it"
    alerts = message.get("alarms") or message.get("alerts")
    title = f"{home.root.name}: {counted(len(alerts), 'new alert') if alerts else 'a run failed'}"
    is_sent = service.notify(
        message["text"], title, apprise.NotifyType.WARNING, body_format=apprise.NotifyFormat.TEXT
    )
    return None if is_sent else "the service refused them, or could not be reached"
