"""The stage that looks over each engine's key values, flight after flight."""

from itertools import starmap

import numpy as np
import pandas as pd

from phm_platform.methods.summaries.observations import (
    N_REMEMBERED,
    OBSERVED,
    Observation,
    Value,
    observe,
)
from phm_platform.methods.summaries.totals import count_totals
from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage
from phm_platform.pipeline.stages.flights.flight_summaries import flight_summaries, rules_of
from phm_platform.warehouse.declaration import layout_of
from phm_platform.warehouse.tables.flights.recordings import FLIGHT_ORDER
from phm_platform.warehouse.tables.flights.summaries import EngineTotals, Limits, Observations

_IN_ORDER = f"""
    CREATE OR REPLACE TEMP TABLE in_order AS SELECT flight_id, kind, duration_s,
        row_number() OVER (ORDER BY {FLIGHT_ORDER}) AS place
    FROM flights
"""
_LATEST_VALUES = f"""
    WITH latest AS (
        SELECT flight_id, engine_id, place FROM in_order JOIN flight_engines USING (flight_id)
        QUALIFY row_number() OVER (PARTITION BY engine_id ORDER BY place DESC) <= {N_REMEMBERED}
    )
    SELECT flight_id, engine_id, cylinder, quantity, value
    FROM (FROM flight_summaries UNION ALL BY NAME FROM cylinder_summaries)
    JOIN latest USING (flight_id, engine_id)
    WHERE quantity IN (SELECT unnest(?))
    ORDER BY place, engine_id, cylinder, quantity
"""
_COUNTERS = """
    SELECT engine_id, list(cycles ORDER BY place), list(hours ORDER BY place),
        list(coalesce(airborne_s, duration_s) / 3600 ORDER BY place)
    FROM (
        SELECT flight_id, engine_id,
            max(value) FILTER (quantity = 'cycles_since_new') AS cycles,
            max(value) FILTER (quantity = 'hours_since_new') AS hours,
            max(value) FILTER (quantity = 'airborne_s') AS airborne_s
        FROM flight_summaries GROUP BY ALL
    ) JOIN in_order USING (flight_id)
    WHERE kind <> 'ground' GROUP BY engine_id ORDER BY engine_id
"""


@fleet_stage(
    uses=[flight_summaries],
    writes=[Observations, EngineTotals, Limits],
    settings=lambda s: (s.opening_balances, [rule._asdict() for rule in rules_of(s)]),
)
def observations(work: Work) -> Result:
    """What stands out in each engine's latest flights, and its cycles and hours since new."""
    with work.store.session():
        work.store.execute(_IN_ORDER)
        values = work.store.execute(_LATEST_VALUES, [OBSERVED])
        counters = work.store.execute(_COUNTERS)
    found = pd.DataFrame(observe(starmap(Value, values)), columns=Observation._fields)
    opening = {each.engine: (each.cycles, each.hours) for each in work.settings.opening_balances}
    totals = []
    for engine_id, *columns in counters:
        cycles, hours, flown = np.array(columns, dtype=float)
        since_new = count_totals(cycles, hours, flown, *opening.get(engine_id, (None, None)))
        totals.append((engine_id, len(flown), flown.sum(), *since_new))
    return Result(
        {
            Observations: found.assign(rank=found.index + 1),
            EngineTotals: pd.DataFrame(totals, columns=layout_of(EngineTotals).column_names),
            Limits: pd.DataFrame(rules_of(work.settings), columns=layout_of(Limits).column_names),
        }
    )
