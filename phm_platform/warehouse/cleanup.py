"""Deleting published copies and Parquet files that nothing can read any more."""

import time
from itertools import pairwise
from pathlib import Path

from phm_platform.warehouse.publishing import files_list, is_locked, list_copies
from phm_platform.warehouse.store import Store


def clean_up(store: Store, grace_s: float) -> None:
    """Delete what was superseded more than `grace_s` ago, unless it is still open.

    Call it under the home's lock, so that no file is between being written and being listed.
    """
    home = store.home
    limit = time.time() - grace_s
    current = home.database.resolve()
    for copy, successor in pairwise(list_copies(home)):
        if copy != current and successor.stat().st_mtime <= limit and not is_locked(copy):
            for path in (copy, Path(f"{copy}.wal"), files_list(copy)):
                path.unlink(missing_ok=True)

    in_use = {path for (path,) in store.execute("SELECT path FROM bookkeeping.files")}
    for listing in filter(Path.exists, map(files_list, list_copies(home))):
        in_use.update(listing.read_text(encoding="utf-8").splitlines())
    for path in home.sample_files.glob("*/*/*.parquet"):
        if path.relative_to(home.root).as_posix() not in in_use and path.stat().st_mtime <= limit:
            path.unlink()
