"""``phm init``."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, say


def init(
    postgres: Annotated[
        bool,
        typer.Option(
            "--postgres", help="Keep Dagster's history in the PostgreSQL of $PHM_POSTGRES_*."
        ),
    ] = False,
    home: HomeOption = None,
) -> None:
    """Create a home, so that its phm.toml can be edited before anything is added."""
    fleet = open_client(home)
    fleet.init(postgres=postgres)
    say(f"The home is {fleet.home}. Its settings are in phm.toml.")
