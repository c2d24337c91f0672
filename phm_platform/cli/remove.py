"""``phm remove``."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, say


def remove(
    names: Annotated[
        list[str],
        typer.Argument(help="Flights, files, telemetry sources, aircraft or engines."),
    ],
    home: HomeOption = None,
) -> None:
    """Withdraw flights, files or engines, with all that came from them, and publish the rest."""
    say("\n".join(open_client(home).remove(names)))
