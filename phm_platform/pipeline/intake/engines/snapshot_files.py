"""Reading a table of snapshots, wide or long, as one row per value."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.engines.engine_tables import (
    find_column,
    locate_rows,
    names_only_the_aircraft,
    plain,
    read_engine_table,
    refuse_rows,
)
from phm_platform.pipeline.intake.engines.side_by_side import one_row_per_engine
from phm_platform.pipeline.intake.receipt import printable
from phm_platform.pipeline.records.variables import chosen_role
from phm_platform.readers import Table
from phm_platform.readers.files import blaming
from phm_platform.readers.names import words
from phm_platform.readers.variables import phase_named, recognise
from phm_platform.settings import Settings
from phm_platform.warehouse.tables.engines.snapshots import ADDED_REGIME

# Saxena et al. (2008), table 2. The files themselves have no header.
_CMAPSS_COLUMNS = (
    "engine", "cycle", "altitude", "mach", "throttle", "T2", "T24", "T30", "T50", "P2", "P15",
    "P30", "Nf", "Nc", "epr", "Ps30", "phi", "NRf", "NRc", "BPR", "farB", "htBleed", "Nf_dmd",
    "PCNfR_dmd", "W31", "W32",
)  # fmt: skip
_PHASE = ("(flight)?(phase|mode)|regime|(snapshot|report)(type|name)?",)
_PHASE_NUMBER = ("snapshot(no|nr|number|id)?|(flight)?phase",)
_VARIABLE = ("(variable|parameter|param|channel|sensor|signal)(name|id)?",)
_VALUE = ("value|reading|measurement",)
_RECORDED_REGIMES = "^(takeoff|climb|cruise|transient)_"
_MOST_PHASES = 20


@dataclass(frozen=True)
class SnapshotFile:
    values: pd.DataFrame
    """Rows of `AddedSnapshots`."""
    units: dict[str, str]
    """The unit of each column that states one."""
    notes: list[str]
    """What its user should know of how it was read."""
    unread: list[str]
    """The columns that hold something, but no numbers."""


def read_snapshot_file(path: Path, prefix: str, settings: Settings) -> SnapshotFile:
    """Read a file, or raise an `InputError` that names it and the cause."""
    table = read_engine_table(path, settings.input)
    with blaming(path.name):
        if names_only_the_aircraft(table.frame):
            table = one_row_per_engine(table)
        keys, rest = locate_rows(_named(table), prefix, settings.input)
        keys = _identify(keys, rest)
        values, unread = _lengthen(keys, rest)
        roles = {
            name: chosen_role(settings.snapshots, name) or recognise(name).role
            for name in values["name"].unique()
        }
        if not {"engine", "use"} & set(roles.values()):
            raise InputError("has no column of numbers that tells of the engine, such as EGT.")
    values = _split_regimes(
        values, [name for name in roles if roles[name] in ("engine", "context")]
    )
    units = {name: table.units[name] for name in roles if name in table.units}
    return SnapshotFile(
        values.assign(source_file=printable(path.name)), units, list(table.notes), unread
    )


def phase_in_name(file_name: str) -> str | None:
    """The one phase of flight that a file's name gives, as ``fleet_takeoff.csv`` does."""
    named = words(re.sub(r"take[ _-]off", "takeoff", file_name, flags=re.IGNORECASE))
    phases = {phase_named(word) for word in named if len(word) > 2}
    phases &= {"takeoff", "climb", "cruise"}
    return phases.pop() if len(phases) == 1 else None


def _named(table: Table) -> pd.DataFrame:
    if table.has_header:
        return table.frame
    if table.frame.shape[1] != len(_CMAPSS_COLUMNS):
        raise InputError(
            f"has no header, and {table.frame.shape[1]} columns where C-MAPSS has "
            f"{len(_CMAPSS_COLUMNS)}; name its engine, cycle and variables in a first row."
        )
    return table.frame.set_axis(_CMAPSS_COLUMNS, axis="columns")


def _identify(located: pd.DataFrame, rest: pd.DataFrame) -> pd.DataFrame:
    """Each row's engine, cycle, date and regime; and in a long table, the name of its variable."""
    keys = located.rename(columns={"date": "flown_at"}).assign(regime=ADDED_REGIME)
    texts = rest.select_dtypes("str")
    if phase := find_column(texts, _PHASE):
        written = rest.pop(phase).fillna("")
        keys["regime"] = written.map({each: plain(each) or ADDED_REGIME for each in set(written)})
    elif phase := find_column(rest.select_dtypes("number"), _PHASE_NUMBER):
        numbers = rest[phase]
        # A number that every engine gives once is a row's, not a phase's.
        repeats = pd.concat([keys["engine_id"], numbers], axis="columns").duplicated().any()
        shares = keys[["engine_id", "cycle", "flown_at"]].duplicated().any()
        if (repeats or shares) and numbers.isin(range(_MOST_PHASES + 1)).all():
            keys["regime"] = "snapshot" + rest.pop(phase).astype(int).astype("str")
    if (variable := find_column(texts, _VARIABLE)) and find_column(rest, _VALUE):
        keys["name"] = rest.pop(variable)
        refuse_rows(keys["name"].isna(), lambda _: f"names no {variable}")
    if keys["cycle"].notna().all():
        return keys
    refuse_rows(keys["flown_at"].isna(), lambda _: "has no date, while other rows have no cycle")
    return keys.assign(cycle=pd.Series(pd.NA, keys.index, "Int64"))


def _lengthen(keys: pd.DataFrame, rest: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A row per known value, and the names of the columns that gave none."""
    numbers = rest.select_dtypes("number").replace([np.inf, -np.inf], np.nan)
    if "name" in keys:
        numbers = numbers.loc[:, numbers.columns == find_column(numbers, _VALUE)]
    numbers = numbers.dropna(axis="columns", how="all")

    report = [name for name in ("engine_id", "cycle", "flown_at", "regime", "name") if name in keys]
    is_repeat = pd.concat([keys[report], numbers], axis="columns").duplicated()
    turns = keys[~is_repeat].groupby(report, dropna=False).cumcount()
    refuse_rows(
        turns.reindex(keys.index).gt(0) & keys["cycle"].notna(),
        lambda row: (
            f"repeats cycle {keys['cycle'].iloc[row]} of engine {keys['engine_id'].iloc[row]} "
            "with other values"
        ),
    )
    keys = keys[~is_repeat].assign(occurrence=turns)
    if keys["cycle"].notna().all():
        keys = _within_cycles(keys, [name for name in report if name != "flown_at"])
    cells = numbers[~is_repeat].to_numpy()
    rows, columns = np.nonzero(np.isfinite(cells))
    values = keys.iloc[rows].reset_index(drop=True).assign(value=cells[rows, columns])
    if "name" not in keys:
        values["name"] = numbers.columns[columns]
    return values, [name for name in rest if name not in numbers and rest[name].notna().any()]


def _within_cycles(keys: pd.DataFrame, report: list[str]) -> pd.DataFrame:
    """Reports of one cycle share its first time, and those of one phase take turns."""
    times = keys.groupby(["engine_id", "cycle"])["flown_at"]
    in_order = keys.sort_values("flown_at", kind="stable")
    return keys.assign(
        flown_at=times.transform("min"), occurrence=in_order.groupby(report).cumcount()
    )


def _split_regimes(values: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Give each value its regime, where all `names` begin with one, as those of recordings do."""
    regimes = pd.Series(names, names, "str").str.extract(_RECORDED_REGIMES)[0]
    if regimes.isna().any():
        return values
    return values.assign(regime=values["name"].map(regimes).fillna(values["regime"]))
