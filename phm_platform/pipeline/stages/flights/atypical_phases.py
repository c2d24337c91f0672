"""The stage that ranks the fleet's transients by their departures from the tubes."""

from itertools import starmap

from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage
from phm_platform.pipeline.stages.flights.class_names import describe_departure
from phm_platform.pipeline.stages.flights.labelled_phases import labelled_phases
from phm_platform.pipeline.stages.flights.phase_model import REFERENCE
from phm_platform.warehouse.tables.flights.maps import AtypicalPhases

_RANKING = """
WITH totals AS (
    SELECT flight_id, engine_id, phase_index,
        list_sum(list(ln(1 + score) ORDER BY score)) AS score,
        CASE WHEN bool_and(channel = $1) THEN 'reference'
            WHEN bool_or(channel = $1) THEN 'both' ELSE 'follower' END AS variables
    FROM tube_departures GROUP BY ALL
), worst AS (
    SELECT DISTINCT ON (flight_id, engine_id, phase_index) * EXCLUDE (score)
    FROM tube_departures ORDER BY score DESC, channel, comparison
)
SELECT row_number() OVER (ORDER BY score DESC, flight_id, engine_id, phase_index) AS rank,
    worst.*, score, variables, start_s, end_s, label
FROM totals
JOIN worst USING (flight_id, engine_id, phase_index)
JOIN phases USING (flight_id, engine_id, phase_index)
ORDER BY rank
"""


@fleet_stage(needs=[labelled_phases], writes=[AtypicalPhases])
def atypical_phases(work: Work) -> Result:
    """Transients that leave a tube, ranked, with which channel left, when and by how much."""
    ranked = work.store.query(_RANKING, [REFERENCE])
    worst = ranked[["channel", "comparison", "excess", "outside_from_s", "outside_to_s"]]
    [(recorded,)] = work.store.execute("SELECT coalesce(max(reference), '') FROM flight_engines")
    if recorded.endswith("_pct"):  # the reference is that channel itself, under a better name
        worst = worst.replace({"channel": {REFERENCE: recorded}})
    reasons = list(starmap(describe_departure, worst.itertuples(index=False)))
    return Result({AtypicalPhases: ranked.assign(reason=reasons)})
