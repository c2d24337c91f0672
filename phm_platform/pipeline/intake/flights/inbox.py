"""The inbox: a recording dropped there is added once it has stopped changing."""

import time
from pathlib import Path

import pandas as pd

from phm_platform.pipeline.intake.flights.files import add_flights
from phm_platform.pipeline.intake.receipt import Receipt, printable
from phm_platform.readers import find_sources
from phm_platform.settings import Settings
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights.recordings import InboxFiles

_UNFINISHED_SUFFIXES = (".part", ".partial", ".tmp", ".crdownload", ".filepart")


def waiting_files(store: Store, settings: Settings) -> list[Path]:
    """The settled files that are new or changed. None of them is read."""
    return list(_fresh_files(store, settings))


def take_inbox(store: Store, settings: Settings, limit: int | None = None) -> Receipt:
    """Add up to `limit` settled files that are new or changed. They stay where they are."""
    fresh = dict(list(_fresh_files(store, settings).items())[:limit])
    if not fresh:
        return Receipt()
    receipt = add_flights(store.home, list(fresh))
    with store.transaction():
        store.delete(InboxFiles, path=[name for name, _ in fresh.values()])
        store.insert(InboxFiles, pd.DataFrame(fresh.values(), columns=["path", "signature"]))
    return receipt


def _fresh_files(store: Store, settings: Settings) -> dict[Path, tuple[str, str]]:
    """Each with its name in the inbox and its signature."""
    inbox = store.home.inbox
    taken = dict(store.execute("SELECT path, signature FROM inbox_files"))
    settled_before = time.time() - settings.automation.inbox_settle_s
    fresh = {}
    for path in find_sources([inbox], settings.input):
        name = printable(path.relative_to(inbox).as_posix())
        signature = _signature_if_settled(path, settled_before)
        if signature and taken.get(name) != signature:
            fresh[path] = name, signature
    return fresh


def _signature_if_settled(path: Path, settled_before: float) -> str | None:
    """The change time is used, since copying can preserve an old modification time."""
    try:
        members = sorted(path.iterdir()) if path.is_dir() else [path]
        states = [member.stat() for member in members]
    except FileNotFoundError:
        return None
    is_unfinished = any(member.suffix.lower() in _UNFINISHED_SUFFIXES for member in members)
    if is_unfinished or any(state.st_ctime > settled_before for state in states):
        return None
    return digest([(state.st_size, state.st_mtime_ns) for state in states])
