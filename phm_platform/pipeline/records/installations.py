"""Which engine was at each position of a flight, even where its recording gives no serial."""

from collections import defaultdict
from collections.abc import Collection

from phm_platform.warehouse.store import Store

EngineIds = dict[int, str | None]
"""By position: the engine's serial number, or None for one that was removed."""

# The engine last seen at the position, else the next to be seen there. Neither counts if it was
# seen elsewhere, or a removal was logged, between that sighting and the flight.
_INFERRED = """
    WITH flown AS (
        SELECT flight_id, position, recorded_serial AS serial, started_at AS flown_at,
            aircraft_id || '-' || position AS place
        FROM flight_positions JOIN flights USING (flight_id) WHERE started_at NOT NULL
    ),
    seen AS (FROM flown WHERE serial NOT NULL),
    unnamed AS (FROM flown WHERE serial IS NULL),
    candidates AS (
        SELECT unnamed.*, here.serial AS engine, here.flown_at AS seen_at, 0 AS preference
        FROM unnamed
        ASOF JOIN seen AS here ON here.place = unnamed.place AND here.flown_at <= unnamed.flown_at
        ASOF JOIN seen AS anywhere
            ON anywhere.serial = here.serial AND anywhere.flown_at <= unnamed.flown_at
        WHERE anywhere.flown_at = here.flown_at
        UNION ALL
        SELECT unnamed.*, here.serial, here.flown_at, 1
        FROM unnamed
        ASOF JOIN seen AS here ON here.place = unnamed.place AND here.flown_at >= unnamed.flown_at
        ASOF JOIN seen AS anywhere
            ON anywhere.serial = here.serial AND anywhere.flown_at >= unnamed.flown_at
        WHERE anywhere.flown_at = here.flown_at
    ),
    chosen AS (
        FROM candidates ANTI JOIN added_events AS event
            ON event.kind = 'removal' AND event.engine_id IN (engine, place)
            AND event.occurred_at > least(seen_at, flown_at)
            AND event.occurred_at <= greatest(seen_at, flown_at)
        QUALIFY row_number() OVER (PARTITION BY flight_id, position ORDER BY preference, engine) = 1
    )
    SELECT flight_id, position, engine FROM chosen
    QUALIFY row_number() OVER (PARTITION BY flight_id, engine ORDER BY preference, position) = 1
"""


def read_engine_ids(store: Store, flight_ids: Collection[str]) -> dict[str, EngineIds]:
    """What the home knows of these flights' engines, whether or not their recordings say."""
    known: dict[str, EngineIds] = defaultdict(dict)
    for flight_id, position, engine_id in store.execute(
        "SELECT flight_id, position, CASE WHEN NOT is_withdrawn THEN serial END FROM ("
        "SELECT *, coalesce(recorded_serial, inferred_serial) AS serial FROM flight_positions"
        ") WHERE flight_id IN (SELECT unnest(?)) AND (is_withdrawn OR serial NOT NULL)",
        [list(flight_ids)],
    ):
        known[flight_id][position] = engine_id
    return known


def infer_serials(store: Store) -> list[str]:
    """Name the engines of flights without serial numbers, and say which were newly named."""
    with store.transaction():
        [(has_work,)] = store.execute(
            "SELECT count(inferred_serial) > 0 OR count(recorded_serial) NOT IN (0, count(*)) "
            "FROM flight_positions"
        )
        if not has_work:
            return []
        changes = store.execute(
            f"SELECT flight_id, position, engine FROM flight_positions LEFT JOIN ({_INFERRED}) "
            "USING (flight_id, position) WHERE engine IS DISTINCT FROM inferred_serial ORDER BY ALL"
        )
        if changes:
            store.execute(
                "UPDATE flight_positions AS held SET inferred_serial = engine FROM ("
                "SELECT unnest(?) AS flight_id, unnest(?) AS position, unnest(?::TEXT[]) AS engine"
                ") AS new WHERE (held.flight_id, held.position) = (new.flight_id, new.position)",
                [list(column) for column in zip(*changes, strict=True)],
            )
    named = [change for change in changes if change[2]]
    if not named:
        return []
    flight_id, position, engine_id = named[0]
    n_others = len({change[0] for change in named}) - 1
    return [
        f"{flight_id} gives no serial number at position {position}: taken as engine {engine_id}, "
        "from the aircraft's other flights."
        + (f" (And {n_others:,} more like it.)" if n_others else "")
    ]
