"""Reading the published database."""

from pathlib import Path
from typing import TYPE_CHECKING

from phm_platform.errors import PhmError
from phm_platform.warehouse.home import Home

if TYPE_CHECKING:
    import duckdb


def open_published(home: Home | Path | str | None = None) -> "duckdb.DuckDBPyConnection":
    """Open a home's newest published database, read-only.

    The connection keeps seeing the copy that it opened, whatever runs afterwards, and never
    blocks a run.

    Parameters
    ----------
    home
        The home or its folder. By default ``$PHM_HOME``, else ``./phm-home``.

    Raises
    ------
    PhmError
        If nothing is published yet, or a read-write connection holds the copy.
    """
    import duckdb

    from phm_platform.warehouse.attaching import spill_to

    home = home if isinstance(home, Home) else Home.locate(home)
    if not home.database.exists():
        raise PhmError(f"Nothing is published in {home.root} yet: use `phm run` or `phm demo`.")
    try:
        db = duckdb.connect(home.database.resolve(), read_only=True)
    except (duckdb.IOException, duckdb.ConnectionException) as error:
        raise PhmError(
            f"Cannot open {home.database}. If another program holds it read-write, close that "
            f"connection, or use `phm run` to publish a new copy. DuckDB says: {error}"
        ) from error
    spill_to(db)
    return db
