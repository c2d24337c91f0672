-- Format 2.

-- What had been said before there were alerts, so that none of it is announced again.
CREATE TABLE bookkeeping.released_alarms AS
SELECT
    a.engine_id, a.onset_cycle, a.first_cycle, a.last_cycle, a.diagnosis,
    min(c.flown_at) AS onset_at,
    min(c.flown_at) FILTER (c.cycle = a.first_cycle) AS first_at,
    max(c.flown_at) AS last_at
FROM alarm_episodes AS a
LEFT JOIN engine_cycles AS c
    ON c.engine_id = a.engine_id
    AND c.cycle BETWEEN least(a.onset_cycle, a.first_cycle) AND a.last_cycle
GROUP BY a.engine_id, a.onset_cycle, a.first_cycle, a.last_cycle, a.diagnosis;

CREATE TABLE bookkeeping.released_subjects AS
SELECT
    engine_id AS subject, NULL::VARCHAR AS source_file,
    max(cycle) AS last_cycle, max(flown_at) AS last_at
FROM engine_cycles GROUP BY ALL
UNION ALL
SELECT DISTINCT source, source_file, NULL, NULL FROM telemetry_summaries;

-- A verdict follows its date when cycles are renumbered.
ALTER TABLE engine_reviews ADD COLUMN IF NOT EXISTS flown_at TIMESTAMP;
UPDATE engine_reviews AS given SET flown_at = flown.flown_at
FROM engine_cycles AS flown
WHERE flown.engine_id = given.engine_id
    AND coalesce(flown.flight_id = given.flight_id, flown.cycle = given.cycle);

-- A file is deleted only once the store has recorded that it was superseded.
CREATE TABLE bookkeeping.superseded_files (
    path VARCHAR NOT NULL,
    superseded_at DOUBLE NOT NULL -- seconds since 1970
);
