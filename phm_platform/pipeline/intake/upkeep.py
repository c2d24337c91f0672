"""Putting a home in order before a run: lost files, flights of format 1, and engines' serials."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from phm_platform.pipeline.intake.flights.deliveries import SPARE_TABLE
from phm_platform.pipeline.intake.flights.earlier import compare_earlier_flights
from phm_platform.pipeline.records.installations import infer_serials
from phm_platform.pipeline.records.raw_files import RAW_TABLE
from phm_platform.pipeline.runner.stage import Stage
from phm_platform.report.wording import first_few
from phm_platform.settings import Settings
from phm_platform.warehouse.damage import is_sound, is_whole
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.ledger import reopen
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.bookkeeping import LostFiles


class Loss(NamedTuple):
    """A stored file that is missing or damaged."""

    table_name: str
    key: str
    source_file: str
    """Empty for a computed file."""
    path: str


def prepare_store(store: Store, settings: Settings, stages: Sequence[Stage]) -> list[str]:
    """Do what must precede a run, and return what the user should be told."""
    with store.session():
        notes = compare_earlier_flights(store, settings.input) + infer_serials(store)
        losses = find_losses(store)
        record_losses(store, losses, stages)
    remade = [loss.key for loss in losses if not loss.source_file]
    if remade:
        notes.append(
            f"The computed samples of {first_few(remade, 10)} were lost, and are made again."
        )
    return notes + describe_losses([loss for loss in losses if loss.source_file])


def find_losses(store: Store) -> list[Loss]:
    """By the size of each file. Those found damaged before are read, in case they were restored."""
    root = store.home.root
    with store.session():
        known = {path for (path,) in store.execute("FROM lost_files")}
        paths = [
            path
            for (path,) in store.execute("SELECT path FROM bookkeeping.files")
            if not (is_sound(root / path) if path in known else is_whole(f"{root}/{path}"))
        ]
        return identify(store, paths)


def identify(store: Store, paths: list[str]) -> list[Loss]:
    query = (
        f"SELECT {', '.join(Loss._fields)} FROM bookkeeping.files "
        "WHERE path IN (SELECT unnest(?)) ORDER BY ALL"
    )
    return list(map(Loss._make, store.execute(query, [paths]))) if paths else []


def record_losses(store: Store, losses: list[Loss], stages: Sequence[Stage]) -> None:
    """Have computed files made again, and the views do without the others."""
    known = {path for (path,) in store.execute("FROM lost_files")}
    paths = {loss.path for loss in losses}
    if not (paths or known):
        return
    owners = {layout_of(table).name: stage.name for stage in stages for table in stage.writes}
    with store.transaction():
        changed = [loss for loss in identify(store, list(paths ^ known)) if loss.source_file]
        redone = [loss for loss in losses if loss.table_name in owners]
        reopen(store, [loss.key for loss in changed + redone])
        for loss in redone:
            reopen(store, [loss.key], owners[loss.table_name])
        if paths != known:
            store.delete(LostFiles)
            store.insert(LostFiles, pd.DataFrame({"path": sorted(paths)}))


def describe_losses(losses: list[Loss], most: int | None = 10) -> list[str]:
    """A sentence for each kind of loss, which names the flights or files and the remedy."""
    names = defaultdict(list)
    for loss in losses:
        if not loss.source_file:
            what = "computed samples of {}. `phm check --repair` makes them again."
        elif loss.table_name == RAW_TABLE:
            what = "the recording of {}. Add the file again, or `phm remove` the flight."
        elif loss.table_name == SPARE_TABLE:
            what = "the spare copy of {}. No result depends on it."
        else:
            what = "the telemetry of {}. Add the file again."
        is_flight = loss.table_name in (RAW_TABLE, SPARE_TABLE)
        name = f"{loss.key} (from {loss.source_file})" if is_flight else loss.source_file
        names[what].append(name or loss.key or "the fleet")
    return [
        f"Lost or damaged: {what.format(first_few(each, most))}" for what, each in names.items()
    ]
