CREATE VIEW flight_ranking AS
SELECT
    row_number() OVER (ORDER BY kind = 'ground' AND NOT is_unusual, score DESC, flight_id) AS rank,
    flight_id,
    aircraft_id,
    started_at,
    kind,
    engine_id,
    score,
    is_unusual,
    reason
FROM (
    FROM flight_scores
    QUALIFY row_number() OVER (PARTITION BY flight_id ORDER BY score DESC, engine_id) = 1
)
JOIN flights USING (flight_id)
ORDER BY rank;

COMMENT ON VIEW flight_ranking IS
'One row per flight, most unusual first, with the engine that scored highest. Ground runs come last.';
