"""Reading a table of snapshots, wide or long, as one row per value."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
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
_VALUES_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class SnapshotFile:
    keys: pd.DataFrame
    """For each row, the columns of `AddedSnapshots` that place it; in a long table, `name` too."""
    numbers: pd.DataFrame
    """Each row's values."""
    units: dict[str, str]
    """The unit of each column that states one."""
    notes: list[str]
    """What its user should know of how it was read."""
    unread: list[str]
    """The columns that hold something, but no numbers."""
    regimes: dict[str, str]
    """The regime of each variable that has it in its name."""

    @property
    def names(self) -> list[str]:
        return list(self.keys["name"].unique() if "name" in self.keys else self.numbers)

    def renamed(self, names: dict[str, str]) -> "SnapshotFile":
        is_long = "name" in self.keys
        return replace(
            self,
            keys=self.keys.assign(name=self.keys["name"].replace(names)) if is_long else self.keys,
            numbers=self.numbers.rename(columns=names),
            units={names.get(name, name): unit for name, unit in self.units.items()},
            regimes={names.get(name, name): regime for name, regime in self.regimes.items()},
        )

    def parts(self) -> Iterator[pd.DataFrame]:
        """The rows of `AddedSnapshots`, engine by engine, in pieces that bound the memory used."""
        order = np.argsort(pd.factorize(self.keys["engine_id"], sort=True)[0], kind="stable")
        for own in np.array_split(order, self.numbers.size // _VALUES_AT_A_TIME + 1):
            cells = self.numbers.iloc[own].to_numpy()
            rows, columns = np.nonzero(np.isfinite(cells))
            values = self.keys.iloc[own[rows]].assign(value=cells[rows, columns])
            if "name" not in values:
                values["name"] = self.numbers.columns[columns]
            if self.regimes:
                values["regime"] = values["name"].map(self.regimes).fillna(values["regime"])
            yield values


def read_snapshot_file(path: Path, prefix: str, settings: Settings) -> SnapshotFile:
    """Read a file, or raise an `InputError` that names it and the cause."""
    table = read_engine_table(path, settings.input)
    with blaming(path.name):
        if names_only_the_aircraft(table.frame):
            table = one_row_per_engine(table)
        keys, rest = locate_rows(_named(table), prefix, settings.input)
        keys = _identify(keys, rest)
        keys, numbers = _distinct_reports(keys, rest)
        unread = [name for name in rest if name not in numbers and rest[name].notna().any()]
        keys["source_file"] = printable(path.name)
        file = SnapshotFile(keys, numbers, {}, list(table.notes), unread, {})
        roles = {
            name: chosen_role(settings.snapshots, name) or recognise(name).role
            for name in file.names
        }
        if not {"engine", "use"} & set(roles.values()):
            raise InputError("has no column of numbers that tells of the engine, such as EGT.")
    units = {name: table.units[name] for name in roles if name in table.units}
    used = [name for name in roles if roles[name] in ("engine", "context")]
    return replace(file, units=units, regimes=_regimes_in(used))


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
        regimes = {each: plain(each) or ADDED_REGIME for each in written.unique()}
        keys["regime"] = written.map(regimes)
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


def _distinct_reports(keys: pd.DataFrame, rest: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The keys and numbers of the rows that hold any, without repeats."""
    numbers = rest.select_dtypes("number").replace([np.inf, -np.inf], np.nan)
    if "name" in keys:
        numbers = numbers.loc[:, numbers.columns == find_column(numbers, _VALUE)]
    numbers = numbers.dropna(axis="columns", how="all")

    report = [name for name in ("engine_id", "cycle", "flown_at", "regime", "name") if name in keys]
    is_repeat = pd.concat([keys[report], numbers], axis="columns").duplicated()
    is_repeat |= numbers.isna().all(axis="columns")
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
    return keys, numbers[~is_repeat]


def _within_cycles(keys: pd.DataFrame, report: list[str]) -> pd.DataFrame:
    """Reports of one cycle share its first time, and those of one phase take turns."""
    times = keys.groupby(["engine_id", "cycle"])["flown_at"]
    in_order = keys.sort_values("flown_at", kind="stable")
    return keys.assign(
        flown_at=times.transform("min"), occurrence=in_order.groupby(report).cumcount()
    )


def _regimes_in(names: list[str]) -> dict[str, str]:
    """The regime of each name, where all begin with one, as those of recordings do."""
    regimes = pd.Series(names, names, "str").str.extract(_RECORDED_REGIMES)[0]
    return {} if regimes.isna().any() else regimes.to_dict()
