"""``phm check``."""

from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.common import FAILED, HomeOption, open_client, say


def check(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(exists=True, help="With --repair: where to look for lost recordings."),
    ] = None,
    repair: Annotated[
        bool, typer.Option("--repair", help="Make again what is computed, and publish.")
    ] = False,
    home: HomeOption = None,
) -> None:
    """Verify the store and its files, and name the flights of any that are lost or damaged."""
    result = open_client(home).check(paths or (), repair=repair)
    say("\n".join([*result.repairs, *result.problems, *result.notes, str(result)]))
    if not result.is_sound:
        raise typer.Exit(FAILED)
