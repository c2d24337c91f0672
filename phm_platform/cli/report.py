"""``phm report``."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, counted, say, warn
from phm_platform.warehouse.home import Home


def report(
    flights: Annotated[
        list[str] | None,
        typer.Option(
            "--flight", metavar="ID", help="Give this flight a page, from now on. May be repeated."
        ),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Write the report from the published tables, and print where its first page is."""
    from phm_platform.report.selection import Options
    from phm_platform.report.site import write_report
    from phm_platform.settings import load_settings

    place = Home.locate(home)
    settings = load_settings(place.settings_file).report
    options = Options(settings.max_flight_pages, settings.attention_cycles)
    written = write_report(place, options, flights or [])
    warn(f"{written.n_drawn:,} of {counted(written.n_pages, 'page')} redrawn.")
    say(str(written.index))
