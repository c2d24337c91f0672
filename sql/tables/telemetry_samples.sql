-- A stored row is a whole channel of one file.
SELECT
    source,
    source_file,
    is_healthy,
    channel,
    row_index,
    CASE WHEN NOT isnan(t_s) THEN t_s END AS t_s,
    CASE WHEN NOT isnan(value) THEN value END AS value,
    states[try_cast(value AS BIGINT) + 1] AS text
FROM (
    SELECT
        source, source_file, is_healthy, channel, states,
        unnest("values") AS value,
        unnest(t_s) AS t_s,
        unnest(range(len("values"))) AS row_index
    FROM stored
)
