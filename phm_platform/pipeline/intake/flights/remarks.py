"""What a user should be told of the flights just added."""

from collections.abc import Mapping, Sequence

from phm_platform.display import counted
from phm_platform.pipeline.intake.flights.deliveries import Delivery
from phm_platform.warehouse.store import Store

_USUAL_ENGINES = """
    SELECT n_engines FROM (SELECT count(*) AS n_engines FROM flight_positions GROUP BY flight_id)
    GROUP BY ALL ORDER BY count(*) DESC, n_engines
"""


def summarise(notes: Mapping[str, Sequence[str]], most: int = 5) -> list[str]:
    """The first sentences of each kind, and how many more there are."""
    lines: list[str] = []
    for sentences in notes.values():
        lines += sentences[:most]
        if len(sentences) > most:
            lines[-1] += f" (And {len(sentences) - most:,} more like it.)"
    return lines


def fleet_notes(store: Store, added: Sequence[Delivery]) -> list[str]:
    """Flights whose order is a guess, and aircraft that seem to be of another type."""
    notes = []
    undated = [f for f in added if not f.started_at and (f.aircraft or any(f.serials.values()))]
    if undated:
        notes.append(
            f"No date in {counted(len(undated), 'flight')}, such as {undated[0].flight_id}: their "
            "cycles are in the natural order of their names (2 before 10)."
        )
    counts = [n_engines for (n_engines,) in store.execute(_USUAL_ENGINES)]
    sizes = {len(flight.serials) for flight in added} - {0}
    if len(counts) > 1 and sizes:
        usual = counts[0] if sizes != {counts[0]} else _outnumbered(store, added, counts)
        odd = [flight for flight in added if len(flight.serials) not in (0, usual)]
        if odd:
            n_aircraft = len({flight.aircraft_id for flight in odd})
            notes.append(
                f"{odd[0].aircraft_id} has {counted(len(odd[0].serials), 'engine')} in "
                f"{odd[0].source_file}, and the home's other flights have {usual}"
                + (f" ({n_aircraft:,} aircraft differ)" if n_aircraft > 1 else "")
                + ". A home's engines are compared with one another: if this is another type, "
                "`phm remove` the aircraft and give it a home of its own."
            )
    return notes


def _outnumbered(store: Store, added: Sequence[Delivery], counts: list[int]) -> int:
    """The usual number of engines before these flights, which may be the first of their kind."""
    [(n_flights,)] = store.execute(
        "SELECT count(*) FROM (SELECT 1 FROM flight_positions GROUP BY flight_id "
        "HAVING count(*) = ?)",
        counts[:1],
    )
    return counts[1] if n_flights <= len(added) else counts[0]
