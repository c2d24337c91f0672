"""Finding the take-offs' EGT, air temperature and power, among reports and recordings."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import pandas as pd

from phm_platform.methods.prognosis.margins import correct_speed
from phm_platform.pipeline.stages.engines.residual_frames import of_engines
from phm_platform.warehouse.store import Store

READINGS = ["egt", "air", "power"]

_IS_RECORDED = "SELECT 1 FROM flight_summaries WHERE quantity = 'hot_day_egt_degc' LIMIT 1"
# Reports that name no phase are take-offs unless they come from high, fast or very cold air.
_COLUMNS = """
    FROM snapshot_columns
    WHERE role <> 'ignored' AND (unit_scale IS NOT NULL OR quantity IN ('n1_pct', 'epr'))
        AND (quantity = 'egt_margin_degc' OR regime = 'takeoff' OR is_near_ground)
    ORDER BY regime <> 'takeoff', variable
"""
_own = partial(of_engines, parameter="$engines")
_REPORTED = f"""
    SELECT engine_id, cycle, max(value) FILTER (variable = $egt) AS egt,
        max(value) FILTER (variable = $air) AS air, max(value) FILTER (variable = $power) AS power
    FROM {_own("snapshots")} WHERE variable IN ($egt, $air, $power) GROUP BY ALL
"""
# The key value is the early peak on a 30 °C day; this is that peak on its own day again.
_RECORDED = f"""
    SELECT engine_id, cycle,
        max(value) FILTER (quantity = $air) AS air, max(value) FILTER (quantity = $power) AS power,
        (max(value) FILTER (quantity = $egt) + 273.15) * (air + 273.15) / 303.15 - 273.15 AS egt
    FROM {_own("flight_summaries")} JOIN {_own("engine_cycles")} USING (engine_id, flight_id)
    GROUP BY engine_id, cycle
"""
_TAKE_OFFS = f"""
    SELECT engine_id, cycle, flown_at, egt, air, power, corrected
    FROM ({{}}) JOIN {_own("engine_cycles")} USING (engine_id, cycle)
    LEFT JOIN (FROM {_own("residuals")} WHERE variable = $egt AND $with_corrected)
        USING (engine_id, cycle)
    WHERE egt IS NOT NULL ORDER BY engine_id, cycle
"""


class Source(NamedTuple):
    """The variables that tell of take-offs, with what turns the temperatures into °C."""

    egt: str
    scale: float = 1.0
    offset: float = 0.0
    air: str = ""
    air_scale: float = 1.0
    air_offset: float = 0.0
    power: str = ""
    is_speed: bool = False
    is_in_percent: bool = False
    is_margin: bool = False
    """Whether `egt` is a margin already, as the maker's service works it out."""


_PEAKS = Source(
    "hot_day_egt_degc",
    air="takeoff_air_temp_degc",
    power="takeoff_peak_n1_pct",
    is_speed=True,
    is_in_percent=True,
)


def find_sources(store: Store) -> list[Source]:
    """What margins can be told from, best first."""
    margins, reported = [], []
    for _, own in store.query(_COLUMNS).groupby("regime", sort=False):
        known = {row.quantity: row for row in own[::-1].itertuples()}
        if margin := known.get("egt_margin_degc"):
            margins.append(Source(margin.variable, margin.unit_scale, is_margin=True))
        egt, air = known.get("egt_degc"), known.get("tat_degc") or known.get("sat_degc")
        if egt and air:
            columns = [(each.variable, each.unit_scale, each.unit_offset) for each in (egt, air)]
            source = Source(*columns[0], *columns[1])
            if fan := known.get("n1_pct"):
                is_in_percent = fan.unit_scale == 1
                source = source._replace(
                    power=fan.variable, is_speed=True, is_in_percent=is_in_percent
                )
            elif ratio := known.get("epr"):
                source = source._replace(power=ratio.variable)
            reported.append(source)
    return margins + reported + ([_PEAKS] if store.execute(_IS_RECORDED) else [])


def read_take_offs(store: Store, source: Source, engine_ids: Sequence[str]) -> pd.DataFrame:
    """engine_id, cycle, flown_at, the `READINGS` and `corrected` EGT; temperatures are in °C."""
    names: dict[str, object] = {"egt": source.egt, "air": source.air, "power": source.power}
    names |= {"engines": list(engine_ids), "with_corrected": source != _PEAKS}
    with store.session() as db:
        query = _TAKE_OFFS.format(_RECORDED if source == _PEAKS else _REPORTED)
        rows = db.execute(query, names).df()
    rows[["egt", "corrected"]] = rows[["egt", "corrected"]] * source.scale + source.offset
    rows["air"] = rows["air"] * source.air_scale + source.air_offset
    if source.is_speed:
        rows["power"] = correct_speed(rows["power"].to_numpy(), rows["air"].to_numpy())
    return rows
