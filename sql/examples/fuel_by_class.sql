-- Time spent and fuel burnt in each class of phase, over the whole fleet.
SELECT
    label,
    name,
    round(sum(1 / rate_hz) / 3600, 1) AS hours,
    round(sum(fuel_flow_kg_h / rate_hz) / 3600) AS fuel_kg
FROM samples
JOIN flight_engines USING (flight_id, engine_id)
ASOF JOIN phases
    ON samples.flight_id = phases.flight_id
    AND samples.engine_id = phases.engine_id
    AND samples.t_s >= phases.start_s
LEFT JOIN phase_classes USING (label)
WHERE samples.t_s < phases.end_s
GROUP BY label, name
ORDER BY fuel_kg DESC;
