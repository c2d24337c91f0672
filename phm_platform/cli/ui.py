"""``phm ui``."""

import os
import signal
import subprocess
import sys
from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, warn
from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.shipped import shipped

_LOOPBACK = "127.0.0.1"


def ui(
    port: Annotated[
        int, typer.Option(min=1, max=65535, help="The Dagster UI's port, on 127.0.0.1.")
    ] = 3000,
    home: HomeOption = None,
) -> None:
    """Start the workbench, the Dagster UI, and the daemon behind the inbox and the schedules."""
    from phm_platform.pipeline.orchestration.instance import instance_folder
    from phm_platform.pipeline.runner.homes import create_home
    from phm_platform.settings import load_settings
    from phm_platform.web import server

    place = Home.locate(home)
    load_settings(place.settings_file)
    create_home(place)
    server.listen(_LOOPBACK, port).close()
    address = f"http://{_LOOPBACK}:{port}"
    workbench = _start_workbench(place, port + 1, address)
    warn(f"Starting the Dagster UI of {place.root} at {address}.")
    environment = os.environ | {
        "PHM_HOME": str(place.root),
        "PHM_WORKBENCH_URL": workbench,
        "PHM_UI_PORT": str(port),
        "DAGSTER_HOME": str(instance_folder(place)),
        "DAGSTER_DISABLE_TELEMETRY": "1",
        "PYTHONWARNINGS": "ignore:Function `dev_command` is superseded",
    }
    arguments = ["dev", "-h", _LOOPBACK, "-p", str(port), "-w", str(shipped("workspace.yaml"))]
    # A shell's background job inherits an ignored SIGINT, and Dagster then ignores SIGTERM too.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.chdir(instance_folder(place))
    # -P keeps the home, where anyone may drop files, off the import path.
    os.execve(sys.executable, [sys.executable, "-P", "-m", "dagster", *arguments], environment)


def _start_workbench(home: Home, port: int, dagster_url: str) -> str:
    """Start ``phm serve`` on this port or a free one, and give its address. It ends with us."""
    from phm_platform.web import server

    try:
        probe = server.listen(_LOOPBACK, port % 65536)
    except PhmError:
        probe = server.listen(_LOOPBACK, 0)
    with probe:
        port = probe.getsockname()[1]
    environment = os.environ | {server.DAGSTER_URL: dagster_url, server.PARENT: str(os.getpid())}
    arguments = ["serve", "--port", str(port), "--home", str(home.root)]
    subprocess.Popen([sys.executable, "-P", "-m", "phm_platform", *arguments], env=environment)
    return f"http://{_LOOPBACK}:{port}/"
