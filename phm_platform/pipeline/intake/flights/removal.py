"""Withdrawing a flight, a file, an aircraft, or one engine of the flights that it was on."""

from phm_platform.display import counted
from phm_platform.errors import UsageError
from phm_platform.pipeline.intake.flights.deliveries import delete_flights, load_flights
from phm_platform.pipeline.intake.flights.earlier import compare_earlier_flights
from phm_platform.pipeline.intake.flights.naming import name_flights
from phm_platform.pipeline.intake.flights.roster import Roster
from phm_platform.pipeline.records.installations import infer_serials
from phm_platform.readers import ReadOptions
from phm_platform.warehouse.store import Store

_DELIVERIES = """
    SELECT flight_id, source_id, source_file, source_path, true AS is_kept FROM flight_sources
    UNION ALL
    SELECT kept_flight_id, source_id, source_file, source_path, false FROM superseded_flights
"""
_WITHDRAW_ENGINE = """
    UPDATE flight_positions AS place SET is_withdrawn = true FROM flights
    WHERE flights.flight_id = place.flight_id AND NOT is_withdrawn
        AND coalesce(recorded_serial, inferred_serial, aircraft_id || '-' || position) = ?
"""


def withdraw_recording(store: Store, options: ReadOptions, name: str, path: str) -> str | None:
    """Withdraw the flight called `name`, or else what the file at `path` or of that name gave."""
    compare_earlier_flights(store, options)
    if store.execute("FROM flights WHERE flight_id = ?", [name]):
        delete_flights(store, [name])
        return f"Removed {name}."
    for column, wanted in [("source_path", path), ("source_file", name)]:
        query = f"SELECT flight_id, source_id, is_kept FROM ({_DELIVERIES}) WHERE {column} = ?"
        found = store.execute(f"{query} ORDER BY ALL", [wanted])
        kept = {flight_id: source_id for flight_id, source_id, is_kept in found if is_kept}
        if len(set(kept.values())) > 1:
            ids = ", ".join(kept)
            raise UsageError(f"Several files are called {name}; name one of their flights: {ids}.")
        if found:
            return _withdraw_file(store, options, {row[0] for row in found}, column, wanted)
    return None


def withdraw_aircraft_or_engine(store: Store, name: str) -> str | None:
    """An aircraft goes with its flights. An engine leaves its flights to the other engines."""
    if flown := store.execute("SELECT flight_id FROM flights WHERE aircraft_id = ?", [name]):
        delete_flights(store, [flight_id for (flight_id,) in flown])
        return f"Removed aircraft {name} and its {counted(len(flown), 'flight')}."
    infer_serials(store)
    [(n_flights,)] = store.execute(_WITHDRAW_ENGINE, [name])
    query = "SELECT flight_id FROM flight_positions GROUP BY ALL HAVING bool_and(is_withdrawn)"
    delete_flights(store, [flight_id for (flight_id,) in store.execute(query)])
    return f"Removed engine {name} from {counted(n_flights, 'flight')}." if n_flights else None


def _withdraw_file(
    store: Store, options: ReadOptions, flight_ids: set[str], column: str, wanted: str
) -> str:
    """A flight that another file delivered too stays, and that file now stands for it."""
    flights = load_flights(store, flight_ids)
    delete_flights(store, flight_ids)
    gone = [flight for flight in flights if getattr(flight, column) == wanted]
    spares = []
    for flight in flights:
        flight.superseded = [each for each in flight.superseded if getattr(each, column) != wanted]
        if flight in gone:
            for spare in flight.superseded:
                spare.withdrawn = set(flight.withdrawn)
                spares += [spare] if spare.file else []
    staying = [flight for flight in flights if flight not in gone]
    roster = Roster(store, options, spares)
    roster.kept += staying
    roster.offer_again(spares)
    name_flights(store, roster)
    roster.save()
    if not gone:
        return f"Removed a second delivery of {', '.join(sorted(flight_ids))}; the first stays."
    heirs = sorted({spare.source_file for spare in spares if spare in roster.kept})
    return f"Removed {', '.join(sorted(flight.flight_id for flight in gone))}." + (
        f" What {', '.join(heirs)} delivered too now counts instead." if heirs else ""
    )
