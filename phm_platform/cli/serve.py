"""``phm serve``."""

import sys
from contextlib import suppress
from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, say, warn
from phm_platform.warehouse.home import Home


def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port; 0 takes a free one.")
    ] = 3001,
    bind: Annotated[
        str, typer.Option(metavar="ADDRESS", help="Listen here. Change it only inside a container.")
    ] = "127.0.0.1",
    home: HomeOption = None,
) -> None:
    """Serve the workbench: alerts, every flight and engine, telemetry events, and adding files."""
    from phm_platform.settings import load_settings
    from phm_platform.web import server

    place = Home.locate(home)
    load_settings(place.settings_file)

    def announce(address: str) -> None:
        say(f"The workbench is at {address}")
        sys.stdout.flush()
        warn("Whoever has that address can answer alerts and add files. Ctrl-C stops it.")

    with suppress(KeyboardInterrupt):
        server.serve(place, bind, port, announce)
