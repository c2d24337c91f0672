"""Which verdict holds for which telemetry event, as subqueries for either database."""

IN_FORCE = """(
    FROM telemetry_reviews
    QUALIFY review = max(review) OVER (PARTITION BY event_id) AND verdict <> 'undone'
)"""
"""The latest review of each event, unless it was undone."""

MATCHES = f"""(
    SELECT found.event_id, said.event_id AS reviewed_id, said.verdict, said.review
    FROM telemetry_events AS found JOIN {IN_FORCE} AS said USING (source, source_file)
    WHERE found.event_id = said.event_id OR (
        said.event_id NOT IN (SELECT event_id FROM telemetry_events)
        AND coalesce(list_contains(said.channels, found.channels[1]), true)
        AND if(
            said.verdict = 'anomaly',
            found.start_row < said.end_row AND said.start_row < found.end_row,
            said.verdict = 'false-alarm'
                AND said.start_row <= found.peak_row AND found.peak_row < said.end_row
        )
    )
)"""
"""Each current event with the reviews that bear on it.

Another detector forms other events, so a review whose event is gone follows its rows and channels.
"""

EVENT_VERDICTS = f"""(
    SELECT event_id, arg_max(verdict, review) AS verdict FROM {MATCHES} GROUP BY event_id
)"""
"""One row per current event that has a verdict: ``event_id, verdict``."""
