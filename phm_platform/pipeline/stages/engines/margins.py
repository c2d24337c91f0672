"""The hot-day take-off EGT margin of each engine, its rate of loss and its removal date."""

from functools import partial

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Arrays
from phm_platform.methods.common.storage import nest, unnest
from phm_platform.methods.prognosis.margins import HotDay, follow_margin, is_low
from phm_platform.pipeline.runner.stage import Result, Task, Work, fleet_stage, keyed_stage
from phm_platform.pipeline.runner.units import ENGINE
from phm_platform.pipeline.stages.engines.normalisation import residuals
from phm_platform.pipeline.stages.engines.residual_frames import count_cycles
from phm_platform.pipeline.stages.engines.snapshots import by_engine, snapshots
from phm_platform.pipeline.stages.engines.take_offs import (
    READINGS,
    Source,
    find_sources,
    read_take_offs,
)
from phm_platform.settings import Settings
from phm_platform.warehouse.tables.engines.prognosis import EgtMargins

_MOST_ENGINES_FITTED = 200
_FURTHEST_DAYS = 30 * 365
_EVENTS = """
    SELECT engine_id, cycle, kind = 'wash' AS is_wash FROM events
    WHERE engine_id IN (SELECT unnest(?)) AND cycle IS NOT NULL AND 'gas_path' IN systems
"""


def _rating(settings: Settings) -> tuple[float, float | None]:
    """The hot day's temperature, and the rated fan speed if the settings give one."""
    is_given = "rated_n1_pct" in settings.summaries.model_fields_set
    return settings.prognosis.hot_day_degc, settings.summaries.rated_n1_pct if is_given else None


@fleet_stage(
    uses=[snapshots], settings=_rating, version=2, fit_size=count_cycles, refit_on=find_sources
)
def average_conditions(work: Work) -> Result:
    """How far the fleet's average take-off is from one at full thrust on a hot day."""
    hot_day_degc, rated_n1_pct = _rating(work.settings)
    engine_ids = ENGINE.keys(work.store)
    sample = engine_ids[:: len(engine_ids) // _MOST_ENGINES_FITTED + 1]
    arrays: Arrays = {}
    for source in find_sources(work.store):
        rows = read_take_offs(work.store, source, sample)
        rows = rows if len(rows) else read_take_offs(work.store, source, engine_ids)
        if len(rows) and not source.is_margin:
            engines = pd.factorize(rows["engine_id"])[0]
            rated = rated_n1_pct if source.is_in_percent else None
            law = HotDay.fit(rows[READINGS].to_numpy(float), engines, hot_day_degc, rated)
            arrays |= nest(f"{source.egt}/", law.to_arrays())
    return Result(model=arrays)


def _stated_redline(settings: Settings) -> float | None:
    """The highest limit on EGT that holds at take-off."""
    on_egt = [
        each for each in settings.limits if (each.channel, each.side) == ("egt_degc", "above")
    ]
    at_take_off = [each.value for each in on_egt if each.when == "takeoff"]
    always = [each.value for each in on_egt if each.when not in ("start", "cruise")]
    return max(at_take_off or always, default=None)


@keyed_stage(
    ENGINE,
    needs=[snapshots, average_conditions],
    uses=[residuals],
    writes=[EgtMargins],
    settings=lambda s: (_stated_redline(s), s.prognosis.upper_limits, s.prognosis.low_margin_degc),
    partitioned=False,
)
def egt_margins(work: Work, engine_ids: list[str]) -> dict[str, Task]:
    """EGT at full thrust on a hot day, its margin to the redline, and when that will be gone."""
    store, tasks = work.store, dict[str, Task]()
    with store.session():
        stored = store.model(average_conditions.name)
        events = by_engine(store.query(_EVENTS, [engine_ids]))
        for source in find_sources(store):
            arrays = unnest(f"{source.egt}/", stored.arrays if stored else {})
            if not arrays and not source.is_margin:
                continue
            law = HotDay.from_arrays(arrays) if arrays else None
            limits = _redline(work.settings, source), work.settings.prognosis.low_margin_degc
            remaining = [key for key in engine_ids if key not in tasks]
            for key, rows in read_take_offs(store, source, remaining).groupby("engine_id"):
                tasks[key] = partial(_follow, rows, events[key], law, *limits)
    return tasks


def _redline(settings: Settings, source: Source) -> float:
    limits = settings.prognosis.upper_limits
    own = limits.get(source.egt, np.nan) * source.scale + source.offset
    known = [
        _stated_redline(settings),
        None if source.is_margin else own,
        limits.get("takeoff_peak_egt_degc", limits.get("takeoff_egt_degc")),
    ]
    return next((each for each in known if each is not None and np.isfinite(each)), np.nan)


def _follow(
    rows: pd.DataFrame, events: pd.DataFrame, law: HotDay | None, redline: float, low: float
) -> Result:
    if law is None:
        margins = rows["egt"].to_numpy()
        hot = redline - margins
    else:
        corrected, readings = rows["corrected"].to_numpy(float), rows[READINGS].to_numpy(float)
        is_modelled = np.isfinite(corrected).any()
        hot = law.of_corrected(corrected, readings) if is_modelled else law.of_readings(readings)
        margins = redline - hot
    # Without a redline there is still a level and a rate: those of a margin to 0 °C.
    has_margin = law is None or np.isfinite(redline)
    series = margins if has_margin else -hot
    if not (known := np.isfinite(series)).any():
        return Result()
    cycles, dates = rows["cycle"].to_numpy()[known], rows["flown_at"].to_numpy()[known]
    restarts, is_wash = events["cycle"].to_numpy(), events["is_wash"].to_numpy(bool)
    days = (dates - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    trend = follow_margin(cycles, days, series[known], restarts[is_wash], restarts[~is_wash])
    table = {
        "cycle": cycles,
        "margin_degc": margins[known],
        "hot_day_egt_degc": hot[known],
        "smoothed_egt_degc": (redline if has_margin else 0) - trend.level,
        "loss_degc_per_1000_cycles": 1000 * trend.loss_per_cycle,
        "is_low": has_margin & is_low(trend.level, low),
    }
    if has_margin:
        days_left = np.where(trend.days_left <= _FURTHEST_DAYS, trend.days_left, np.nan)
        table |= {
            "smoothed_margin_degc": trend.level,
            "cycles_to_zero": trend.cycles_left,
            "cycles_to_zero_low": trend.low,
            "cycles_to_zero_high": trend.high,
            "removal_at": dates + pd.to_timedelta(days_left.round(), "D").to_numpy("m8[us]"),
        }
    return Result({EgtMargins: pd.DataFrame(table)})
