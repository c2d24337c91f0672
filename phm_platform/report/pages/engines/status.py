"""Where an engine stands now, as the fleet page and its own page both say it."""

from phm_platform.display import counted
from phm_platform.report.blocks import Cell, Tone
from phm_platform.report.naming import SYSTEMS, Namer, changes, life_end
from phm_platform.report.queries import Row
from phm_platform.report.wording import dated_cycle, first_few, quantity, sentence

STATUS = """
WITH engines AS (
    SELECT engine_id, min(cycle) AS earliest_cycle, max(cycle) AS cycle, count(cycle) AS n_cycles,
        max(flown_at) AS flown_at, bool_or(ran_to_failure) AS has_failed
    FROM engine_cycles FULL JOIN (SELECT DISTINCT engine_id FROM flight_engines) USING (engine_id)
    GROUP BY engine_id
), mounts AS (
    SELECT DISTINCT ON (engine_id) engine_id, aircraft_id, position FROM (
        SELECT engine_id, aircraft_id, position, started_at, flight_id
        FROM flight_engines JOIN flights USING (flight_id)
        UNION ALL
        SELECT engine_id, arg_max(aircraft, cycle), arg_max(position, cycle), max(flown_at), ''
        FROM engine_cycles WHERE aircraft IS NOT NULL GROUP BY engine_id
    ) ORDER BY started_at DESC, flight_id DESC
), alarms AS (
    SELECT DISTINCT ON (a.engine_id) a.* EXCLUDE (diagnosis), c.flown_at AS onset_at,
        count(*) FILTER (is_open) OVER (PARTITION BY a.engine_id) AS n_open
    FROM alarm_episodes AS a
    LEFT JOIN engine_cycles AS c ON c.engine_id = a.engine_id AND c.cycle = a.onset_cycle
    ORDER BY is_open DESC, is_open AND system = 'gas_path' DESC, episode DESC
), ends AS (
    SELECT DISTINCT ON (engine_id) * EXCLUDE (cycle) FROM (
        (SELECT DISTINCT ON (engine_id, life.module) life.*, horizon_cycles
         FROM remaining_life AS life JOIN life_models ON life.module = life_models.module
         ORDER BY cycle DESC)
        UNION ALL BY NAME
        SELECT engine_id, cycle, variable, limit_value, status = 'reached' AS is_reached,
            cycles_left, cycles_left_low, cycles_left_high
        FROM time_to_limit SEMI JOIN engines USING (engine_id, cycle) WHERE cycles_left IS NOT NULL
    )
    ORDER BY cycles_left_low, variable, limit_value, module
), margins AS (
    SELECT DISTINCT ON (engine_id) engine_id, smoothed_margin_degc AS margin_degc, is_low,
        smoothed_egt_degc AS hot_day_egt_degc, loss_degc_per_1000_cycles, removal_at
    FROM egt_margins ORDER BY cycle DESC
), alerted AS (
    SELECT DISTINCT ON (engine_id) engine_id, origin AS alert_origin, text AS alert_text FROM (
        SELECT engine_id, origin, text, severity, flown_at FROM alerts
        WHERE state IN ('open', 'acknowledged')
        UNION ALL BY NAME
        SELECT engine_id, 'exceedance' AS origin, 'watch' AS severity FROM exceedances
        ANTI JOIN (FROM alerts WHERE origin = 'exceedance') USING (engine_id)
    ) ORDER BY origin <> 'exceedance', origin <> 'event', origin = 'trend',
        severity, flown_at DESC, text
)
SELECT * EXCLUDE (flight_id, probability, mahalanobis, attention_cycles),
    coalesce(cycles_left_low <= attention_cycles, false) AS is_near_end,
    CASE WHEN has_failed THEN 8 WHEN is_open AND is_near_end THEN 0 WHEN is_near_end THEN 1
        WHEN is_open THEN 2 WHEN alert_origin IN ('exceedance', 'event') OR is_low THEN 3
        WHEN alert_origin IS NOT NULL OR engine_id IN (SELECT engine_id FROM observations) THEN 4
        WHEN score IS NOT NULL THEN 5
        WHEN engine_id IN (SELECT engine_id FROM flight_summaries) THEN 6 ELSE 7 END AS urgency
FROM engines
LEFT JOIN engine_health USING (engine_id, cycle)
LEFT JOIN mounts USING (engine_id)
LEFT JOIN alarms USING (engine_id)
LEFT JOIN ends USING (engine_id)
LEFT JOIN margins USING (engine_id)
LEFT JOIN alerted USING (engine_id)
CROSS JOIN options
"""
BY_URGENCY = (
    "urgency, if(urgency < 2, cycles_left, 0), if(urgency = 2, score, 0) DESC, margin_degc, "
    "hot_day_egt_degc DESC, score DESC, engine_id"
)

