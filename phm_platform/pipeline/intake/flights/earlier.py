"""Flights stored in format 1, which knew a flight by its file's name: compared once."""

import shutil
from collections import defaultdict
from dataclasses import replace

from phm_platform.pipeline.intake.flights.deliveries import (
    WHOLE_MARK,
    Delivery,
    delete_flights,
    load_flights,
)
from phm_platform.pipeline.intake.flights.remarks import summarise
from phm_platform.pipeline.intake.flights.roster import Roster
from phm_platform.pipeline.runner.compute import batches
from phm_platform.readers import ReadOptions
from phm_platform.warehouse.files import new_path
from phm_platform.warehouse.store import Store

_FLIGHTS_PER_TRANSACTION = 256
_UNCOMPARED = f"""
    SELECT flight_id FROM flight_sources
    WHERE NOT starts_with(coalesce(channel_digests[1], ''), '{WHOLE_MARK}') ORDER BY rowid
"""


def compare_earlier_flights(store: Store, options: ReadOptions) -> list[str]:
    """Offer each as if it were new, so that one which was added twice counts once."""
    notes: dict[str, list[str]] = defaultdict(list)
    for flight_ids in batches(
        (row[0] for row in store.execute(_UNCOMPARED)), _FLIGHTS_PER_TRANSACTION
    ):
        with store.transaction():
            flights = load_flights(store, flight_ids)
            for flight in flights:
                _bring_up_to_date(store, options, flight)
            delete_flights(store, flight_ids)
            roster = Roster(store, options, flights)
            for flight in flights:
                roster.offer(flight)
            roster.save()
        for kind, sentences in roster.notes.items():
            notes[kind] += sentences
    return summarise(notes)


def _bring_up_to_date(store: Store, options: ReadOptions, flight: Delivery) -> None:
    if not flight.aircraft_flag and flight.aircraft_id != flight.recorded_aircraft:
        # Of an archive, only the first member's aircraft was noted.
        is_made_up = flight.aircraft_id.startswith(flight.source_id)
        flight.recorded_aircraft = None if is_made_up else flight.aircraft_id
    flight.channel_digests = [WHOLE_MARK]
    if flight.file and (trace := flight.read(store.home, options)):
        flight.describe(trace)
        old = store.home.root / flight.file.path
        new = new_path(store.home, flight.file.table_name, old.stat().st_size, flight.flight_id)
        try:
            new.hardlink_to(old)
        except OSError:
            shutil.copyfile(old, new)
        flight.file = replace(flight.file, path=new.relative_to(store.home.root).as_posix())
