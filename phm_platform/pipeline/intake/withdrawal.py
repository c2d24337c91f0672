"""Withdrawing what was added. The next run drops all that was computed from it."""

from collections.abc import Collection
from pathlib import Path

from phm_platform.errors import UsageError
from phm_platform.pipeline.intake.engines.engine_tables import withdraw_engine_rows
from phm_platform.pipeline.intake.receipt import full_path, printable
from phm_platform.pipeline.intake.telemetry.files import withdraw_telemetry
from phm_platform.pipeline.records.profile import forget_profile
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.cracks import CrackReadings, CrackSpecimens
from phm_platform.warehouse.tables.flights.recordings import Flights, FlightSources, RawSamples


def withdraw_flights(store: Store, flight_ids: Collection[str]) -> None:
    store.delete(Flights, flight_id=flight_ids)
    store.delete(FlightSources, flight_id=flight_ids)
    store.delete(RawSamples, key=flight_ids)


def withdraw(store: Store, name: str) -> str:
    """Withdraw the flight, file, telemetry source or added engine called `name`; say what went."""
    name, path, file_name = printable(name), full_path(Path(name)), printable(Path(name).name)
    [(n_rejections,)] = store.execute(
        "DELETE FROM rejected_files WHERE source_path = ? OR source_file = ?", [path, name]
    )
    sentence = (
        _withdraw_recording(store, name, path)
        or withdraw_telemetry(store, name, path)
        or withdraw_engine_rows(store, name)
        or _withdraw_cracks(store, file_name)
    )
    if not (sentence or n_rejections):
        raise UsageError(f"The home holds no flight, file, source or added engine called {name}.")
    return sentence or f"Forgot the rejection of {file_name}."


def _withdraw_recording(store: Store, name: str, path: str) -> str | None:
    if not (flight_ids := _flights_called(store, name, path)):
        return None
    withdraw_flights(store, flight_ids)
    if not store.execute("FROM flights LIMIT 1"):
        forget_profile(store)
    return f"Removed {', '.join(flight_ids)}."


def _withdraw_cracks(store: Store, file_name: str) -> str | None:
    specimen_ids = store.read(CrackSpecimens, source_file=file_name)["specimen_id"].tolist()
    for table in (CrackSpecimens, CrackReadings):
        store.delete(table, specimen_id=specimen_ids)
    return f"Removed {file_name} (specimens: {len(specimen_ids):,})." if specimen_ids else None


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
