"""Starting the workbench."""

import os
import secrets
import signal
import socket
import threading
import time
from collections.abc import Callable

from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home

LOOPBACK = "127.0.0.1"
DAGSTER_URL = "PHM_DAGSTER_URL"
"""The variable that says where the Dagster UI is, for the link to it."""
PARENT = "PHM_PARENT_PID"
"""The variable that names a process with which the workbench ends."""


def listen(address: str, port: int) -> socket.socket:
    try:
        return socket.create_server((address, port))
    except OSError as error:
        raise PhmError(
            f"Cannot use port {port} ({os.strerror(error.errno or 0)}): set --port."
        ) from error


def serve(home: Home, address: str, port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. `announce` gets the address to open, as soon as it can be."""
    with listen(address, port) as listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        announce(f"http://{LOOPBACK}:{port}/?token={token}")
        if parent := os.environ.get(PARENT):
            threading.Thread(target=_end_with, args=[int(parent)], daemon=True).start()

        import uvicorn

        from phm_platform.web.app import build_app
        from phm_platform.web.guard import Guard

        app = Guard(build_app(home, os.environ.get(DAGSTER_URL)), token, port)
        config = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            access_log=False,  # it would hold the token
            log_level="warning",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=3,
        )
        uvicorn.Server(config).run([listener])


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os.kill(os.getpid(), signal.SIGTERM)
