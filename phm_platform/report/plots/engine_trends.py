"""An engine's EGT margin and corrected trends, against dates where it has them."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from phm_platform.report.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Chart,
    Panel,
    Spec,
)
from phm_platform.report.decimation import decimate
from phm_platform.report.naming import Namer, shortened
from phm_platform.report.queries import Data, Rows
from phm_platform.report.units import units_of
from phm_platform.report.wording import quantity

Floats = NDArray[np.float64]

_MOST_POINTS = 800
_MOST_PANELS = 24
_SMOOTHING = 15
_SISTER_DASHES = ("solid", "dash", "dot")
_FEW_POINTS = 40
_MARGINS = "margin_degc", "smoothed_margin_degc"
_HOT_DAY = "hot_day_egt_degc", "smoothed_egt_degc"
_EVENTS = {"removal": ("Shop visit", INK), "wash": ("Wash", GREEN), "repair": ("Repair", PURPLE)}


class _Axis:
    """Where an engine's cycles lie: on dates if all have one, else on their numbers."""

    def __init__(self, data: Data) -> None:
        self._cycles, times = data["cycles"]["cycle"], data["cycles"]["time_ms"]
        self.is_dated = bool(len(times) and np.isfinite(times).all())
        self._times = times if self.is_dated else self._cycles
        self.title = "Date (UTC)" if self.is_dated else "Cycle"
        self.spec: Spec = {"type": "date", "hoverformat": "%Y-%m-%d"} if self.is_dated else {}
        if self.is_dated:  # Plotly's own ticks take two lines
            n_days = np.ptp(times) / 86_400_000
            form = "%d %b %H:%M" if n_days < 5 else "%d %b" if n_days < 120 else "%b '%y"
            self.spec |= {"tickformat": form, "tickangle": 0}
        elif len(times) < 8:
            self.spec["dtick"] = 1

    def __call__(self, cycles: ArrayLike) -> Floats:
        return np.interp(np.asarray(cycles, dtype=float), self._cycles, self._times)


def margin(data: Data) -> Spec | None:
    """The hot-day EGT margin, or without a redline that EGT, with the sisters' and the outlook."""
    rows = data["margins"]
    if len(rows) < 2:
        return None
    axis, egt = _Axis(data), quantity("egt_degc", units_of(data))
    is_margin = rows.has("margin_degc")
    show = egt.change if is_margin else egt.level
    single, smooth = _MARGINS if is_margin else _HOT_DAY
    chart = Chart([230], axis.title)
    title = "EGT margin" if is_margin else "Take-off EGT"
    panel = chart.panel(f"{title} on a hot day ({egt.unit})", x=axis.spec)
    x = axis(rows["cycle"])
    _draw_flights(panel, x, show(rows[single]), show(rows[smooth]))
    _draw_sisters(panel, axis, data["sister_margins"], smooth, show)
    now = rows.last
    if is_margin and now.smoothed_margin_degc < 2 * np.ptp(rows[single]):
        panel.level(0, VERMILION, "Redline")
    if is_margin and now.cycles_to_zero:
        # The outlook goes no further ahead than half the history, which it would otherwise crush.
        ahead = min(now.cycles_to_zero, np.ptp(rows["cycle"]) / 2)
        end = x[-1] + ahead * np.ptp(x) / np.ptp(rows["cycle"])
        levels = now.smoothed_margin_degc * np.array([1, 1 - ahead / now.cycles_to_zero])
        panel.line([x[-1], end], show(levels), BLUE, "Outlook", dash="dot")
    _mark_history(panel, axis, data, "gas_path")
    return chart.figure()


def corrected_trends(data: Data, name: Namer) -> Spec | None:
    """Each engine variable in the fleet's average conditions, those in alarm first."""
    return _trends(data, data["residuals"], "corrected", name)


def readings(data: Data, name: Namer) -> Spec | None:
    """The snapshots as on a standard day, for an engine too new to have a model."""
    return _trends(data, data["readings"], "value", name)


