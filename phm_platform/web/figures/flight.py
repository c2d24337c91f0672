"""Any recorded channels of a flight, at the recorded rate, over any stretch of it."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from phm_platform.client.editions import Edition
from phm_platform.report.charts import (
    BLUE,
    GREY,
    LINE_COLOURS,
    ORANGE,
    VERMILION,
    Chart,
    Panel,
    Spec,
    cycled,
    named_rows,
    plain,
)
from phm_platform.report.decimation import decimate
from phm_platform.report.queries import Row
from phm_platform.report.wording import CHANNELS, Quantity, clock, quantity

_MOST_POINTS = 2400
_DOTTED_POINTS = 200
_MOST_PHASES = 150
_MOST_STATES = 12
_KEPT_CHANNELS = 64
_DASHES = ("solid", "dot", "dash")
_TICKS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200)

_Floats = NDArray[np.float64]
_Recorded = tuple[_Floats, _Floats, list[str]]
_latest: dict[tuple[Path, str, str], _Recorded] = {}


class Window(NamedTuple):
    start_s: float = -math.inf
    end_s: float = math.inf


class Group(NamedTuple):
    """Channels that share a panel: one quantity of every engine and cylinder, or a lone channel."""

    name: str
    quantity: Quantity
    channels: list[Row]
    is_recognised: bool


def groups_of(edition: Edition, flight_id: str) -> dict[str, Group]:
    """By a quantity's name in `samples`; any other channel by "@" and its recorded name."""
    groups: dict[str, Group] = {}
    for row in edition.rows(
        "SELECT raw.*, engine_id FROM raw_channels AS raw LEFT JOIN flight_engines "
        "USING (flight_id, position) WHERE flight_id = ? ORDER BY position, cylinder, channel",
        flight_id,
    ):
        if is_recognised := row.canonical in CHANNELS and row.scale is not None:
            name, shown = row.canonical, quantity(row.canonical, edition.units)
        else:
            name, shown = f"@{row.channel}", Quantity(row.channel, row.unit or "", is_users=True)
        groups.setdefault(name, Group(name, shown, [], is_recognised)).channels.append(row)
    order = {name: place for place, name in enumerate(CHANNELS)}
    return dict(sorted(groups.items(), key=lambda item: (order.get(item[0], math.inf), item[0])))


