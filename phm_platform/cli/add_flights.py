"""``phm add flights``."""

from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, finish_adding
from phm_platform.warehouse.home import Home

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
    from phm_platform.cli.progress import TerminalProgress
    from phm_platform.pipeline.homes import open_home
    from phm_platform.pipeline.instance import open_instance
    from phm_platform.pipeline.intake import flights
    from phm_platform.pipeline.partitions import register_partitions

    place, progress = Home.locate(home), TerminalProgress()
    with open_home(place, progress) as (store, _), open_instance(place) as instance:
        receipt = flights.add_flights(place, paths, aircraft, progress)
        register_partitions(instance, store)
    finish_adding(receipt)
