"""Adding tables of snapshots to those that a home holds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.engines.column_notes import describe_columns, doubt_conditions
from phm_platform.pipeline.intake.engines.engine_tables import plain
from phm_platform.pipeline.intake.engines.snapshot_files import (
    SnapshotFile,
    phase_in_name,
    read_snapshot_file,
)
from phm_platform.pipeline.intake.receipt import Receipt, content_digest, printable, taking
from phm_platform.pipeline.records.positions import (
    follow_positions,
    move_snapshots_to_serials,
    pin_events,
)
from phm_platform.pipeline.records.variables import judge_added_columns
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.readers.files import blaming
from phm_platform.readers.units import normalise
from phm_platform.warehouse.declaration import to_arrow
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.snapshots import (
    ADDED_REGIME,
    AddedFailures,
    AddedSnapshots,
    AddedUnits,
)

# A value is known by its cycle if it has one, and otherwise by its date.
_SAME_VALUE = """
    old.engine_id = new.engine_id AND old.regime = new.regime AND old.name = new.name
    AND coalesce(old.cycle, -1) = coalesce(new.cycle, -1) AND old.occurrence = new.occurrence
    AND if(old.cycle IS NULL, old.flown_at, NULL)
        IS NOT DISTINCT FROM if(new.cycle IS NULL, new.flown_at, NULL)
"""


def add_snapshots(
    home: Home, paths: Sequence[Path], *, prefix: str = "", run_to_failure: bool = False
) -> Receipt:
    """Store the values of each file. A file of the same name corrects and extends the former."""
    receipt = Receipt()
    names: dict[str, None] = {}
    unread: dict[str, None] = {}
    with open_home(home) as (store, settings), store.session():
        pin_events(store)
        for path in paths:
            with taking(receipt, store, path):
                file = _respell(store, read_snapshot_file(path, prefix, settings))
                file = _phase_by_name(store, file, printable(path.name))
                file.keys["engine_id"] = follow_positions(store, file.keys, "flown_at")
                with blaming(path.name):
                    _check_units(store, file.units, printable(path.name))
                    is_new = _store_values(store, file)
                if is_new:
                    _store_units(store, file.units, printable(path.name))
                    names |= dict.fromkeys(file.names)
                    unread |= dict.fromkeys(file.unread)
                if run_to_failure:
                    is_new |= _store_failures(store, file.keys, content_digest(path), is_new)
                (receipt.added if is_new else receipt.unchanged).append(path)
                notes = file.notes if is_new else []
                notes += [] if run_to_failure else _doubt_failures(store, file.keys)
                receipt.notes += [f"{path.name}: {note}" for note in notes]
        move_snapshots_to_serials(store)
        if names:
            columns = judge_added_columns(store, settings.snapshots)
            receipt.notes += _summary(columns, list(names), list(unread))
    return receipt


def _summary(columns: pd.DataFrame, names: list[str], unread: list[str]) -> list[str]:
    """How the columns of the new files were taken, in the files' order."""
    own = pd.DataFrame({"name": names}).merge(columns)
    texts = pd.DataFrame({"name": unread, "role": "ignored", "is_unit_guessed": False})
    described = describe_columns(pd.concat([own, texts], ignore_index=True) if unread else own)
    return described + doubt_conditions(columns[columns["regime"].isin(own["regime"])])


def _phase_by_name(store: Store, file: SnapshotFile, source_file: str) -> SnapshotFile:
    """Files without a column of phases are told apart by their names, once these give two."""
    phase = phase_in_name(source_file)
    if phase is None or file.regimes or (file.keys["regime"] != ADDED_REGIME).any():
        return file
    held = store.execute("SELECT DISTINCT source_file FROM added_snapshots")
    phases = {name: named for (name,) in held if (named := phase_in_name(name))}
    if set(phases.values()) <= {phase}:
        return file
    for name, named in phases.items():
        store.execute(
            "UPDATE added_snapshots SET regime = ? WHERE source_file = ? AND regime = ?",
            [named, name, ADDED_REGIME],
        )
    notes = [*file.notes, f"Taken as {phase} reports, by the file's name."]
    return replace(file, keys=file.keys.assign(regime=phase), notes=notes)


