"""What tables of snapshots and of events share: rows that name an engine and a cycle or date."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.engines.side_by_side import split_place
from phm_platform.readers import ReadOptions, Table, parse_dates, read_table
from phm_platform.readers.names import position_in
from phm_platform.warehouse.store import Store

# Each list is in order of preference, and is matched against `plain` names.
_NUMBER = "(id|no|nr|num|number|name)?"
_ENGINE = (
    "esn|engineserial(no|number)?", f"eng(ine)?{_NUMBER}", "serial(no|number)?|sn",
    f"(unit|asset|machine|motor){_NUMBER}", "id",
)  # fmt: skip
_AIRCRAFT = (f"(aircraft|tail|ac){_NUMBER}|(aircraft|ac)?reg(istration)?|tailsign", "msn")
_POSITION = ("(eng(ine)?)?pos(ition)?", f"eng(ine)?{_NUMBER}")
_CYCLE = (
    f"(engine|flight)?cycles?{_NUMBER}|time(in)?cycles?", "csn|cyclessincenew",
    "flights?(index|count)?",
)  # fmt: skip
_DATE = (
    "(flight|event|snapshot|report)?(datetime|timestamp)(utc)?|(flown|occurred|started)at",
    "(flight|event|snapshot|report)?date(utc)?|day|when", "time(utc)?|utc|gmt",
)  # fmt: skip
_LARGEST_POSITION = 8
_LARGEST_CYCLE = 10**9


def plain(name: str) -> str:
    """A name in lower case, without its separators."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def find_column(names: Iterable[str], patterns: Sequence[str]) -> str | None:
    """The first name that the best pattern matches."""
    names = list(names)
    return next((n for each in patterns for n in names if re.fullmatch(each, plain(n))), None)


def read_engine_table(path: Path, options: ReadOptions, text: Sequence[str] = ()) -> Table:
    """Read a table whose ids, and the columns matched by `text`, stay as they are written."""
    patterns = (*_ENGINE, *_AIRCRAFT, *_POSITION, *text)

    def is_text(name: str) -> bool:
        stem, _ = split_place(name)
        return bool(find_column([name], patterns) or find_column([stem], _ENGINE[:1]))

    return read_table(path, options, text_columns=is_text)


def names_only_the_aircraft(names: Iterable[str]) -> bool:
    """Whether a table has a column of aircraft, and none of engines or positions."""
    names = list(names)
    return bool(find_column(names, _AIRCRAFT)) and not find_column(names, _ENGINE[:-1] + _POSITION)


