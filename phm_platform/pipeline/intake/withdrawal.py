"""Withdrawing what was added. The next run drops all that was computed from it."""

from collections.abc import Collection

from phm_platform.errors import UsageError
from phm_platform.pipeline.profile import forget_profile
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.quoting import identifier
from phm_platform.warehouse.schema import held_tables
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.flights import Flights, FlightSources, RawSamples


def withdraw_flights(store: Store, flight_ids: Collection[str]) -> None:
    store.delete(Flights, flight_id=flight_ids)
    store.delete(FlightSources, flight_id=flight_ids)
    store.delete(RawSamples, key=flight_ids)


def withdraw(store: Store, name: str, path: str) -> str:
    """Withdraw the flight or the file called `name`, or added from `path`; say what went."""
    flight_ids = _flights_called(store, name, path)
    if flight_ids:
        withdraw_flights(store, flight_ids)
        if not store.execute("FROM flights LIMIT 1"):
            forget_profile(store)
        return f"Removed {', '.join(flight_ids)}."
    file_name = name.rstrip("/").rsplit("/", 1)[-1]
    n_rows = 0
    for layout in map(layout_of, held_tables()):
        if "source_file" in layout.column_names and not layout.name.startswith("flight"):
            deletion = f"DELETE FROM {identifier(layout.name)} WHERE source_file = ?"
            n_rows += store.execute(deletion, [file_name])[0][0]
    if not n_rows:
        raise UsageError(f"The home holds no flight and no file called {name}.")
    store.execute(
        "DELETE FROM bookkeeping.files WHERE source_file = ? AND table_name <> 'raw_samples'",
        [file_name],
    )
    return f"Removed {file_name}."


def _flights_called(store: Store, name: str, path: str) -> list[str]:
    sources = store.read(FlightSources)
    for column, wanted in [("flight_id", name), ("source_path", path), ("source_file", name)]:
        found = sources[sources[column] == wanted]
        if found["source_id"].nunique() > 1:
            ids = ", ".join(found["flight_id"])
            raise UsageError(f"Several files are called {name}; name one of their flights: {ids}.")
        if not found.empty:
            return found["flight_id"].tolist()
    return []