def _respell(store: Store, file: SnapshotFile) -> SnapshotFile:
    """`Fuel Flow` goes on from the `fuel_flow` that the home holds; it is no new variable."""
    held = [name for (name,) in store.execute("SELECT DISTINCT name FROM added_snapshots")]
    names = file.names
    spellings = {plain(name): name for name in sorted(set(held).difference(names))}
    renamed = {
        name: spellings.pop(plain(name))
        for name in names
        if name not in held and plain(name) in spellings
    }
    notes = [f"Took {new} for the {old} of earlier files." for new, old in renamed.items()]
    return replace(file.renamed(renamed), notes=file.notes + notes) if renamed else file


def _check_units(store: Store, units: dict[str, str], source_file: str) -> None:
    """Values are never converted, so a column must keep its unit from file to file."""
    for held in store.read(AddedUnits, name=list(units)).itertuples():
        if held.source_file != source_file and normalise(held.unit) != normalise(units[held.name]):
            raise InputError(
                f"gives {held.name} in {units[held.name]}, but {held.source_file} gave it in "
                f"{held.unit}; convert the column, or rename it."
            )


def _store_units(store: Store, units: dict[str, str], source_file: str) -> None:
    store.delete(AddedUnits, source_file=source_file, name=list(units))
    if units:
        stated = pd.DataFrame(units.items(), columns=["name", "unit"])
        store.insert(AddedUnits, stated.assign(source_file=source_file))


def _store_values(store: Store, file: SnapshotFile) -> bool:
    """Add or correct values, and say whether anything changed."""
    query = "SELECT 1 FROM added_snapshots WHERE engine_id IN (SELECT unnest(?)) LIMIT 1"
    overlaps = False
    if store.execute(query, [file.keys["engine_id"].unique().tolist()]):
        counts = np.sum([_compare(store) for _ in _as_new(store, file)], axis=0)
        n_new, n_corrected, overlaps = counts
        if n_corrected:
            file.notes.append(
                f"Replaced {n_corrected:,} of the values that a file of this name gave."
            )
        if not n_new:
            return False
    for _ in _as_new(store, file):
        if overlaps:
            store.execute(
                "DELETE FROM added_snapshots AS old USING new "
                f"WHERE {_SAME_VALUE} AND old.source_file = new.source_file"
            )
        store.execute("INSERT INTO added_snapshots BY NAME FROM new")
    return True


def _as_new(store: Store, file: SnapshotFile) -> Iterator[None]:
    """Make each part of a file in turn the table `new`."""
    with store.session() as db:
        for values in file.parts():
            db.register("new", to_arrow(AddedSnapshots, values))
            yield
            db.unregister("new")


def _compare(store: Store) -> tuple[int, int, int]:
    """How many values of `new` are not held as they are, correct a value, and meet a held one."""
    [(n_new, n_corrected, n_met, clash)] = store.execute(
        f"""
        SELECT (SELECT count(*) FROM new) - count(DISTINCT (
                new.engine_id, new.cycle, new.flown_at, new.occurrence, new.regime, new.name
            )) FILTER (old.value = new.value AND old.flown_at IS NOT DISTINCT FROM new.flown_at),
            count(*) FILTER (old.value <> new.value),
            count(*),
            min([new.engine_id, old.source_file])
                FILTER (old.value <> new.value AND old.source_file <> new.source_file)
        FROM added_snapshots AS old JOIN new ON {_SAME_VALUE}
        """
    )
    if clash:
        raise InputError(
            f"gives engine {clash[0]} other values than {clash[1]} did for the same cycles. If "
            "these are other engines, use --prefix; if they are corrections, keep the file's name "
            "or `phm remove` the former."
        )
    return n_new, n_corrected, n_met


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


def _doubt_failures(store: Store, values: pd.DataFrame) -> list[str]:
    """A note if a file added without --run-to-failure holds engines that were added with it."""
    failed = store.read(AddedFailures, engine_id=values["engine_id"].unique().tolist())
    return [
        f"Engine {engine_id} was added with --run-to-failure from {source_file}, and gets no "
        "remaining life. If that was a mistake, `phm remove` that file and add it again."
        for engine_id, source_file in failed[["engine_id", "source_file"]].to_numpy()[:1]
    ]
