"""``phm remove``."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, say


def remove(
    names: Annotated[
        list[str],
        typer.Argument(help="Flights, files, telemetry sources, or engines of added snapshots."),
    ],
    home: HomeOption = None,
) -> None:
    """Withdraw flights or files, with all that came from them, and publish the rest."""
    say("\n".join(open_client(home).remove(names)))
