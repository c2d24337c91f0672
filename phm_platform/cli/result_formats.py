"""Writing a query's result for a person, a spreadsheet or a program. Large results stream."""

import json
import sys
from contextlib import ExitStack, redirect_stdout
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from duckdb import DuckDBPyRelation

from phm_platform.cli.common import print_table, warn
from phm_platform.client.exports import csv_lines, for_json, replacing

_ROWS_SHOWN = 1000


def write(result: DuckDBPyRelation, format_name: str, path: Path | None) -> None:
    with ExitStack() as stack:
        if path:
            file = stack.enter_context(replacing(path))
            stack.enter_context(redirect_stdout(file))
        if format_name == "parquet":
            _write_parquet(result, sys.stdout.buffer)
        else:
            {"table": _write_table, "csv": _write_csv, "json": _write_json}[format_name](result)


def _write_table(result: DuckDBPyRelation) -> None:
    rows = list(islice(result.iter_rows(), _ROWS_SHOWN + 1))
    print_table(result.columns, rows[:_ROWS_SHOWN])
    if len(rows) > _ROWS_SHOWN:
        warn(f"Only the first {_ROWS_SHOWN:,} rows are shown; --format csv gives them all.")


def _write_csv(result: DuckDBPyRelation) -> None:
    sys.stdout.writelines(csv_lines(result))


def _write_json(result: DuckDBPyRelation) -> None:
    names = result.columns
    sys.stdout.write("[")
    for number, row in enumerate(result.iter_rows()):
        record = for_json(dict(zip(names, row, strict=True)))
        sys.stdout.write(("," if number else "") + "\n" + json.dumps(record, default=str))
    sys.stdout.write("\n]\n")


def _write_parquet(result: DuckDBPyRelation, file: BinaryIO) -> None:
    import pyarrow.parquet as pq

    batches = result.to_arrow_reader()
    with pq.ParquetWriter(file, batches.schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)
