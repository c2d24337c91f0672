"""``phm sql``."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption
from phm_platform.errors import UsageError
from phm_platform.warehouse import Home


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    PARQUET = "parquet"


def sql(
    query: Annotated[str, typer.Argument(help="A query, or - to read it from standard input.")],
    output_format: Annotated[
        Format, typer.Option("--format", help="How to write the result.")
    ] = Format.TABLE,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write to this file.", dir_okay=False)
    ] = None,
    home: HomeOption = None,
) -> None:
    """Query the published database, read-only."""
    from phm_platform.cli import result_formats
    from phm_platform.client.exports import refuse_home_file
    from phm_platform.client.queries import open_query

    if output_format is Format.PARQUET and output is None and sys.stdout.isatty():
        raise UsageError("Parquet is binary: name a file with --output, or redirect it.")
    if output:
        refuse_home_file(output, Home.locate(home))
    text = sys.stdin.read() if query == "-" else query
    with open_query(Home.locate(home), text) as result:
        result_formats.write(result, output_format, output)
