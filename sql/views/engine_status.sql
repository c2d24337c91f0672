CREATE VIEW engine_status AS
WITH latest AS (
    FROM engine_health
    QUALIFY cycle = max(cycle) OVER (PARTITION BY engine_id)
),
nearest_limit AS (
    FROM time_to_limit
    WHERE cycles_left IS NOT NULL
    QUALIFY row_number() OVER (PARTITION BY engine_id, cycle ORDER BY cycles_left, variable) = 1
),
nearest_life AS (
    FROM remaining_life
    QUALIFY row_number() OVER (PARTITION BY engine_id ORDER BY cycle DESC, cycles_left, module) = 1
),
margin AS (
    FROM egt_margins
    QUALIFY cycle = max(cycle) OVER (PARTITION BY engine_id)
),
episode AS (
    FROM alarm_episodes
    WHERE is_open
    QUALIFY row_number() OVER (PARTITION BY engine_id ORDER BY peak_score DESC, episode) = 1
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
    nearest_limit.cycles_left AS cycles_to_limit,
    life.module AS life_module,
    margin.smoothed_margin_degc AS egt_margin_degc,
    margin.smoothed_egt_degc AS hot_day_egt_degc,
    date_trunc('day', margin.removal_at)::TIMESTAMP AS removal_at
FROM latest
LEFT JOIN nearest_limit USING (engine_id, cycle)
LEFT JOIN episode USING (engine_id)
LEFT JOIN nearest_life AS life USING (engine_id)
LEFT JOIN margin USING (engine_id)
ORDER BY
    latest.engine_id IN (SELECT engine_id FROM engine_cycles WHERE ran_to_failure),
    latest.alarm DESC,
    least(life.cycles_left, nearest_limit.cycles_left, margin.cycles_to_zero),
    margin.smoothed_egt_degc DESC,
    latest.engine_id;

COMMENT ON VIEW engine_status IS
'One row per engine at its latest cycle, most urgent first and failed ones last: its alarm, life, nearest limit and EGT margin.';
