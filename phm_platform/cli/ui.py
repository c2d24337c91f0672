"""``phm ui``."""

import os
import signal
import socket
import sys
from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, warn
from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.shipped import shipped

_LOOPBACK = "127.0.0.1"


def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port, on 127.0.0.1.")] = 3000,
    home: HomeOption = None,
) -> None:
    """Start the Dagster UI and its daemon, which watches the inbox and runs the schedules."""
    from phm_platform.pipeline.runner.homes import create_home
    from phm_platform.settings import load_settings

    place = Home.locate(home)
    load_settings(place.settings_file)
    create_home(place)
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((_LOOPBACK, port))
        except OSError as error:
            raise PhmError(f"Cannot use port {port} ({error.strerror}): set --port.") from error

    warn(f"Starting the UI of {place.root} at http://{_LOOPBACK}:{port}. Ctrl-C stops it.")
    environment = os.environ | {
        "PHM_HOME": str(place.root),
        "DAGSTER_HOME": str(place.dagster),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "PYTHONWARNINGS": "ignore:Function `dev_command` is superseded",
    }
    arguments = ["dev", "-h", _LOOPBACK, "-p", str(port), "-w", str(shipped("workspace.yaml"))]
    # A shell's background job inherits an ignored SIGINT, and Dagster then ignores SIGTERM too.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.chdir(place.dagster)
    # -P keeps the home, where anyone may drop files, off the import path.
    os.execve(sys.executable, [sys.executable, "-P", "-m", "dagster", *arguments], environment)
