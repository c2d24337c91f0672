"""The numbered copies of the published database, and the link to the newest."""

import os
from contextlib import suppress
from pathlib import Path

from phm_platform.warehouse.home import Home


def list_copies(home: Home) -> list[Path]:
    """The published copies, oldest first."""
    return sorted(home.copies.glob("phm_*.duckdb"), key=lambda copy: (len(copy.name), copy.name))


def files_list(copy: Path) -> Path:
    """The text file that says where the home was, then which Parquet files the views read."""
    return copy.with_suffix(".files")


def switch_link(home: Home, copy: Path) -> None:
    """Make `copy` the published one, in one step."""
    link = home.copies / "draft.link"
    link.symlink_to(copy.relative_to(home.root))
    # DuckDB up to 1.4 logs an analyst's writes beside the link, and would replay them on this copy.
    Path(f"{home.database}.wal").unlink(missing_ok=True)
    link.replace(home.database)


def is_published(home: Home) -> bool:
    """Whether the link leads to a copy made in this place, that no analyst wrote to or locked."""
    if not (home.database.is_symlink() and home.database.exists()):
        return False
    copy = home.database.resolve()
    has_log = any(Path(f"{path}.wal").exists() for path in (copy, home.database))
    if copy.parent != home.copies or has_log or not files_list(copy).exists():
        return False
    with files_list(copy).open(encoding="utf-8") as listing:
        has_moved = listing.readline().strip() != home.root.as_uri()
    return not has_moved and not is_locked(copy, shared=True)


def is_locked(copy: Path, *, shared: bool = False) -> bool:
    """Whether any process has the copy open; with `shared`, open read-write."""
    import fcntl

    # A process does not meet its own locks, and would lose them by opening and closing the file.
    if own := _own_descriptors(copy):
        modes = {fcntl.fcntl(each, fcntl.F_GETFL) & os.O_ACCMODE for each in own}
        return not shared or modes != {os.O_RDONLY}
    descriptor = os.open(copy, os.O_RDONLY if shared else os.O_RDWR)
    try:
        fcntl.lockf(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except OSError:
        return True
    finally:
        os.close(descriptor)
    return False


def _own_descriptors(path: Path) -> list[int]:
    wanted, found = path.stat(), []
    for name in Path("/dev/fd").iterdir():
        with suppress(OSError):
            if os.path.samestat(os.fstat(int(name.name)), wanted):
                found.append(int(name.name))
    return found