def _trends(data: Data, rows: Rows, column: str, name: Namer) -> Spec | None:
    if not len(rows) or not np.ptp(rows["cycle"]):
        return None
    series, axis = rows.by("variable"), _Axis(data)
    systems = {row.variable: row.system for row in data["variables"]}
    blamed = [v for episode in data["episodes"] if episode.is_open for v in episode.variables]
    order = [v for v in dict.fromkeys([*blamed, *systems, *series]) if v in series][:_MOST_PANELS]
    chart = Chart.grid(len(order), 2, 115, axis.title)
    for variable in order:
        own, shown = series[variable], name(variable)
        values = shown.level(own[column])
        sisters = data["sister_trends"].where("variable", variable)
        x_axis = axis.spec | ({"matches": "x"} if variable != order[0] else {})
        y_axis = _without_wild(values, shown.level(sisters["corrected"]))
        panel = chart.panel(shown.title, x=x_axis, y=y_axis)
        _draw_flights(panel, axis(own["cycle"]), values, _running_median(values))
        _draw_sisters(panel, axis, sisters, "corrected", shown.level)
        _mark_history(panel, axis, data, systems.get(variable))
    return chart.figure()


def _draw_flights(panel: Panel, x: Floats, values: Floats, smoothed: Floats) -> None:
    if len(x) < _FEW_POINTS:
        panel.dots(x, values, BLUE, "One flight", size=6, hoverinfo="x+y")
        return
    kept = decimate(values, _MOST_POINTS)
    panel.dots(x[kept], values[kept], SKY, "One flight", size=3, hoverinfo="x+y")
    every = slice((len(x) - 1) % (step := len(x) // 200 + 1), None, step)
    panel.line(*_broken_at_gaps(x[every], smoothed[every]), BLUE, "Its trend", width=2)


def _draw_sisters(
    panel: Panel, axis: _Axis, rows: Rows, column: str, show: Callable[[Floats], Floats]
) -> None:
    sisters = rows.by("sister_id").items() if axis.is_dated else ()
    for (sister_id, own), dash in zip(sisters, _SISTER_DASHES, strict=False):
        x, y = _broken_at_gaps(own["time_ms"], show(own[column]))
        name = "Sister" if len(sisters) == 1 else f"Sister {shortened(sister_id)}"
        panel.line(x, y, GREY, name, dash=dash)


def _broken_at_gaps(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """A line does not bridge a time in which nothing was flown."""
    steps = np.diff(x)
    usual = np.median(steps) if len(x) > 20 else 0
    gaps = np.flatnonzero((steps > 12 * usual) & (usual > 0)) + 1
    return np.insert(x, gaps, x[gaps]), np.insert(y, gaps, np.nan)


def _running_median(values: Floats) -> Floats:
    windows = sliding_window_view(np.pad(values, _SMOOTHING // 2, "symmetric"), _SMOOTHING)
    return np.sort(windows)[:, _SMOOTHING // 2]


def _without_wild(values: Floats, sisters: Floats) -> Spec:
    """A range of y that holds the trends, if a few wild reports would flatten them."""
    if len(values) < _FEW_POINTS:
        return {}
    trend = np.r_[_running_median(values), sisters]
    reach = 5 * np.nanmedian(np.abs(np.diff(values)))
    low, high = np.nanmin(trend) - reach, np.nanmax(trend) + reach
    return {"range": [low, high]} if np.nanmax(values) - np.nanmin(values) > high - low > 0 else {}


def _mark_history(panel: Panel, axis: _Axis, data: Data, system: str | None) -> None:
    """The alarms of a system, and the events that touched it or are findings."""
    for episode in data["episodes"]:
        if episode.system in (system, None):
            cycles = episode.onset_cycle, episode.first_cycle - 0.5, episode.last_cycle + 0.5
            onset, first, last = axis(cycles)
            panel.span(first, last, VERMILION, "In alarm")
            panel.upright(onset, ORANGE, "Onset")
    for event in data["events"]:
        if (
            event.cycle is not None
            and event.kind != "other"
            and system in (event.systems or [system])
        ):
            label, colour = _EVENTS.get(event.kind, ("Finding", VERMILION))
            panel.upright(float(axis(event.cycle - 0.5)), colour, label, "solid")
    found = {row.cycle for row in data["recoveries"] if row.event is None and row.system == system}
    for cycle in sorted(found):
        panel.upright(float(axis(cycle - 0.5)), GREEN, "Recovery", "dot")
