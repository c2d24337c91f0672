"""The record of what each stage last did, from which the work still to do is worked out."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Literal, NamedTuple

import pyarrow as pa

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


def read_ledger(store: Store) -> defaultdict[str, dict[str, Entry]]:
    """Every entry, by stage and key."""
    ledger: defaultdict[str, dict[str, Entry]] = defaultdict(dict)
    fields = ", ".join(Entry._fields)
    for stage, key, *entry in store.execute(f"SELECT stage, key, {fields} FROM bookkeeping.ledger"):
        ledger[stage][key] = Entry(*entry)
    return ledger


def record(store: Store, stage: str, entries: Mapping[str, Entry]) -> None:
    """Replace a stage's entries for these keys."""
    store.delete_records("ledger", stage=stage, key=list(entries))
    rows = [{"stage": stage, "key": key, **entry._asdict()} for key, entry in entries.items()]
    store.append("bookkeeping.ledger", pa.Table.from_pylist(rows))