_BADGES: tuple[tuple[str, Tone], ...] = (
    ("Alarm, near its end", "alarm"),
    ("Near its end", "alarm"),
    ("Alarm", "alarm"),
    ("Low EGT margin", "alarm"),
    ("Worth a look", "watch"),
    ("No alarm", "good"),
    ("Nothing stands out", "quiet"),
    ("Not judged yet", "quiet"),
    ("Ran to failure", "quiet"),
)
_ALERTED = {
    (3, "exceedance"): "Limit exceeded",
    (3, "event"): "Engine event",
    (4, "trend"): "Alert not closed",
    (4, "telemetry"): "Alert not closed",
    (4, "silence"): "No data",
}
_QUIET = {
    3: "Its EGT margin is low.",
    4: "Something in its latest flights stands out: see below.",
    5: "No lasting change is seen in its latest flights.",
    6: "Nothing stands out in its flights. Its trends are judged once more have been flown.",
    7: "Its health is judged once more flights have been flown.",
    8: "Its history ends in a failure, from which remaining life is learnt.",
}


def needs_attention(engine: Row) -> bool:
    return _BADGES[engine.urgency][1] == "alarm"


def badge(engine: Row) -> Cell:
    text, tone = _BADGES[engine.urgency]
    if engine.variable is not None:
        text = text.replace("its end", "a limit")
    text = _ALERTED.get((engine.urgency, engine.alert_origin)) or text
    return Cell(text, engine.urgency, tone=tone)


def explain(engine: Row, name: Namer = quantity) -> str:
    """Why it has its status; empty if there is nothing to add to that."""
    parts = []
    if engine.is_open:
        others = f" Other systems in alarm: {engine.n_open - 1}." if engine.n_open > 1 else ""
        cause = f" Likeliest cause: {engine.signatures[0]}." if engine.signatures else ""
        moved = first_few(changes(engine, name))
        parts.append(f"{SYSTEMS.get(engine.system, 'In')} alarm: {moved}.{cause}{others}")
    if engine.alert_origin not in (None, "trend"):
        parts.append(engine.alert_text or "It has exceeded a limit.")
    elif engine.episode and not engine.is_open and not engine.is_low:
        parts.append(f"Its last alarm ended at cycle {engine.last_cycle:,}.")
    if not engine.is_open and engine.diagnosis not in (None, "healthy", "insufficient history"):
        parts.append(f"{sentence(engine.diagnosis)}.")
    if engine.variable is not None and engine.is_near_end:
        limited = name(engine.variable)
        verb = "has reached" if engine.is_reached else "is heading for"
        parts.append(f"{limited.heading} {verb} its limit of {limited.amount(engine.limit_value)}.")
    elif engine.is_near_end:
        within = counted(round(engine.cycles_left_high), "cycle")
        parts.append(f"{sentence(life_end(engine.module))} may be due within {within}.")
    return " ".join(parts)


def all_quiet(engine: Row) -> str:
    """What to say where `explain` says nothing."""
    return _QUIET.get(engine.urgency, "")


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
