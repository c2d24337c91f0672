"""``phm report``."""

from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, open_client, say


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
    say(str(open_client(home).report(flights or [])))
