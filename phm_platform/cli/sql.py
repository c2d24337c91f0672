"""``phm sql``."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from phm_platform.cli.common import HomeOption
from phm_platform.errors import PhmError, UsageError
from phm_platform.warehouse import Home, open_published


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
    import duckdb

    from phm_platform.cli import result_formats

    if output_format is Format.PARQUET and output is None and sys.stdout.isatty():
        raise UsageError("Parquet is binary: name a file with --output, or redirect it.")
    text = sys.stdin.read() if query == "-" else query
    with open_published(Home.locate(home)) as db:
        try:
            statements = db.extract_statements(text)
            readers = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
            if len(statements) != 1 or statements[0].type not in readers:
                raise PhmError("`phm sql` is read-only: it takes one query, such as a SELECT.")
            result_formats.write(db.sql(text), output_format, output)
        except duckdb.IOException as error:
            raise PhmError(f"{error}\nIf the home was moved, `phm run` mends it.") from error
        except duckdb.Error as error:
            raise PhmError(str(error)) from error
