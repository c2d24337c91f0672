-- For each alarm, the engine's next recorded event and the cycles of warning that it had.
SELECT
    alarm.engine_id,
    alarm.first_cycle,
    alarm.diagnosis,
    event.kind AS next_event,
    event.cycle - alarm.first_cycle AS warning_cycles
FROM alarm_episodes AS alarm
ASOF LEFT JOIN events AS event
    ON alarm.engine_id = event.engine_id AND alarm.first_cycle <= event.cycle
ORDER BY alarm.engine_id, alarm.first_cycle;
