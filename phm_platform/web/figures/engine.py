"""Any variables of an engine over its flights, beside its sisters and the fleet."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from phm_platform.client.editions import Edition
from phm_platform.report.charts import BLUE, GREEN, GREY, ORANGE, VERMILION, Chart, Panel, Spec
from phm_platform.report.decimation import decimate
from phm_platform.report.naming import short_id
from phm_platform.report.queries import Rows
from phm_platform.report.wording import Quantity, quantity

_MOST_POINTS = 3000
_BAND_STEPS = 60
_LEAST_FLEET = 3

_VARIABLES = """
    SELECT *, variable IN (
        SELECT variable FROM residuals WHERE engine_id = $1 AND corrected IS NOT NULL
    ) AS is_corrected
    FROM snapshot_variables WHERE engine_id = $1 AND role IN ('engine', 'context', 'use')
    ORDER BY role <> 'engine', quantity IS DISTINCT FROM 'egt_degc', system <> 'gas_path', variable
"""
# `flown` places each cycle on the axis, and `readings` gives one variable there.
_FLOWN = "flown AS (SELECT *, {x}::DOUBLE AS x FROM engine_cycles)"
_READINGS = """
    WITH {flown}, readings AS (
        SELECT engine_id, aircraft, x, {value} AS y FROM {table} JOIN flown USING (engine_id, cycle)
        WHERE variable = $2 AND x IS NOT NULL AND y IS NOT NULL
    ), own AS (FROM readings WHERE engine_id = $1)
"""
_SISTERS = """
    SELECT readings.* FROM readings SEMI JOIN (
        SELECT aircraft, min(x) AS first_x, max(x) AS last_x FROM own GROUP BY ALL
    ) AS span ON readings.aircraft = span.aircraft AND x BETWEEN first_x AND last_x
    WHERE engine_id <> $1 ORDER BY x
"""
_FLEET = f"""
    SELECT avg(x) AS x, quantile_cont(y, 0.1) AS low, quantile_cont(y, 0.9) AS high
    FROM readings, (SELECT min(x) AS first_x, max(x) AS last_x FROM own)
    WHERE x BETWEEN first_x AND last_x AND engine_id <> $1
    GROUP BY round({_BAND_STEPS} * (x - first_x) / (last_x - first_x + 1))
    HAVING count(DISTINCT engine_id) >= {_LEAST_FLEET} ORDER BY 1
"""
_HISTORY = """
    WITH {flown}
    SELECT min(x) AS x, max(x) AS end_x FROM alarm_episodes AS a JOIN flown
        ON a.engine_id = flown.engine_id AND cycle BETWEEN first_cycle AND last_cycle
    WHERE a.engine_id = $1 GROUP BY episode HAVING count(x) > 0
    UNION ALL
    SELECT coalesce({occurred}, x), NULL FROM events LEFT JOIN flown USING (engine_id, cycle)
    WHERE engine_id = $1 AND coalesce({occurred}, x) IS NOT NULL
"""


class Variable(NamedTuple):
    name: str
    quantity: Quantity
    is_corrected: bool


def variables_of(edition: Edition, engine_id: str) -> dict[str, Variable]:
    """EGT first, then the rest of the engine's, then the flight conditions."""
    variables = {}
    for row in edition.rows(_VARIABLES, engine_id):
        shown = quantity(row.variable, edition.units)
        if shown.is_users:
            shown = Quantity(
                row.label, (row.unit or "").replace("deg", "°"), is_users=row.label == row.variable
            )
        if row.role == "engine" and not row.is_corrected:
            shown = shown._replace(name=f"{shown.name}, as read")
        variables[row.variable] = Variable(row.variable, shown, row.is_corrected)
    return variables


def is_dated(edition: Edition, engine_id: str) -> bool:
    query = "FROM engine_cycles WHERE engine_id = ? AND flown_at IS NOT NULL LIMIT 1"
    return bool(edition.rows(query, engine_id))


def engine_figure(
    edition: Edition, engine_id: str, variables: Sequence[Variable], beside: Collection[str]
) -> Spec | None:
    """A panel for each variable. `beside` may hold "sister" and "fleet"."""
    if not variables:
        return None
    dated = is_dated(edition, engine_id)
    flown = _FLOWN.format(x="epoch_ms(flown_at)" if dated else "cycle")
    occurred = "epoch_ms(occurred_at)" if dated else "NULL"
    history = edition.rows(_HISTORY.format(flown=flown, occurred=occurred), engine_id)
    heights = [max(400 // len(variables), 140)] * len(variables)
    chart = Chart(heights, "Date (UTC)" if dated else "Cycle")
    axis = {"type": "date", "hoverformat": "%Y-%m-%d %H:%M"} if dated else {}
    for variable in variables:
        table, value = (
            ("residuals", "corrected") if variable.is_corrected else ("snapshots", "value")
        )
        readings = _READINGS.format(flown=flown, table=table, value=value)
        key, shown = (engine_id, variable.name), variable.quantity
        panel = chart.panel(shown.title, x=axis, y={"fixedrange": True})
        if "fleet" in beside and (band := edition.rows(readings + _FLEET, *key)):
            panel.band(
                band["x"], shown.level(band["low"]), shown.level(band["high"]), GREY, "Fleet"
            )
        if "sister" in beside and (sisters := edition.rows(readings + _SISTERS, *key)):
            _dots(
                panel,
                sisters,
                shown,
                ORANGE,
                f"Sister: {', '.join(map(short_id, sisters.by('engine_id')))}",
            )
        _dots(
            panel,
            edition.rows(readings + "FROM own ORDER BY x", *key),
            shown,
            BLUE,
            short_id(engine_id),
        )
        for mark in history:
            if mark.end_x is None:
                panel.upright(mark.x, GREEN, "Work done")
            else:
                panel.span(mark.x, mark.end_x, VERMILION, "In alarm")
    return chart.figure()


def _dots(panel: Panel, rows: Rows, shown: Quantity, colour: str, name: str) -> None:
    kept = decimate(rows["y"], _MOST_POINTS)
    size = 3.5 if len(kept) > 100 else 7
    panel.dots(rows["x"][kept], shown.level(rows["y"][kept]), colour, name, size=size, opacity=0.8)
