"""``phm remove``."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, say
from phm_platform.errors import UsageError
from phm_platform.warehouse.home import Home


def remove(
    names: Annotated[
        list[str],
        typer.Argument(help="Flights, files, telemetry sources, or engines of added snapshots."),
    ],
    home: HomeOption = None,
) -> None:
    """Withdraw flights or files, with all that came from them, and publish the rest."""
    from phm_platform.cli.progress import TerminalProgress
    from phm_platform.pipeline.homes import open_home
    from phm_platform.pipeline.intake.withdrawal import withdraw
    from phm_platform.pipeline.launch import update_home

    place, progress = Home.locate(home), TerminalProgress()
    if not place.working_database.exists():
        raise UsageError(f"Nothing is in {place.root} yet.")
    with open_home(place, progress) as (store, _):
        with store.transaction():
            done = [withdraw(store, name) for name in dict.fromkeys(names)]
        say("\n".join(done))
        update_home(place, progress)
