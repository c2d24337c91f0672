"""Figures of the whole fleet."""

from phm_platform.report.charts import (
    BLUE,
    INK,
    ORANGE,
    PALE,
    VERMILION,
    Chart,
    Panel,
    Spec,
    joined,
    named_rows,
)
from phm_platform.report.queries import Data, Row

MOST_ENGINES = 20
_ROW_PX = 22


def alarm_history(data: Data) -> Spec | None:
    """A line of cycles for each of the most urgent engines, with its alarms and events."""
    engines = [engine for engine in data["status"] if engine.score is not None or engine.episode]
    rows = {engine.engine_id: row for row, engine in enumerate(engines[:MOST_ENGINES])}
    if not rows:
        return None
    chart = Chart([_ROW_PX * len(rows) + 10], "Cycle (the engine's flights, counted)")
    panel = chart.panel(y=named_rows(list(rows)))
    episodes = [episode for episode in data["episodes"] if episode.engine_id in rows]
    flown = [(e.engine_id, e.earliest_cycle, e.cycle) for e in engines[:MOST_ENGINES]]
    changed = [(e.engine_id, e.onset_cycle, e.first_cycle) for e in episodes]
    in_alarm = [(e.engine_id, e.first_cycle, e.last_cycle) for e in episodes]
    _bars(panel, rows, flown, PALE, "Flown", 3)
    _bars(panel, rows, changed, ORANGE, "Changing, before the alarm", 6)
    _bars(panel, rows, in_alarm, VERMILION, "In alarm", 12)
    if events := [event for event in data["events"] if event.engine_id in rows]:
        x, y = [e.cycle for e in events], [rows[e.engine_id] for e in events]
        hover = (f"{event.kind}, cycle {event.cycle}" for event in events)
        panel.dots(x, y, INK, "Maintenance or finding", size=9, symbol="diamond", hover=hover)
    return chart.figure()


def shortest_lives(data: Data) -> Spec | None:
    """The cycles left, with their interval, of the engines that have the fewest."""
    engines = [engine for engine in data["status"] if engine.cycles_left is not None]
    engines = sorted(engines, key=lambda engine: engine.cycles_left)[:MOST_ENGINES]
    if len(engines) < 2:
        return None
    rows = {engine.engine_id: row for row, engine in enumerate(engines)}
    chart = Chart([_ROW_PX * len(rows) + 10], "Cycles left")
    panel = chart.panel(x={"rangemode": "tozero"}, y=named_rows(list(rows)))
    intervals = [(e.engine_id, e.cycles_left_low, _upper_end(e)) for e in engines]
    _bars(panel, rows, intervals, PALE, "90 % interval", 8, overhang=0)
    hover = (f"{engine.engine_id}: {engine.cycles_left:.0f} cycles" for engine in engines)
    expected = [engine.cycles_left for engine in engines]
    panel.dots(expected, list(rows.values()), BLUE, "Expected", size=10, hover=hover)
    return chart.figure()


def _upper_end(engine: Row) -> float:
    return float(engine.cycles_left if engine.cycles_left_high is None else engine.cycles_left_high)


def _bars(
    panel: Panel,
    rows: dict[str, int],
    bars: list[tuple[str, float, float]],
    colour: str,
    name: str,
    width: int,
    overhang: float = 0.5,
) -> None:
    if bars:
        x = joined([start - overhang, end + overhang] for _, start, end in bars)
        y = joined([rows[engine_id]] * 2 for engine_id, *_ in bars)
        texts = (f"{name}: {start:.0f} to {end:.0f}" for _, start, end in bars for _ in range(3))
        panel.line(x, y, colour, name, width=width, hover=texts)
