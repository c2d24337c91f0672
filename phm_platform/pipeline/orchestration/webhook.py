"""Telling another system of failed runs and new alarms, if ``automation.webhook_url`` is set."""

import http.client
import json
import logging
import urllib.request

from phm_platform.settings import Settings
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store

_TIMEOUT_S = 10
_log = logging.getLogger(__name__)


def announce_failure(home: Home, settings: Settings, reason: str) -> None:
    _post(home, settings, {"event": "run_failed", "text": f"A run failed. {reason}"})


def announce_alarms(store: Store, settings: Settings) -> None:
    """Post each alarm once, at the cycle where it opens. A failed post is made again later."""
    if not settings.automation.webhook_url:
        return
    announced = {tuple(key) for key in json.loads(store.fact("announced_alarms") or "[]")}
    alarms = {(row[0], row[1]): row[2] for row in store.execute(_ALARMS)}
    new = [
        {"engine_id": engine_id, "cycle": cycle, "diagnosis": diagnosis}
        for (engine_id, cycle), diagnosis in alarms.items()
        if (engine_id, cycle) not in announced
    ]
    text = "\n".join("Engine {engine_id}, cycle {cycle}: {diagnosis}".format_map(a) for a in new)
    if new and _post(store.home, settings, {"event": "alarms", "text": text, "alarms": new}):
        with store.transaction():
            store.set_fact("announced_alarms", json.dumps(sorted(announced.union(alarms))))


_ALARMS = """
    SELECT engine_id, cycle, diagnosis FROM engine_health
    QUALIFY alarm AND NOT lag(alarm, 1, false) OVER (PARTITION BY engine_id ORDER BY cycle)
    ORDER BY ALL
"""


def _post(home: Home, settings: Settings, message: dict[str, object]) -> bool:
    url = settings.automation.webhook_url
    if not url:
        return False
    body = json.dumps({"home": str(home.root), **message}).encode()
    try:
        request = urllib.request.Request(url, body, {"Content-Type": "application/json"})
        with urllib.request.urlopen(request, timeout=_TIMEOUT_S):
            return True
    except (OSError, ValueError, http.client.HTTPException) as error:
        # The address often holds a secret, so it is not shown.
        _log.warning("The webhook could not be called: %s", getattr(error, "reason", type(error)))
        return False
