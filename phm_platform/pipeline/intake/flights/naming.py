"""The ids of new flights. A flight is named after its file, with a suffix only where needed."""

from collections import defaultdict
from collections.abc import Collection

from phm_platform.pipeline.intake.flights.deliveries import Delivery
from phm_platform.pipeline.intake.flights.roster import Roster
from phm_platform.pipeline.runner.units import safe_name
from phm_platform.warehouse.digests import digest
from phm_platform.warehouse.store import Store


def name_flights(store: Store, roster: Roster, free_names: Collection[str] = ()) -> None:
    """Settle the ids of the deliveries that have come to stand.

    A correction keeps its flight's id. A file needs no suffix if it carries on a held file of its
    name, or if its name is among `free_names` and its namesakes turned out to be duplicates.
    """
    new = [each for each in roster.kept if not roster.is_held(each)]
    sources, carried_on = defaultdict(set), {}
    for flight in roster.kept:
        sources[flight.base_id].add(flight.content_digest)
        former = flight if roster.is_held(flight) else roster.successors.get(flight)
        for each in (flight, *flight.superseded):
            if former and each.base_id == former.base_id:
                carried_on[each.content_digest] = former.source_id

    def choices(flight: Delivery) -> list[tuple[str, str]]:
        """Source and flight ids, best first."""
        ending = flight.flight_id.removeprefix(flight.source_id)
        is_alone = flight.base_id in free_names and len(sources[flight.base_id]) == 1
        best = flight.base_id if is_alone else carried_on.get(flight.content_digest)
        unique = f"{flight.base_id}_{digest(flight.content_digest, flight.whole_digest)[:8]}"
        found = [(best, safe_name(best + ending))] if best else []
        found += [(flight.source_id, flight.flight_id), (unique, safe_name(unique + ending))]
        former = roster.successors.get(flight)
        return [(former.source_id, former.flight_id), *found] if former else found

    options = {flight: choices(flight) for flight in new}
    wanted = [flight_id for found in options.values() for _, flight_id in found]
    query = "SELECT flight_id FROM flights WHERE flight_id IN (SELECT unnest(?::VARCHAR[]))"
    taken = {flight_id for (flight_id,) in store.execute(query, [wanted])} - roster.freed_ids()
    for flight in sorted(new, key=lambda each: each not in roster.successors):
        source_id, flight_id = next(each for each in options[flight] if each[1] not in taken)
        if not flight.aircraft:
            flight.aircraft_id = source_id + flight.aircraft_id.removeprefix(flight.source_id)
        flight.source_id, flight.flight_id = source_id, flight_id
        taken.add(flight_id)
