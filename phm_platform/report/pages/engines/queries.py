"""The rows that an engine's page is drawn from."""

from functools import partial

from phm_platform.report import naming
from phm_platform.report.alerts import ENGINE_ALERTS
from phm_platform.report.pages import usage
from phm_platform.report.pages.engines import status
from phm_platform.report.pages.flights import engine_record
from phm_platform.report.queries import Query

_own = partial(Query, key="engine_id")

# The cycles that the other engines of its latest aircraft flew on it, in up to 80 groups.
_SISTERS = """
    WITH mounts AS (
        SELECT engine_id, arg_max(aircraft, cycle) AS aircraft, min(flown_at) AS first_at
        FROM engine_cycles GROUP BY engine_id
    ), flown AS (
        SELECT mounts.engine_id, other.engine_id AS sister_id, other.cycle, other.flown_at,
            ntile(80) OVER (PARTITION BY mounts.engine_id, other.engine_id ORDER BY cycle) AS part
        FROM mounts JOIN engine_cycles AS other USING (aircraft)
        WHERE other.engine_id <> mounts.engine_id AND flown_at >= first_at
    )
    SELECT flown.engine_id, sister_id, {keys} median(epoch_ms(flown_at)) AS time_ms, {medians}
    FROM flown JOIN {table} AS own ON own.engine_id = sister_id AND own.cycle = flown.cycle
    GROUP BY flown.engine_id, sister_id, {keys} part
""".format

# Theta and delta are the air's temperature and pressure at the inlet, over the standard day's.
_READINGS = """
    WITH known AS (
        SELECT engine_id, cycle, variable, v.regime, v.role, quantity, unit_scale, unit_offset,
            value, value * coalesce(unit_scale, 1) + coalesce(unit_offset, 0) AS canonical
        FROM snapshots LEFT JOIN snapshot_variables AS v USING (engine_id, variable)
        WHERE engine_id NOT IN (SELECT DISTINCT engine_id FROM residuals)
    ), air AS (
        SELECT engine_id, cycle, regime,
            greatest(273.15 + coalesce(
                max(canonical) FILTER (quantity = 'tat_degc'),
                max(canonical) FILTER (quantity = 'sat_degc'),
                15
            ), 100) / 288.15 AS theta,
            abs(1 - 6.8756e-6 * max(canonical) FILTER (quantity = 'altitude_ft')) ** 5.256
                * (1 + 0.2 * coalesce(max(canonical) FILTER (quantity = 'mach'), 0) ** 2) ** 3.5
                AS delta
        FROM known GROUP BY ALL
        HAVING bool_or(quantity IN ('n1_pct', 'n2_pct', 'epr'))
            AND bool_or(quantity IN ('tat_degc', 'sat_degc'))
    )
    SELECT engine_id, variable, cycle, coalesce(CASE
        WHEN quantity IN ('egt_degc', 't3_degc', 't25_degc', 't5_degc')
            THEN ((canonical + 273.15) / theta - 273.15 - unit_offset) / unit_scale
        WHEN quantity IN ('n2_pct', 'n3_pct') THEN value / sqrt(theta)
        WHEN quantity = 'fuel_flow_kg_h' THEN value / (delta * sqrt(theta))
    END, value) AS value, value AS measured, theta IS NOT NULL AS is_corrected
    FROM known LEFT JOIN air USING (engine_id, cycle, regime)
    WHERE role = 'engine' AND regime IS DISTINCT FROM 'flight'
"""

QUERIES = {
    **engine_record.QUERIES,
    **usage.QUERIES,
    **naming.QUERIES,
    "alerts": ENGINE_ALERTS,
    "status": _own(status.STATUS, "engine_id"),
    "cycles": _own(
        "SELECT engine_id, cycle, epoch_ms(flown_at)::DOUBLE AS time_ms FROM engine_cycles"
    ),
    "variables": _own(
        "FROM snapshot_variables WHERE role = 'engine'",
        "engine_id, list_position(['gas_path', 'vibration', 'oil'], system), "
        "quantity IS DISTINCT FROM 'egt_degc', quantity, variable DESC",
    ),
    "margins": _own("FROM egt_margins"),
    "sister_margins": _own(
        _SISTERS(
            table="egt_margins",
            keys="",
            medians="median(margin_degc) AS smoothed_margin_degc, "
            "median(hot_day_egt_degc) AS smoothed_egt_degc",
        )
    ),
    "residuals": _own("""
        SELECT engine_id, variable, cycle, corrected, residual, departure, noise_sd
        FROM residuals JOIN normalised_variables USING (variable)"""),
    "sister_trends": _own(
        _SISTERS(table="residuals", keys="variable,", medians="median(corrected) AS corrected")
    ),
    "readings": _own(_READINGS),
    "episodes": _own(
        """SELECT a.*, c.flight_id, c.flown_at, c.flight_id IN (FROM drawn) AS has_page,
            onset.flown_at AS onset_at, until.flown_at AS last_at
        FROM alarm_episodes AS a
        LEFT JOIN engine_cycles AS c ON c.engine_id = a.engine_id AND c.cycle = a.first_cycle
        LEFT JOIN engine_cycles AS onset
            ON onset.engine_id = a.engine_id AND onset.cycle = a.onset_cycle
        LEFT JOIN engine_cycles AS until
            ON until.engine_id = a.engine_id AND until.cycle = a.last_cycle""",
        "engine_id, episode",
    ),
    "recoveries": _own(
        """SELECT recoveries.*, flown_at, system, quantity FROM recoveries
        LEFT JOIN engine_cycles USING (engine_id, cycle)
        LEFT JOIN snapshot_variables USING (engine_id, variable)""",
        "engine_id, cycle DESC, quantity IS DISTINCT FROM 'egt_degc', variable DESC",
    ),
    "terms": _own(
        "FROM alarm_indicators QUALIFY episode = max(episode) OVER (PARTITION BY engine_id)"
    ),
    "health": _own("SELECT engine_id, cycle, score FROM engine_health"),
    "threshold": Query("""
        SELECT value AS threshold FROM health_model_performance
        WHERE measure = 'threshold' AND isfinite(value)"""),
    "life": _own("FROM remaining_life"),
    "life_models": Query("SELECT module, n_engines, horizon_cycles FROM life_models"),
    "limits": _own("FROM time_to_limit"),
    "events": _own("FROM events"),
    "reviews": _own("FROM engine_reviews", "review"),
    "set_aside": _own("SELECT engine_id, count(*) AS n_reports FROM set_aside_reports GROUP BY 1"),
    "flights": _own(
        """SELECT engine_id, flight_id, cycle, started_at, duration_s, kind,
            alarm, s.score, is_unusual, flight_id IN (FROM drawn) AS has_page
        FROM flight_engines JOIN flights USING (flight_id)
        LEFT JOIN engine_cycles USING (engine_id, flight_id)
        LEFT JOIN (SELECT engine_id, cycle, alarm FROM engine_health) USING (engine_id, cycle)
        LEFT JOIN flight_scores AS s USING (engine_id, flight_id)""",
        "engine_id, started_at DESC, cycle DESC, flight_id",
    ),
}
