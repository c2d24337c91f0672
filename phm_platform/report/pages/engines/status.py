"""Where an engine stands now, as the fleet page and its own page both say it."""

from phm_platform.display import counted
from phm_platform.report.blocks import Cell, Tone
from phm_platform.report.queries import Row
from phm_platform.report.wording import dated_cycle, describe_alarm, quantity, sentence

STATUS = """
WITH engines AS (
    SELECT engine_id, min(cycle) AS earliest_cycle, max(cycle) AS cycle, count(cycle) AS n_cycles,
        max(flown_at) AS flown_at, bool_or(ran_to_failure) AS has_failed
    FROM engine_cycles FULL JOIN (SELECT DISTINCT engine_id FROM flight_engines) USING (engine_id)
    GROUP BY engine_id
), mounts AS (
    SELECT DISTINCT ON (engine_id) engine_id, aircraft_id, position
    FROM flight_engines JOIN flights USING (flight_id) ORDER BY started_at DESC, flight_id DESC
), alarms AS (
    SELECT a.* EXCLUDE (diagnosis), c.flown_at AS onset_at
    FROM alarm_episodes AS a
    LEFT JOIN engine_cycles AS c ON c.engine_id = a.engine_id AND c.cycle = a.onset_cycle
    QUALIFY episode = max(episode) OVER (PARTITION BY a.engine_id)
), ends AS (
    SELECT DISTINCT ON (engine_id) * EXCLUDE (cycle) FROM (
        SELECT remaining_life.*, horizon_cycles FROM remaining_life JOIN life_models USING (module)
        UNION ALL BY NAME
        SELECT engine_id, cycle, variable, limit_value, status = 'reached' AS is_reached,
            cycles_left, cycles_left_low, cycles_left_high
        FROM time_to_limit WHERE cycles_left IS NOT NULL
    ) SEMI JOIN engines USING (engine_id, cycle)
    ORDER BY cycles_left_low, variable, limit_value
)
SELECT * EXCLUDE (flight_id, probability, mahalanobis, attention_cycles),
    coalesce(cycles_left_low <= attention_cycles, false) AS is_near_end,
    CASE WHEN has_failed THEN 5 WHEN is_open AND is_near_end THEN 0 WHEN is_near_end THEN 1
        WHEN is_open THEN 2 WHEN score IS NOT NULL THEN 3 ELSE 4 END AS urgency
FROM engines
LEFT JOIN engine_health USING (engine_id, cycle)
LEFT JOIN mounts USING (engine_id)
LEFT JOIN alarms USING (engine_id)
LEFT JOIN ends USING (engine_id)
CROSS JOIN options
"""
BY_URGENCY = "urgency, if(urgency < 2, cycles_left, 0), score DESC, engine_id"

_BADGES: tuple[tuple[str, Tone], ...] = (
    ("Alarm, near its end", "alarm"),
    ("Near its end", "alarm"),
    ("Alarm", "alarm"),
    ("No alarm", "good"),
    ("Not judged yet", "quiet"),
    ("Ran to failure", "quiet"),
)


def needs_attention(engine: Row) -> bool:
    return _BADGES[engine.urgency][1] == "alarm"


def badge(engine: Row) -> Cell:
    text, tone = _BADGES[engine.urgency]
    if engine.variable is not None:
        text = text.replace("its end", "a limit")
    return Cell(text, engine.urgency, tone=tone)


def explain(engine: Row) -> str:
    """Why it has its status; empty if there is nothing to add to that."""
    parts = []
    if engine.is_open:
        parts.append(describe_alarm(engine))
    elif engine.episode:
        parts.append(f"Its last alarm ended at cycle {engine.last_cycle}.")
    if not engine.is_open and engine.diagnosis not in (None, "healthy", "insufficient history"):
        parts.append(f"{sentence(engine.diagnosis)}.")
    if engine.variable is not None and needs_attention(engine):
        limited = quantity(engine.variable)
        verb = "has reached" if engine.is_reached else "is heading for"
        parts.append(f"{limited.heading} {verb} its limit of {limited.amount(engine.limit_value)}.")
    elif engine.is_near_end:
        parts.append(f"It may fail within {counted(round(engine.cycles_left_high), 'cycle')}.")
    return " ".join(parts)


def onset(engine: Row) -> Cell | None:
    if not engine.is_open:
        return None
    return Cell(dated_cycle(engine.onset_cycle, engine.onset_at), engine.onset_cycle)


def cycles_left(engine: Row) -> tuple[str, str]:
    """Such as "99" and "90 to 108". The life model cannot see beyond its horizon."""

    def capped(cycles: float | None) -> str:
        if cycles is None:
            return "never"
        is_capped = engine.horizon_cycles and round(cycles) >= engine.horizon_cycles
        return f"{cycles:,.0f}{'+' if is_capped else ''}"

    interval = f"{capped(engine.cycles_left_low)} to {capped(engine.cycles_left_high)}"
    return capped(engine.cycles_left), interval
