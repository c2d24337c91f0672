"""The cycles that engines flew together, on one aircraft."""

from collections.abc import Sequence

import pandas as pd

from phm_platform.warehouse.store import Store

# Reports of one flight may be stamped some minutes apart; those of a bare date pair in turn.
_SISTERS = """
    WITH flown AS (
        SELECT engine_id, cycle, aircraft, flown_at,
            coalesce(flight_id, flown_at::DATE::VARCHAR) AS flight_or_day,
            if(flight_id IS NULL,
               row_number() OVER (PARTITION BY engine_id, flown_at ORDER BY cycle), 0) AS turn
        FROM engine_cycles
        WHERE aircraft IN
            (SELECT aircraft FROM engine_cycles WHERE engine_id IN (SELECT unnest($1)))
    )
    SELECT own.engine_id, own.cycle, other.engine_id AS sister_id, min(other.cycle) AS sister_cycle
    FROM flown AS own JOIN flown AS other USING (aircraft, flight_or_day, turn)
    WHERE own.engine_id IN (SELECT unnest($1)) AND own.engine_id <> other.engine_id
        AND (turn = 0 OR abs(epoch(own.flown_at) - epoch(other.flown_at)) <= 600)
    GROUP BY ALL ORDER BY ALL
"""


def read_sisters(store: Store, engine_ids: Sequence[str]) -> pd.DataFrame:
    """engine_id, cycle, sister_id and sister_cycle, for each other engine on the same flight."""
    return store.query(_SISTERS, [list(engine_ids)])
