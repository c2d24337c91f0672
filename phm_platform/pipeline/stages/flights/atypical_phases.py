"""The stage that ranks the fleet's transients by their departures from the tubes."""

from itertools import starmap

from phm_platform.methods.curves.ranking import rank_atypical
from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage
from phm_platform.pipeline.stages.flights.class_names import describe_departure
from phm_platform.pipeline.stages.flights.flight_summaries import flight_summaries
from phm_platform.pipeline.stages.flights.labelled_phases import labelled_phases
from phm_platform.pipeline.stages.flights.phase_model import REFERENCE
from phm_platform.warehouse.tables.flights.maps import AtypicalPhases

# A departure takes the name of a start or shutdown that it reaches into; else that of an event
# that its transient overlaps; else it is in flight, or taxiing.
_DEPARTURES = """
WITH moves AS (
    SELECT flight_id, engine_id, phase_index, start_s, end_s, label
    FROM phases SEMI JOIN tube_departures USING (flight_id, engine_id, phase_index)
), named AS (
    SELECT flight_id, engine_id, phase_index,
        max(e.end_s) FILTER (name = 'start' AND e.start_s < m.end_s) AS started_s,
        min(e.start_s) FILTER (name = 'shutdown' AND e.end_s > m.start_s) AS stopped_s,
        first(name ORDER BY name IN ('start', 'shutdown'), e.start_s DESC, name)
            FILTER (e.start_s < m.end_s AND e.end_s > m.start_s) AS event,
        arg_max(name, e.start_s) FILTER (name IN ('take-off', 'landing') AND e.start_s <= m.start_s)
            AS before,
        arg_min(name, e.start_s) FILTER (name IN ('take-off', 'landing')) AS earliest
    FROM moves AS m JOIN flight_events AS e USING (flight_id, engine_id) GROUP BY ALL
)
SELECT d.*, start_s, end_s, label, channel = ? AS is_reference, CASE
    WHEN outside_from_s < started_s THEN 'start'
    WHEN outside_to_s > stopped_s THEN 'shutdown'
    WHEN event IS NOT NULL THEN event
    WHEN before = 'landing' OR before IS NULL AND earliest = 'take-off' OR kind = 'ground'
    THEN 'taxi' WHEN kind <> 'bench' THEN 'flight' END AS during
FROM tube_departures AS d
JOIN moves USING (flight_id, engine_id, phase_index)
JOIN flights USING (flight_id)
LEFT JOIN named USING (flight_id, engine_id, phase_index)
ORDER BY flight_id, engine_id, phase_index, channel, comparison
"""


@fleet_stage(needs=[labelled_phases], uses=[flight_summaries], writes=[AtypicalPhases], version=3)
def atypical_phases(work: Work) -> Result:
    """The few transients that stray furthest from their tubes, with what left, when, how far."""
    with work.store.session():
        departures = work.store.query(_DEPARTURES, [REFERENCE])
        [(n_transients, recorded)] = work.store.execute(
            "SELECT count(*), (SELECT coalesce(max(reference), '') FROM flight_engines) "
            "FROM phases WHERE kind <> 'S'"
        )
    ranked = rank_atypical(departures, n_transients).drop(columns="is_reference")
    worst = ranked[["channel", "comparison", "excess", "outside_from_s", "outside_to_s"]]
    if recorded.endswith("_pct"):  # the reference is that channel itself, under a better name
        worst = worst.replace({"channel": {REFERENCE: recorded}})
    reasons = list(starmap(describe_departure, worst.itertuples(index=False)))
    return Result({AtypicalPhases: ranked.assign(reason=reasons)})
