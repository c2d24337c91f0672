"""A query's result as text for other programs, and writing it to a file without harm."""

import csv
import io
import json
import math
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from phm_platform.errors import PhmError, UsageError
from phm_platform.warehouse.home import Home

if TYPE_CHECKING:
    from duckdb import DuckDBPyRelation

_FORMULA_STARTS = ("=", "+", "-", "@")


def csv_lines(result: "DuckDBPyRelation") -> Iterator[str]:
    """The header, then each row, with its line break. No text in them can start a formula."""
    line = io.StringIO()
    writer = csv.writer(line, lineterminator="\n")
    for row in chain([result.columns], result.iter_rows()):
        writer.writerow(map(_inert, row))
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def for_json(value: object) -> object:
    """JSON has no NaN, infinity or decimal type."""
    if isinstance(value, dict):
        return {str(key): for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(for_json, value))
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return value


def refuse_home_file(path: Path, home: Home) -> None:
    """Refuse to write over, or among, the files of this home or of any other."""
    for target in (path.parent.resolve() / path.name, path.resolve()):
        others = (Home(folder) for folder in target.parents)
        for each in (home, *(other for other in others if other.working_database.exists())):
            own = (each.store, each.copies, each.dagster, each.inbox, each.settings_file)
            if str(target).startswith(str(each.database)) or any(
                target.is_relative_to(place) or target.is_relative_to(place.resolve())
                for place in (*own, each.report)
            ):
                raise UsageError(f"{path} belongs to the home {each.root}: write somewhere else.")


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A file that takes the place of `path` only once it is whole. A device is written as it is."""
    is_stream = path == Path("/dev/stdout") or path.is_relative_to("/dev/fd")
    is_device = is_stream or (path.exists() and not path.is_file())
    target = path if is_device else path.resolve()
    draft = target if is_device else target.with_name(f".phm-export-{os.getpid()}")
    try:
        file = draft.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise PhmError(f"Cannot write {path}: {error.strerror}.") from error
    try:
        with file:
            yield file
        if not is_device:
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
    finally:
        if not is_device:
            draft.unlink(missing_ok=True)


def _inert(value: object) -> object:
    """A spreadsheet would run text that starts like a formula; a leading quote stops it."""
    if isinstance(value, list | tuple | dict):
        return json.dumps(for_json(value), default=str, ensure_ascii=False)
    is_risky = isinstance(value, str) and (
        value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
    )
    return f"'{value}" if is_risky else value