def flight_figure(
    edition: Edition, flight_id: str, groups: Sequence[Group], window: Window, engine_id: str = ""
) -> Spec | None:
    """A panel for each group. The rises and falls that are shaded are those of `engine_id`."""
    if not groups:
        return None
    duration_s = edition.rows("FROM flights WHERE flight_id = ?", flight_id).first.duration_s
    window = Window(max(window.start_s, 0), min(window.end_s, max(duration_s, 1)))
    chart = Chart([max(420 // len(groups), 130)] * len(groups), "Time into the recording")
    for number, group in enumerate(groups):
        panel = chart.panel(group.quantity.title, x=_time_axis(window), y={"fixedrange": True})
        for channel in group.channels:
            t_s, values, states = _recorded(edition, flight_id, channel.channel)
            if group.is_recognised:
                values = group.quantity.level(channel.scale * values + channel.offset)
            _draw(panel, channel, group, *_within(t_s, values, window))
            if states:
                chart.layout[f"yaxis{panel.suffix}"] |= named_rows(states)
        if number == 0:
            _mark_flight(chart, panel, edition, flight_id, engine_id, window)
        _mark_limits(panel, edition, flight_id, group)
    return chart.figure()


def _recorded(edition: Edition, flight_id: str, channel: str) -> _Recorded:
    """Times, values and the names of any states. The latest are kept, so zooming reads no file."""
    key = edition.copy, flight_id, channel
    if (found := _latest.pop(key, None)) is None:
        rows = edition.rows(
            "SELECT t_s, value, coalesce(text, '') AS text FROM raw_samples "
            "WHERE flight_id = ? AND channel = ?",
            *(flight_id, channel),
        )
        states = {int(each["value"][0]): text for text, each in rows.by("text").items() if text}
        names = [states.get(code, "") for code in range(max(states, default=-1) + 1)]
        found = rows["t_s"], rows["value"], names if len(names) <= _MOST_STATES else []
    _latest[key] = found
    for oldest in list(_latest)[:-_KEPT_CHANNELS]:
        _latest.pop(oldest, None)
    return found


def _within(t_s: _Floats, values: _Floats, window: Window) -> tuple[_Floats, _Floats]:
    start, end = np.searchsorted(t_s, window)
    start = max(start - 1, 0)
    kept = start + decimate(values[start : end + 1], _MOST_POINTS)
    return t_s[kept], values[kept]


def _draw(panel: Panel, channel: Row, group: Group, t_s: _Floats, values: _Floats) -> None:
    has_engines = len({each.position for each in group.channels}) > 1
    engine = f"Engine {channel.engine_id or channel.position}" if channel.position else ""
    name = engine if group.is_recognised else ""
    place, dash = (channel.position or 1) - 1, "solid"
    if channel.cylinder:
        name = (
            f"{engine}, cylinder {channel.cylinder}"
            if has_engines
            else f"Cylinder {channel.cylinder}"
        )
        place, dash = channel.cylinder - 1, cycled(_DASHES, place)
    colour = cycled(LINE_COLOURS, place) if name else GREY
    panel.trace(
        name,
        x=t_s,
        y=values,
        mode="lines+markers" if len(t_s) <= _DOTTED_POINTS else "lines",
        line={"color": colour, "width": 1.3, "dash": dash, "simplify": False},
        marker={"size": 4},
        hovertemplate="%{y:.5~r} at %{x:.3~f} s",
    )


def _time_axis(window: Window) -> Spec:
    """Ticks as clock times; in seconds once only a few of them show."""
    axis: Spec = {"range": list(window)}
    if (span_s := window.end_s - window.start_s) < 4:
        return axis | {"ticksuffix": " s"}
    step = next((step for step in _TICKS_S if span_s / step <= 6), 3600 * math.ceil(span_s / 21600))
    ticks = range(math.ceil(window.start_s / step) * step, int(window.end_s) + 1, step)
    return axis | {"tickvals": list(ticks), "ticktext": [clock(tick) for tick in ticks]}


def _mark_flight(
    chart: Chart, panel: Panel, edition: Edition, flight_id: str, engine_id: str, window: Window
) -> None:
    inside = "flight_id = $1 AND end_s >= $2 AND start_s <= $3"
    phases = edition.rows(
        f"SELECT start_s, end_s, kind FROM phases WHERE {inside} AND engine_id = $4 "
        f"AND kind <> 'S' ORDER BY abs(delta) DESC LIMIT {_MOST_PHASES}",
        *(flight_id, *window, engine_id),
    )
    for phase in phases:
        colour, name = (ORANGE, "Power up") if phase.kind == "A" else (BLUE, "Power down")
        panel.span(phase.start_s, phase.end_s, colour, name)
    events = edition.rows(
        f"SELECT name, start_s FROM flight_events WHERE {inside} AND $4 IN ('', engine_id) "
        "ORDER BY start_s, name",
        *(flight_id, *window, engine_id),
    )
    for event in events:
        place = {"x": max(event.start_s, window.start_s), "y": 1, "yref": "y domain"}
        look = {"textangle": -90, "xanchor": "right", "yanchor": "top", "showarrow": False}
        label = {"text": plain(event.name), "font": {"size": 11}, "bgcolor": "#ffffffb0"}
        chart.layout["annotations"].append(place | look | label)
        panel.upright(event.start_s, GREY, dash="dot")


def _mark_limits(panel: Panel, edition: Edition, flight_id: str, group: Group) -> None:
    for limit in edition.rows(
        "SELECT DISTINCT rule, limit_value FROM exceedances WHERE flight_id = ? AND channel = ? "
        "ORDER BY ALL",
        *(flight_id, group.name),
    ):
        panel.level(group.quantity.level(limit.limit_value), VERMILION, limit.rule)
