"""Adding tables of snapshots: a row per engine and cycle, a column per variable."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.pipeline.homes import open_home
from phm_platform.pipeline.intake import engine_tables
from phm_platform.pipeline.intake.receipt import Receipt, content_digest, printable
from phm_platform.pipeline.stages.snapshots.engines import role_of
from phm_platform.readers import ReadOptions, Table
from phm_platform.readers.files import blaming
from phm_platform.settings import Settings
from phm_platform.warehouse.declaration import to_arrow
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.snapshots import ADDED_REGIME, AddedFailures, AddedSnapshots

# Saxena et al. (2008), table 2. The files themselves have no header.
_CMAPSS_COLUMNS = (
    "engine", "cycle", "altitude", "mach", "throttle", "T2", "T24", "T30", "T50", "P2", "P15",
    "P30", "Nf", "Nc", "epr", "Ps30", "phi", "NRf", "NRc", "BPR", "farB", "htBleed", "Nf_dmd",
    "PCNfR_dmd", "W31", "W32",
)  # fmt: skip
_PHASE = ("(flight)?(phase|mode)|regime|snapshot(type)?",)

# A value is known by its cycle if it has one, and otherwise by its date.
_SAME_VALUE = """
    old.engine_id = new.engine_id AND old.regime = new.regime AND old.name = new.name
    AND coalesce(old.cycle, -1) = coalesce(new.cycle, -1) AND old.occurrence = new.occurrence
    AND (new.cycle IS NOT NULL OR old.flown_at = new.flown_at)
"""


def add_snapshots(
    home: Home, paths: Sequence[Path], *, prefix: str = "", run_to_failure: bool = False
) -> Receipt:
    """Store the values of each file. A file of the same name corrects and extends the former."""
    receipt = Receipt()
    with open_home(home) as (store, settings):
        for path in paths:
            with receipt.taking(store, path):
                values, notes = _read(path, prefix, settings)
                with blaming(path.name):
                    is_new = _store_values(store, values, notes)
                if run_to_failure:
                    is_new |= _store_failures(store, values, content_digest(path), is_new)
                (receipt.added if is_new else receipt.unchanged).append(path)
                receipt.notes += [f"{path.name}: {note}" for note in notes if is_new]
    return receipt


def _read(path: Path, prefix: str, settings: Settings) -> tuple[pd.DataFrame, list[str]]:
    """The file as rows of `AddedSnapshots`, and what its user should know."""
    table = engine_tables.read_engine_table(path, settings.input)
    with blaming(path.name):
        keys, numbers, texts = _split(_named(table), prefix, settings.input)
        roles = {name: role_of(name, settings.snapshots) for name in numbers}
        if not {"engine", "use"} & set(roles.values()):
            raise InputError("has no column of numbers that tells of the engine, such as EGT.")
    rows, columns = np.nonzero(np.isfinite(numbers.to_numpy()))
    values = keys.iloc[rows].assign(
        name=numbers.columns[columns],
        value=numbers.to_numpy()[rows, columns],
        source_file=printable(path.name),
    )
    lists = {
        "Taken as flight conditions": [name for name in roles if roles[name] == "context"],
        "Not used": [name for name in roles if roles[name] == "ignored"] + texts,
    }
    notes = [f"{title}: {', '.join(names)}." for title, names in lists.items() if names]
    return values, [*table.notes, *notes]


def _named(table: Table) -> pd.DataFrame:
    if table.has_header:
        return table.frame
    if table.frame.shape[1] != len(_CMAPSS_COLUMNS):
        raise InputError(
            f"has no header, and {table.frame.shape[1]} columns where C-MAPSS has "
            f"{len(_CMAPSS_COLUMNS)}; name its engine, cycle and variables in a first row."
        )
    return table.frame.set_axis(_CMAPSS_COLUMNS, axis="columns")


def _split(
    frame: pd.DataFrame, prefix: str, options: ReadOptions
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """What identifies each row, its numbers, and the names of the other columns."""
    keys, rest = engine_tables.locate_rows(frame, prefix, options)
    keys = keys.rename(columns={"date": "flown_at"}).assign(regime=ADDED_REGIME, occurrence=0)
    if phase := engine_tables.find_column(rest.select_dtypes("str"), _PHASE):
        keys["regime"] = rest.pop(phase).fillna(ADDED_REGIME).map(engine_tables.plain)
    numbers = rest.select_dtypes("number").replace([np.inf, -np.inf], np.nan)
    numbers = numbers.dropna(axis="columns", how="all")

    if keys["cycle"].isna().any():
        engine_tables.refuse_rows(keys["flown_at"].isna(), lambda _: "has no date, as others do")
        keys["cycle"] = pd.Series(pd.NA, keys.index, "Int64")
    is_repeat = pd.concat([keys, numbers], axis="columns").duplicated()
    if keys["cycle"].isna().all():
        keys["occurrence"] = (
            keys[~is_repeat].groupby(["engine_id", "regime", "flown_at"]).cumcount()
        )
    engine_tables.refuse_rows(
        keys["cycle"].notna() & keys.duplicated(["engine_id", "regime", "cycle"]) & ~is_repeat,
        lambda row: (
            f"repeats cycle {keys['cycle'].iloc[row]} of engine {keys['engine_id'].iloc[row]} "
            "with other values"
        ),
    )
    return keys[~is_repeat], numbers[~is_repeat], [name for name in rest if name not in numbers]


def _store_values(store: Store, values: pd.DataFrame, notes: list[str]) -> bool:
    """Add or correct values, and say whether anything changed."""
    with store.session() as db:
        db.register("new", to_arrow(AddedSnapshots, values))
        matches = f"FROM added_snapshots AS old JOIN new ON {_SAME_VALUE}"
        clash = store.execute(
            f"SELECT new.engine_id, old.source_file {matches} WHERE old.value <> new.value "
            "AND old.source_file <> new.source_file ORDER BY ALL LIMIT 1"
        )
        if clash:
            raise InputError(
                f"gives engine {clash[0][0]} other values than {clash[0][1]} did for the same "
                "cycles. If these are other engines, use --prefix; if they are corrections, keep "
                "the file's name or `phm remove` the former."
            )
        [(n_known, n_corrected)] = store.execute(
            "SELECT count(DISTINCT (new.engine_id, new.cycle, new.flown_at, new.occurrence, "
            "new.regime, new.name)) FILTER (old.value = new.value AND old.flown_at IS NOT DISTINCT "
            f"FROM new.flown_at), count(*) FILTER (old.value <> new.value) {matches}"
        )
        if n_known < len(values):
            store.execute(
                "DELETE FROM added_snapshots AS old USING new "
                f"WHERE {_SAME_VALUE} AND old.source_file = new.source_file"
            )
            store.execute("INSERT INTO added_snapshots BY NAME FROM new")
        db.unregister("new")
    if n_corrected:
        notes.append(f"Replaced {n_corrected:,} of the values that a file of this name gave.")
    return n_known < len(values)


def _store_failures(store: Store, values: pd.DataFrame, digest: str, has_changed: bool) -> bool:
    """Record that these engines failed, and say whether that is news."""
    failures = values[["engine_id", "source_file"]].drop_duplicates()
    engine_ids = failures["engine_id"].to_list()
    known = store.read(AddedFailures, engine_id=engine_ids)["engine_id"]
    if not has_changed and known.nunique() == len(engine_ids):
        return False
    store.delete(AddedFailures, engine_id=engine_ids, source_file=failures["source_file"].iloc[0])
    store.insert(AddedFailures, failures.assign(content_digest=digest))
    return True
