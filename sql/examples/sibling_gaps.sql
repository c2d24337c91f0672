-- How much hotter each engine ran than the mean of its aircraft's engines, at high power.
WITH hot AS (
    SELECT flight_id, engine_id, egt_degc - avg(egt_degc) OVER (PARTITION BY flight_id, t_s) AS gap
    FROM samples
    WHERE reference_pct > 80
)
SELECT engine_id, count(DISTINCT flight_id) AS n_flights, round(avg(gap), 1) AS egt_gap_degc
FROM hot
GROUP BY engine_id
ORDER BY egt_gap_degc DESC;
