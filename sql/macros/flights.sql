-- One flight's samples, each with its phase: FROM flight_samples('652200111131616')
CREATE MACRO flight_samples(wanted) AS TABLE
SELECT s.*, p.kind, p.label
FROM (FROM samples WHERE flight_id = wanted) AS s
LEFT JOIN phases AS p
    ON p.flight_id = s.flight_id AND p.engine_id = s.engine_id
    AND s.t_s >= p.start_s AND s.t_s < p.end_s
ORDER BY s.engine_id, s.t_s;

-- Seconds from a flight's start as h:mm:ss.
CREATE MACRO clock(t_s) AS
format('{}:{:02d}:{:02d}', floor(t_s / 3600)::INT, floor(t_s / 60)::INT % 60, floor(t_s)::INT % 60);
