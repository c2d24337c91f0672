"""Reading a table of snapshots, wide or long, as one row per value."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.engines.engine_tables import (
    find_column,
    locate_rows,
    plain,
    read_engine_table,
    refuse_rows,
)
from phm_platform.pipeline.intake.receipt import printable
from phm_platform.pipeline.records.variable_roles import role_of
from phm_platform.readers import Table
from phm_platform.readers.files import blaming
from phm_platform.settings import Settings
from phm_platform.warehouse.tables.engines.snapshots import ADDED_REGIME

# Saxena et al. (2008), table 2. The files themselves have no header.
_CMAPSS_COLUMNS = (
    "engine", "cycle", "altitude", "mach", "throttle", "T2", "T24", "T30", "T50", "P2", "P15",
    "P30", "Nf", "Nc", "epr", "Ps30", "phi", "NRf", "NRc", "BPR", "farB", "htBleed", "Nf_dmd",
    "PCNfR_dmd", "W31", "W32",
)  # fmt: skip
_PHASE = ("(flight)?(phase|mode)|regime|snapshot(type)?",)
_VARIABLE = ("(variable|parameter|param|channel|sensor|signal)(name|id)?",)
_VALUE = ("value|reading|measurement",)
_RECORDED_REGIMES = "^(takeoff|cruise|transient)_"
_LONGEST_FLIGHT = pd.Timedelta(hours=18)


@dataclass(frozen=True)
class SnapshotFile:
    values: pd.DataFrame
    """Rows of `AddedSnapshots`."""
    units: dict[str, str]
    """The unit of each column that states one."""
    notes: list[str]
    """What its user should know of how it was read."""


def read_snapshot_file(path: Path, prefix: str, settings: Settings) -> SnapshotFile:
    """Read a file, or raise an `InputError` that names it and the cause."""
    table = read_engine_table(path, settings.input)
    with blaming(path.name):
        keys, rest = locate_rows(_named(table), prefix, settings.input)
        keys = _identify(keys, rest)
        values, unread = _lengthen(keys, rest)
        names = values["name"].unique().tolist()
        roles = {name: role_of(name, settings.snapshots) for name in names}
        if not {"engine", "use"} & set(roles.values()):
            raise InputError("has no column of numbers that tells of the engine, such as EGT.")
    lists = {
        "Taken as engine variables": [name for name in roles if roles[name] == "engine"],
        "Taken as flight conditions": [name for name in roles if roles[name] == "context"],
        "Not used": [name for name in roles if roles[name] == "ignored"] + unread,
    }
    notes = [f"{title}: {', '.join(names)}." for title, names in lists.items() if names]
    values = _split_regimes(
        values, [name for name in roles if roles[name] in ("engine", "context")]
    )
    units = {name: table.units[name] for name in roles if name in table.units}
    return SnapshotFile(
        values.assign(source_file=printable(path.name)), units, [*table.notes, *notes]
    )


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
        keys["regime"] = rest.pop(phase).fillna("").map(plain).replace("", ADDED_REGIME)
    if (variable := find_column(texts, _VARIABLE)) and find_column(rest, _VALUE):
        keys["name"] = rest.pop(variable)
        refuse_rows(keys["name"].isna(), lambda _: f"names no {variable}")
    if keys["cycle"].notna().all():
        keys["flown_at"] = keys.groupby(["engine_id", "cycle"])["flown_at"].transform("min")
        return keys
    refuse_rows(keys["flown_at"].isna(), lambda _: "has no date, while other rows have no cycle")
    if phase:
        keys["flown_at"] = _flight_starts(keys)
    return keys.assign(cycle=pd.Series(pd.NA, keys.index, "Int64"))


def _flight_starts(keys: pd.DataFrame) -> pd.Series:
    """The time of the first row of each row's flight: a take-off or a repeated phase opens one."""
    columns = ["engine_id", "flown_at", "regime"]
    moments = keys[columns].drop_duplicates().sort_values(columns[:2], kind="stable")
    starts = {}
    engine, start, seen = None, pd.Timestamp.min, set[str]()
    for engine_id, time, regime in moments.itertuples(index=False):
        is_new = engine_id != engine or time - _LONGEST_FLIGHT > start
        if is_new or regime == "takeoff" or regime in seen:
            engine, start, seen = engine_id, time, set()
        seen.add(regime)
        starts[engine_id, time, regime] = start
    return pd.Series([starts[row] for row in keys[columns].itertuples(index=False)], keys.index)


def _lengthen(keys: pd.DataFrame, rest: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A row per known value, and the names of the columns that gave none."""
    numbers = rest.select_dtypes("number").replace([np.inf, -np.inf], np.nan)
    if "name" in keys:
        numbers = numbers.loc[:, numbers.columns == find_column(numbers, _VALUE)]
    numbers = numbers.dropna(axis="columns", how="all")

    is_repeat = pd.concat([keys, numbers], axis="columns").duplicated()
    turns = keys[~is_repeat].groupby(list(keys), dropna=False).cumcount()
    refuse_rows(
        turns.reindex(keys.index).gt(0) & keys["cycle"].notna(),
        lambda row: (
            f"repeats cycle {keys['cycle'].iloc[row]} of engine {keys['engine_id'].iloc[row]} "
            "with other values"
        ),
    )
    cells = numbers[~is_repeat].to_numpy()
    rows, columns = np.nonzero(np.isfinite(cells))
    values = keys[~is_repeat].assign(occurrence=turns).iloc[rows].assign(value=cells[rows, columns])
    if "name" not in keys:
        values["name"] = numbers.columns[columns]
    return values, [name for name in rest if name not in numbers]


def _split_regimes(values: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Give each value its regime, where all `names` begin with one, as those of recordings do."""
    regimes = pd.Series(names, names, "str").str.extract(_RECORDED_REGIMES)[0]
    if regimes.isna().any():
        return values
    return values.assign(regime=values["name"].map(regimes).fillna(values["regime"]))
