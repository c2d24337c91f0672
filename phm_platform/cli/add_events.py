"""``phm add events``."""

from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.add_snapshots import PrefixOption
from phm_platform.cli.common import HomeOption, finish_adding, open_client


def add_events(
    files: Annotated[
        list[Path],
        typer.Argument(
            exists=True,
            dir_okay=False,
            help="Tables with an engine, a cycle or date, and what happened.",
        ),
    ],
    prefix: PrefixOption = "",
    home: HomeOption = None,
) -> None:
    """Add washes, repairs, removals and findings."""
    finish_adding(open_client(home).add_events(files, prefix=prefix))
