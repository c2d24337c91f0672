"""``phm add snapshots``."""

from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption, finish_adding, open_client

PrefixOption = Annotated[
    str, typer.Option(metavar="TEXT", help="Put this before each engine's id in these files.")
]


def add_snapshots(
    files: Annotated[
        list[Path],
        typer.Argument(
            exists=True,
            dir_okay=False,
            help="Tables with an engine, a cycle or date, and variables; or C-MAPSS files.",
        ),
    ],
    prefix: PrefixOption = "",
    run_to_failure: Annotated[
        bool,
        typer.Option(
            "--run-to-failure", help="Each history ends in failure: learn remaining life from it."
        ),
    ] = False,
    home: HomeOption = None,
) -> None:
    """Add snapshots: one row per engine and cycle."""
    fleet = open_client(home)
    finish_adding(fleet.add_snapshots(files, prefix=prefix, run_to_failure=run_to_failure))
