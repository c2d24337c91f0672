"""Writing a query's result for a person, a spreadsheet or a program. Large results stream."""

import csv
import json
import math
import sys
from contextlib import ExitStack, redirect_stdout
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import BinaryIO

from duckdb import DuckDBPyRelation

from phm_platform.cli.common import print_table, warn

_ROWS_SHOWN = 1000
_FORMULA_STARTS = ("=", "+", "-", "@")


def write(result: DuckDBPyRelation, format_name: str, path: Path | None) -> None:
    with ExitStack() as stack:
        if path:
            file = stack.enter_context(path.open("w", encoding="utf-8", newline=""))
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
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_inert, result.columns))
    writer.writerows(map(_inert, row) for row in result.iter_rows())


def _write_json(result: DuckDBPyRelation) -> None:
    names = result.columns
    sys.stdout.write("[")
    for number, row in enumerate(result.iter_rows()):
        record = _finite(dict(zip(names, row, strict=True)))
        sys.stdout.write(("," if number else "") + "\n" + json.dumps(record, default=str))
    sys.stdout.write("\n]\n")


def _write_parquet(result: DuckDBPyRelation, file: BinaryIO) -> None:
    import pyarrow.parquet as pq

    batches = result.to_arrow_reader()
    with pq.ParquetWriter(file, batches.schema, compression="zstd") as writer:
        for batch in batches:
            writer.write_batch(batch)


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; a leading quote stops it."""
    if isinstance(value, list | tuple | dict):
        return json.dumps(_finite(value), default=str, ensure_ascii=False)
    is_risky = isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if is_risky else value


def _finite(value: object) -> object:
    """JSON has no NaN, infinity or decimal type."""
    if isinstance(value, dict):
        return {str(key): _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_finite, value))
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value
