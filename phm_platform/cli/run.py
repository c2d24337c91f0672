"""``phm run``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phm_platform.cli.add_flights import AircraftOption
from phm_platform.cli.common import (
    SOME_REJECTED,
    HomeOption,
    open_client,
    say,
    warn,
)
from phm_platform.display import counted
from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home

if TYPE_CHECKING:
    from phm_platform.client.runs import RunResult


def run(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(exists=True, help="Recordings, or folders of them, to add first."),
    ] = None,
    refit: Annotated[
        bool, typer.Option("--refit", help="Fit the maps and models again. Labels may change.")
    ] = False,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Compute on this Dask scheduler.")
    ] = None,
    aircraft: AircraftOption = None,
    home: HomeOption = None,
) -> None:
    """Add any recordings named, then bring every table up to date."""
    fleet = open_client(home)
    result = fleet.run(paths or [], refit=refit, scheduler=scheduler, aircraft=aircraft)
    finish_run(fleet.home, result)


def finish_run(home: Path, result: "RunResult") -> None:
    """Print how a run ended, and end with the status that goes with it."""
    for sentence in result.warnings:
        warn(sentence)
    say(f"Published {Home(home).database}" if result.has_changed else "Everything is up to date.")
    if result.report:
        say(f"The report is {result.report}")
    if result.n_failed:
        raise PhmError(
            f"{counted(result.n_failed, 'task')} failed, and the next run will try again."
        )
    if result.receipt and result.receipt.rejected:
        raise typer.Exit(SOME_REJECTED)
