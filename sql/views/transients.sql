CREATE VIEW transients AS
SELECT
    flight_id,
    engine_id,
    phase_index,
    start_s,
    end_s,
    end_s - start_s AS duration_s,
    phases.kind,
    delta,
    flight_modes,
    label,
    phase_classes.name AS class_name
FROM phases
LEFT JOIN phase_classes USING (label)
WHERE phases.kind <> 'S';

COMMENT ON VIEW transients IS
'One row per ascending or descending phase, with the name of its class.';
