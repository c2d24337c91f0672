"""``phm add flights``."""

from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, finish_adding, open_client

AircraftOption = Annotated[
    str | None,
    typer.Option(metavar="ID", help="The aircraft, in place of the one that the files name."),
]


def add_flights(
    paths: Annotated[
        list[Path], typer.Argument(exists=True, help="Recordings, or folders of them.")
    ],
    aircraft: AircraftOption = None,
    home: HomeOption = None,
) -> None:
    """Add flight recordings. A corrected file replaces its flights."""
    finish_adding(open_client(home).add_flights(paths, aircraft=aircraft))
