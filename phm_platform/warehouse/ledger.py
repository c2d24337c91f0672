"""The record of what each stage last did, from which the work still to do is worked out."""

from collections.abc import Collection, Mapping
from typing import Literal, NamedTuple

import pyarrow as pa

from phm_platform.warehouse.files import LOST_FILE
from phm_platform.warehouse.store import Store

Status = Literal["done", "skipped", "failed", "blocked"]
"""`blocked` is work that needs a stage which was skipped or failed."""


class Entry(NamedTuple):
    fingerprint: str
    digest: str
    status: Status = "done"
    reason: str = ""
    fit_basis: str = ""
    fit_size: int = 0


def read_entries(store: Store, stage: str) -> dict[str, Entry]:
    """A stage's entries, by key."""
    query = f"SELECT key, {', '.join(Entry._fields)} FROM bookkeeping.ledger WHERE stage = ?"
    return {row[0]: Entry._make(row[1:]) for row in store.execute(query, [stage])}


def table_revisions(store: Store) -> dict[str, str]:
    """A mark for each computed table that an upgrade rebuilt, which makes its stage out of date."""
    query = "SELECT name, value FROM bookkeeping.facts WHERE name LIKE 'revision of %'"
    return {name.removeprefix("revision of "): mark for name, mark in store.execute(query)}


def reopen(store: Store, keys: Collection[str], stage: str | None = None) -> None:
    """Have one stage redo these keys, or else every stage that set them aside; then publish.

    Work on an engine or the fleet that met a lost file is tried again too.
    """
    if keys:
        store.execute(
            "UPDATE bookkeeping.ledger SET fingerprint = '' WHERE stage = 'published_database' "
            "OR key IN (SELECT unnest(?)) AND coalesce(stage = ?, status <> 'done') OR reason = ?",
            [list(keys), stage, LOST_FILE],
        )


def record(store: Store, stage: str, entries: Mapping[str, Entry]) -> None:
    """Replace a stage's entries for these keys."""
    store.delete_records("ledger", stage=stage, key=list(entries))
    rows = [{"stage": stage, "key": key, **entry._asdict()} for key, entry in entries.items()]
    store.append("bookkeeping.ledger", pa.Table.from_pylist(rows))
