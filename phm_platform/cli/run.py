"""``phm run``."""

from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.add_flights import AircraftOption
from phm_platform.cli.common import SOME_REJECTED, HomeOption, counted, print_receipt, say, warn
from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home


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
    from phm_platform.cli.progress import TerminalProgress
    from phm_platform.pipeline.homes import open_home
    from phm_platform.pipeline.intake.flights import add_flights
    from phm_platform.pipeline.launch import update_home
    from phm_platform.pipeline.status import set_aside
    from phm_platform.pipeline.telemetry_reviews import telemetry_warnings
    from phm_platform.pipeline.webhook import announce_failure

    place, progress = Home.locate(home), TerminalProgress()
    with open_home(place, progress) as (store, settings):
        receipt = add_flights(place, paths, aircraft, progress) if paths else None
        if receipt:
            print_receipt(receipt)
        try:
            n_runs = update_home(place, progress, refit=refit, scheduler=scheduler)
        except PhmError as error:
            announce_failure(place, settings, str(error))
            raise
        problems = set_aside(store)
        if n_runs:
            for sentence in [
                *(problem.sentence for problem in problems),
                *telemetry_warnings(store),
            ]:
                warn(sentence)

    say(f"Published {place.database}" if n_runs else "Everything is up to date.")
    if n_runs and settings.report.after_run:
        say(f"The report is {place.report / 'index.html'}")
    if n_failed := sum(len(problem.keys) for problem in problems if problem.status == "failed"):
        raise PhmError(f"{counted(n_failed, 'task')} failed, and the next run will try again.")
    if receipt and receipt.rejected:
        raise typer.Exit(SOME_REJECTED)
