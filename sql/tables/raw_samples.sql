-- A stored row is a whole channel. Evenly spaced times are kept as a start and a rate.
SELECT
    flight_id,
    channel,
    coalesce(listed_s, start_s + position / rate_hz) AS t_s,
    CASE WHEN NOT isnan(value) THEN value END AS value,
    states[try_cast(value AS BIGINT) + 1] AS text
FROM (
    SELECT
        flight_id, channel, start_s, rate_hz, states,
        unnest("values") AS value,
        unnest(t_s) AS listed_s,
        unnest(range(len("values"))) AS position
    FROM stored
)
