"""Withdrawing what was added. The next run drops all that was computed from it."""

from pathlib import Path

from phm_platform.errors import UsageError
from phm_platform.pipeline.intake.engines.engine_tables import withdraw_engine_rows
from phm_platform.pipeline.intake.flights.removal import (
    withdraw_aircraft_or_engine,
    withdraw_recording,
)
from phm_platform.pipeline.intake.receipt import full_path, printable
from phm_platform.pipeline.intake.telemetry.files import withdraw_telemetry
from phm_platform.pipeline.records.positions import pin_events
from phm_platform.pipeline.records.profile import forget_profile
from phm_platform.settings import load_settings
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.cracks import CrackReadings, CrackSpecimens


def withdraw(store: Store, name: str) -> str:
    """Withdraw the flight, file, telemetry source, aircraft or engine `name`; say what went."""
    name, path, file_name = printable(name), full_path(Path(name)), printable(Path(name).name)
    [(n_rejections,)] = store.execute(
        "DELETE FROM rejected_files WHERE source_path = ? OR source_file = ?", [path, name]
    )
    pin_events(store)
    options = load_settings(store.home.settings_file).input
    sentence = (
        withdraw_recording(store, options, name, path)
        or withdraw_telemetry(store, name, path)
        or _withdraw_subject(store, name)
        or _withdraw_cracks(store, file_name)
    )
    if not (sentence or n_rejections):
        raise UsageError(
            f"The home holds no flight, file, source, aircraft or engine called {name}."
        )
    if not store.execute("FROM flights LIMIT 1"):
        forget_profile(store)
    return sentence or f"Forgot the rejection of {file_name}."


def _withdraw_subject(store: Store, name: str) -> str:
    """An engine or aircraft may have both recordings and added rows."""
    sentences = withdraw_aircraft_or_engine(store, name), withdraw_engine_rows(store, name)
    return " ".join(filter(None, sentences))


def _withdraw_cracks(store: Store, file_name: str) -> str | None:
    specimen_ids = store.read(CrackSpecimens, source_file=file_name)["specimen_id"].tolist()
    for table in (CrackSpecimens, CrackReadings):
        store.delete(table, specimen_id=specimen_ids)
    return f"Removed {file_name} (specimens: {len(specimen_ids):,})." if specimen_ids else None
