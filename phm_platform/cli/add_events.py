"""``phm add events``."""

from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.add_snapshots import PrefixOption
from phm_platform.cli.common import HomeOption, finish_adding
from phm_platform.warehouse.home import Home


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
    from phm_platform.pipeline.intake import events

    finish_adding(events.add_events(Home.locate(home), files, prefix=prefix))
