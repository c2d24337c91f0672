"""Having the UI load the definitions again: its code versions and schedules hold the settings."""

import json
import os
import threading
import urllib.request
from contextlib import suppress

from phm_platform.settings import load_settings
from phm_platform.warehouse.home import Home

_TIMEOUT_S = 300


class SettingsWatch:
    """Acts only under ``phm ui``, which gives its port. Elsewhere, press Reload in the UI."""

    def __init__(self, home: Home) -> None:
        self._home = home
        self._loaded = load_settings(home.settings_file)

    def reload_if_changed(self) -> None:
        port, current = os.environ.get("PHM_UI_PORT"), load_settings(self._home.settings_file)
        if port and current != self._loaded:
            self._loaded = current
            # The reload replaces this process, so the sensor cannot wait for it.
            threading.Thread(target=_reload, args=[int(port)], daemon=True).start()


def _reload(port: int) -> None:
    location = 'repositoryLocationName: "phm_platform"'
    query = f"mutation {{ reloadRepositoryLocation({location}) {{ __typename }} }}"
    request = urllib.request.Request(
        f"http://127.0.0.1:{port}/graphql",
        json.dumps({"query": query}).encode(),
        {"Content-Type": "application/json"},
    )
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with suppress(OSError):
        direct.open(request, timeout=_TIMEOUT_S).close()
