"""Opening the working database, and what to say when that cannot be done."""

import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb
from filelock import FileLock

from phm_platform.errors import PhmError
from phm_platform.warehouse.copies import list_copies
from phm_platform.warehouse.home import Home
from phm_platform.warehouse.quoting import literal

_LOCK = "database.lock"
_SMALL_BYTES = 64 * 2**20
_NO_ROOM = re.compile("No space left on device|Disk quota exceeded|File too large")
_DAMAGED = re.compile("not a valid DuckDB|[Cc]orrupt|Could not read enough bytes|Serialization")


def spill_to(db: duckdb.DuckDBPyConnection, folder: Path | None = None) -> None:
    """Say where a large query may spill: by default it would be the current folder, or the home."""
    own = (folder or Path(tempfile.gettempdir())) / f"phm-spill-{uuid.uuid4().hex}"
    with suppress(duckdb.NotImplementedException):  # it has spilled, so it has a folder already
        db.execute(f"SET temp_directory = {literal(own)}")


def suit_threads(db: duckdb.DuckDBPyConnection, database: Path) -> None:
    """On a small database, waking DuckDB's other threads costs more than they save."""
    is_small = not database.exists() or database.stat().st_size < _SMALL_BYTES
    db.execute("SET threads = 1" if is_small else "RESET threads")


def copy_if_read_only(home: Home) -> tempfile.TemporaryDirectory[str] | None:
    """A passing copy of a database that may not be written, so that it can be upgraded and read."""
    import fcntl

    database = home.working_database
    if not database.exists() or all(os.access(path, os.W_OK) for path in (home.store, database)):
        return None
    folder = tempfile.TemporaryDirectory()
    with ExitStack() as stack:
        with suppress(FileNotFoundError):
            fcntl.flock(stack.enter_context((home.store / _LOCK).open("rb")), fcntl.LOCK_SH)
        for path in home.store.glob(f"{database.name}*"):
            shutil.copyfile(path, Path(folder.name, path.name))
    return folder


def require_database(home: Home) -> None:
    """Refuse a home that has held data and has lost its database."""
    if not home.working_database.exists():
        require_unused(home, "is missing")


def require_unused(home: Home, state: str = "is empty") -> None:
    """Refuse to begin an empty database in a home that has held data."""
    if list_copies(home) or any(home.sample_files.glob("*/*/*.parquet")):
        raise _loss(home, state)


@contextmanager
def attach(connection: duckdb.DuckDBPyConnection, home: Home, folder: Path) -> Iterator[None]:
    """Attach the database in `folder` as ``working``, and keep other processes out meanwhile."""
    require_database(home)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / _LOCK):
            path = folder / home.working_database.name
            if path.exists() and path.stat().st_size == 0:
                require_unused(home)
                path.unlink()  # its first command was killed, or found the disk full
            suit_threads(connection, path)
            with writable(path) as database:
                connection.execute(f"ATTACH {literal(database)} AS working")
                try:
                    yield
                finally:
                    with suppress(duckdb.FatalException):
                        connection.execute("DETACH working")
    except duckdb.Error as error:
        if cause := _NO_ROOM.search(str(error)):
            raise OSError(
                f"Cannot write in {home.root}: {cause[0]}. What it held is safe: make room, then "
                "repeat the command."
            ) from error
        if isinstance(error, duckdb.OperationalError) and _DAMAGED.search(str(error)):
            raise _loss(home, "is damaged") from error
        raise


@contextmanager
def writable(database: Path) -> Iterator[Path]:
    """A path at which DuckDB can write this database, which is its own unless that holds a ``?``.

    DuckDB takes what follows one for a URL's query, and puts its log in a folder that does not
    exist. It then gets a passing copy, which replaces the file in one step if it was written.
    """
    if "?" not in str(database):
        yield database
        return
    log = Path(f"{database}.wal")
    with tempfile.TemporaryDirectory() as folder:
        for path in filter(Path.exists, (database, log)):
            shutil.copy2(path, folder)
        copy = Path(folder, database.name)
        try:
            yield copy
        finally:
            is_closed = copy.exists() and not Path(f"{copy}.wal").exists()
            if is_closed and (
                not database.exists() or copy.stat().st_mtime_ns != database.stat().st_mtime_ns
            ):
                draft = Path(shutil.copy2(copy, f"{database}.new"))
                with draft.open("rb") as written:
                    os.fsync(written.fileno())
                draft.replace(database)
                log.unlink(missing_ok=True)
        if copy.exists() and not is_closed:
            raise OSError(f"Cannot finish writing {database}: is {tempfile.gettempdir()} full?")


def _loss(home: Home, state: str) -> PhmError:
    return PhmError(
        f"{home.working_database} {state}. It lists all that the home holds, so nothing was "
        "changed or deleted, and `phm sql` still reads the last results. Restore it from a backup "
        "and use `phm check --repair`, or add your files to a new home."
    )
