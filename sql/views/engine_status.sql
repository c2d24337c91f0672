CREATE VIEW engine_status AS
WITH latest AS (
    FROM engine_health
    QUALIFY cycle = max(cycle) OVER (PARTITION BY engine_id)
),
nearest_limit AS (
    FROM time_to_limit
    WHERE cycles_left IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY engine_id, cycle ORDER BY cycles_left, variable) = 1
)
SELECT
    latest.engine_id,
    latest.cycle,
    latest.alarm,
    latest.diagnosis,
    episode.onset_cycle,
    life.cycles_left,
    life.cycles_left_low,
    life.cycles_left_high,
    nearest_limit.variable AS limit_variable,
    nearest_limit.cycles_left AS cycles_to_limit
FROM latest
LEFT JOIN (FROM alarm_episodes WHERE is_open) AS episode USING (engine_id)
LEFT JOIN remaining_life AS life USING (engine_id, cycle)
LEFT JOIN nearest_limit USING (engine_id, cycle)
ORDER BY latest.alarm DESC, least(life.cycles_left, nearest_limit.cycles_left), latest.engine_id;

COMMENT ON VIEW engine_status IS
'One row per engine at its latest cycle, most urgent first: its alarm, its life and its nearest limit.';
