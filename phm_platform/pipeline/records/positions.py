"""Which engine, by serial number, hung at a position of an aircraft on a date."""

import pandas as pd

from phm_platform.warehouse.store import Store

# The serial last seen there, unless it has since been seen elsewhere; else the next one seen there.
_SERIALS = """
    WITH seen AS MATERIALIZED (
        SELECT DISTINCT aircraft, position, engine_id, flown_at FROM added_snapshots
        WHERE NOT is_by_position AND aircraft IS NOT NULL AND position IS NOT NULL
        UNION
        SELECT aircraft_id, position, engine_id, started_at
        FROM flight_engines JOIN flights USING (flight_id)
        WHERE engine_id <> aircraft_id || '-' || position
    ),
    dated AS (FROM seen WHERE flown_at IS NOT NULL),
    sole AS (
        SELECT aircraft, position, min(engine_id) AS engine_id FROM seen
        GROUP BY ALL HAVING count(DISTINCT engine_id) = 1
    )
    SELECT CASE
        WHEN asked.moment IS NULL THEN sole.engine_id
        WHEN (latest.aircraft, latest.position) = (asked.aircraft, asked.position)
            AND latest.engine_id IS NOT NULL THEN former.engine_id
        WHEN former.engine_id IS NULL THEN coalesce(later.engine_id, sole.engine_id)
        ELSE later.engine_id
    END AS engine_id
    FROM asked
    ASOF LEFT JOIN dated AS former ON former.aircraft = asked.aircraft
        AND former.position = asked.position AND asked.moment >= former.flown_at
    ASOF LEFT JOIN dated AS latest
        ON latest.engine_id = former.engine_id AND asked.moment >= latest.flown_at
    ASOF LEFT JOIN dated AS later ON later.aircraft = asked.aircraft
        AND later.position = asked.position AND asked.moment < later.flown_at
    LEFT JOIN sole ON sole.aircraft = asked.aircraft AND sole.position = asked.position
    ORDER BY asked.number
"""


def follow_positions(store: Store, rows: pd.DataFrame, date: str) -> pd.Series:
    """The `engine_id` of each row; the serial number, if known, for one that `is_by_position`."""
    is_asked = rows["is_by_position"].fillna(False).astype(bool) & rows["position"].notna()
    if not is_asked.any():
        return rows["engine_id"]
    places = rows.loc[is_asked, ["aircraft", "position", date]].rename(columns={date: "moment"})
    numbers = places.groupby(list(places), dropna=False).ngroup()
    asked = places.assign(number=numbers).drop_duplicates("number")
    with store.session() as db:
        db.register("asked", asked)
        serials = store.query(_SERIALS)["engine_id"].astype("str").take(numbers)
        db.unregister("asked")
    return serials.set_axis(places.index).reindex(rows.index).fillna(rows["engine_id"])


def move_snapshots_to_serials(store: Store) -> None:
    """Give the reports that name only a position to the engines now known to have hung there."""
    held = store.query(
        "SELECT DISTINCT engine_id, aircraft, position, flown_at, is_by_position "
        "FROM added_snapshots WHERE is_by_position"
    )
    held["serial"] = follow_positions(store, held, "flown_at")
    moved = held[held["serial"] != held["engine_id"]]
    if len(moved):
        with store.session() as db:
            db.register("moved", moved)
            db.execute(
                "UPDATE added_snapshots AS old SET engine_id = serial FROM moved "
                "WHERE old.is_by_position AND old.engine_id = moved.engine_id "
                "AND old.aircraft = moved.aircraft AND old.position = moved.position "
                "AND old.flown_at IS NOT DISTINCT FROM moved.flown_at"
            )
            db.unregister("moved")


def pin_events(store: Store) -> None:
    """Note the flight that each event given by cycle alone stands before, while the number holds.

    Cycles that the platform counts move up when an earlier flight arrives late.
    """
    store.execute(
        """
        UPDATE added_events AS event SET next_flight_id = flown.flight_id, next_flown_at = flown_at
        FROM engine_cycles AS flown
        WHERE (event.engine_id, event.cycle) = (flown.engine_id, flown.cycle)
            AND occurred_at IS NULL AND next_flight_id IS NULL AND next_flown_at IS NULL
            AND (flown.flight_id IS NOT NULL OR flown_at IS NOT NULL)
            AND event.engine_id NOT IN
                (SELECT engine_id FROM added_snapshots WHERE cycle IS NOT NULL)
        """
    )
