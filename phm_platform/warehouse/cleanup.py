"""Deleting published copies and Parquet files that were superseded, and that nobody reads."""

import time
from itertools import pairwise
from pathlib import Path

from phm_platform.warehouse.copies import files_list, is_locked, list_copies
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.store import Store

_MOST_COPIES = 3


def clean_up(store: Store, grace_s: float) -> None:
    """Delete what was superseded more than `grace_s` ago, unless it is still open.

    A file that the store merely does not list is left: the list may be what is wrong. Call this
    under the home's lock.
    """
    home, limit = store.home, time.time() - grace_s
    query = (
        "SELECT path FROM bookkeeping.superseded_files WHERE superseded_at <= ? "
        "EXCEPT SELECT path FROM bookkeeping.files"
    )
    due = {path for (path,) in store.execute(query, [limit])}
    _delete_copies(home, limit)
    if due := due and due - _published_paths(home):
        for path in due:
            (home.root / path).unlink(missing_ok=True)
        store.delete_records("superseded_files", path=due)


def _published_paths(home: Home) -> set[str]:
    """The files that the views of some published copy read."""
    listings = filter(Path.exists, map(files_list, list_copies(home)))
    return {path for each in listings for path in each.read_text(encoding="utf-8").splitlines()}


def _delete_copies(home: Home, limit: float) -> None:
    """However often a home is run, only the newest few copies wait out the grace period."""
    current, copies = home.database.resolve(), list_copies(home)
    for copy, successor in pairwise(copies):
        is_due = copy not in copies[-_MOST_COPIES:] or successor.stat().st_mtime <= limit
        if is_due and copy != current and not is_locked(copy):
            for path in (copy, Path(f"{copy}.wal"), files_list(copy)):
                path.unlink(missing_ok=True)