def locate_rows(
    frame: pd.DataFrame, prefix: str, options: ReadOptions
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each row's engine and its place, its cycle and date (one may be null); and the rest.

    Raises
    ------
    InputError
        If a row cannot be located. The message does not name the file.
    """
    rest = frame.copy()
    for name in rest.select_dtypes("str"):
        rest[name] = _tidied(rest[name])
    engines = _take_engines(rest)
    cycles, dates = _take_cycles(rest), _take_dates(rest, options)
    if cycles is None and dates is None:
        raise InputError(f"has no column such as cycle or date; it has {_listed(frame)}.")
    ids = {name: prefix + engines[name] for name in ("engine_id", "aircraft")}
    located = engines.assign(**ids, cycle=cycles, date=dates)
    located = located.astype({"cycle": "Int64", "date": "datetime64[us]"})
    refuse_rows(located["engine_id"].isna(), lambda _: "names no engine")
    refuse_rows(located["cycle"].isna() & located["date"].isna(), lambda _: "has no cycle or date")
    return located, rest


def refuse_rows(is_bad: pd.Series, fault: Callable[[int], str]) -> None:
    """Raise an `InputError` that describes the first bad row."""
    if is_bad.any():
        row = int(np.argmax(is_bad))
        raise InputError(f"data row {row + 1} {fault(row)}.")


def withdraw_engine_rows(store: Store, name: str) -> str | None:
    """Withdraw the snapshots and events that the file `name` gave, or else the engine's
    or the aircraft's.

    Returns a sentence that says what went, or None if `name` is neither.
    """
    subjects = {"source_file": Path(name).name, "engine_id": name, "aircraft": name}
    for column, wanted in subjects.items():
        n_values, n_events, n_failures = (
            store.execute(f"DELETE FROM {table} WHERE {column} = ?", [wanted])[0][0]
            if (table, column) != ("added_failures", "aircraft")
            else 0
            for table in ("added_snapshots", "added_events", "added_failures")
        )
        if n_values or n_events or n_failures:
            for table, key in [("added_failures", "engine_id"), ("added_units", "source_file")]:
                store.execute(
                    f"DELETE FROM {table} WHERE {key} NOT IN (SELECT {key} FROM added_snapshots)"
                )
            owner = f"what was added of {column.removesuffix('_id')} {wanted}"
            subject = wanted if column == "source_file" else owner
            return f"Removed {subject} (snapshot values: {n_values:,}, events: {n_events:,})."
    return None


def _tidied(text: pd.Series) -> pd.Series:
    """Text that looks the same is the same, whichever blanks were typed in it."""
    spaced = text.str.replace("[\\x00\u00a0\u202f]", " ", regex=True)
    return spaced.str.strip().replace("", np.nan)


def _take_engines(frame: pd.DataFrame) -> pd.DataFrame:
    """An engine named 1 to 8 beside an aircraft is a position, as in the ids of recordings."""
    engine = find_column(frame, _ENGINE)
    aircraft, position = find_column(frame, _AIRCRAFT), find_column(frame, _POSITION)
    if position and not find_column([position], _POSITION[:1]):
        places = _as_id(frame[position]).dropna().unique()
        if not (aircraft and all(_position(place) is not None for place in places)):
            position = None
    if aircraft and position and (engine == position or plain(engine or "") == "id"):
        engine = None
    if engine is None and not (aircraft and position):
        raise InputError(f"has no column such as engine, esn or unit; it has {_listed(frame)}.")
    serials, tails, places = (
        _as_id(frame.pop(name)) if name else pd.Series(None, frame.index, "str")
        for name in (engine, aircraft, position)
    )
    numbers = {place: _position(place) for place in places.dropna().unique()}
    return pd.DataFrame(
        {
            "engine_id": serials.fillna(tails + "-" + places),
            "aircraft": tails,
            "position": places.map(numbers).astype("Int64"),
            "is_by_position": serials.isna(),
        }
    )


def _position(place: str) -> int | None:
    is_number = place.isdecimal() and len(place) < 3 and int(place) <= _LARGEST_POSITION
    return int(place) if is_number else position_in(place)


def _as_id(column: pd.Series) -> pd.Series:
    """Ids as text. One that a spreadsheet wrote as 12.0 is 12."""
    return column.astype("str").str.replace(r"^(\d+)\.0$", r"\1", regex=True)


def _take_cycles(frame: pd.DataFrame) -> pd.Series | None:
    numeric = frame.select_dtypes("number")
    name = find_column(frame, _CYCLE[:2])
    # `flight` may as well be a flight number, and `time` a date: they count only when alone.
    if name is None and find_column(frame, _DATE[:2]) is None:
        small = (each for each in numeric if numeric[each].max() < 1e6)
        name = find_column(small, (*_CYCLE[2:], "time|t|step|day"))
    if name is None:
        return None
    written = frame.pop(name)
    cycles = pd.to_numeric(written, errors="coerce")
    is_count = cycles.between(0, _LARGEST_CYCLE) & (cycles == cycles.round())
    refuse_rows(
        written.notna() & ~is_count,
        lambda row: f"has the {name} {str(written.iloc[row])!r}, which is not a count of cycles",
    )
    return cycles


def _take_dates(frame: pd.DataFrame, options: ReadOptions) -> pd.Series | None:
    counts = [name for name in frame.select_dtypes("number") if not frame[name].max() > 20_000]
    name = find_column(frame.columns.difference(counts, sort=False), _DATE)
    if name is None:
        return None
    dates = parse_dates(frame.pop(name), options)
    clock = find_column(frame.select_dtypes("str"), _DATE[2:])
    if clock is not None and frame[clock].dropna().str.match(r"\d\d?:\d\d").all():
        stamps = dates.dt.strftime("%Y-%m-%d") + " " + frame.pop(clock).fillna("00:00")
        return parse_dates(stamps.rename(clock), options)
    return dates


def _listed(frame: pd.DataFrame) -> str:
    return ", ".join(frame.columns[:8]) + ("..." if frame.shape[1] > 8 else "")
