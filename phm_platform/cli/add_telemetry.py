"""``phm add telemetry``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from phm_platform.cli.common import HomeOption, finish_adding, open_client


def _columns(meaning: str) -> Any:
    return typer.Option(metavar="COL,COL", help=meaning, show_default=False)


def add_telemetry(
    files: Annotated[
        list[Path],
        typer.Argument(
            exists=True, dir_okay=False, help="Tables or .npy arrays: rows by channels."
        ),
    ],
    source: Annotated[str, typer.Option(metavar="NAME", help="The system that they come from.")],
    healthy: Annotated[
        bool, typer.Option("--healthy", help="Learn from these files instead of scoring them.")
    ] = False,
    ignore: Annotated[str, _columns("Leave these out, such as labels and counters.")] = "",
    discrete: Annotated[str, _columns("Treat these channels of the source as states.")] = "",
    continuous: Annotated[str, _columns("Treat these channels of the source as numbers.")] = "",
    window: Annotated[
        int | None,
        typer.Option(min=1, max=100_000, metavar="ROWS", help="The source's rows judged together."),
    ] = None,
    budget: Annotated[
        str | None,
        typer.Option(metavar="N/PERIOD", help='Its false events to allow, such as "2 per week".'),
    ] = None,
    home: HomeOption = None,
) -> None:
    """Add telemetry: healthy files to learn from, then new files to score."""
    receipt = open_client(home).add_telemetry(
        files,
        source=source,
        healthy=healthy,
        ignore=_split(ignore),
        discrete=_split(discrete),
        continuous=_split(continuous),
        window=window,
        budget=budget,
    )
    finish_adding(receipt)


def _split(names: str) -> list[str]:
    return [name.strip() for name in names.split(",") if name.strip()]
