"""Figures of a telemetry source and of its events."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from phm_platform.report.charts import (
    BLUE,
    INK,
    ORANGE,
    VERMILION,
    Chart,
    Spec,
    named_rows,
)
from phm_platform.report.decimation import decimate
from phm_platform.report.queries import Data, Row, Rows

_ROW = "Row of the file"
_MOST_SHADED = 40
_MOST_CHANNELS = 3
_MOST_POINTS = 2000
_DECADES_BELOW = 2
_CURVES = (("Expected from healthy data", ORANGE, 2.5), ("Recorded", BLUE, 1.5))


def scores(data: Data) -> Spec | None:
    """The score of each row, for the files that have the strongest events."""
    by_file, events = data["scores"].by("source_file"), data["events"].by("source_file")
    if not by_file:
        return None
    chart = Chart([200 if len(by_file) < 3 else 110] * len(by_file), _ROW, share_x=False)
    threshold = data["model"].first.threshold
    for name, rows in by_file.items():
        panel = chart.panel(f"Score of {name}", y={"type": "log", "dtick": 1})
        kept = decimate(rows["score"], _MOST_POINTS)
        floor = (threshold or np.nanmax(rows["score"]) or 1) / 10**_DECADES_BELOW
        x, y = rows["row_index"][kept], np.maximum(rows["score"][kept], floor)
        panel.line(x, y, INK, width=1, hoverinfo="x+y")
        level = [max(threshold, floor)] * 2
        panel.line(x[[0, -1]], level, VERMILION, "Alarm threshold", width=1, dash="dash")
        own = events.get(name, rows.head(0))
        for event in own.head(_MOST_SHADED):
            panel.span(event.start_row, event.end_row, VERMILION)
        if len(own):
            hover = (f"{event.event_id}\n{', '.join(event.channels)}" for event in own)
            peaks = own["peak_row"], own["peak_score"]
            panel.dots(*peaks, VERMILION, "Event", size=9, symbol="triangle-down", hover=hover)
    return chart.figure()


def event_signals(data: Data, event: Row) -> Spec | None:
    """What the channels at fault recorded around an event, against their reconstruction."""
    signals = data["signals"].where("event_id", event.event_id).by("channel")
    names = [name for name in event.channels if name in signals][:_MOST_CHANNELS]
    if not names:
        return None
    chart = Chart([260 // len(names) + 30] * len(names), _ROW)
    for name in names:
        rows = signals[name]
        curves, axis = _curves(rows)
        panel = chart.panel(name, y=axis)
        for values, (title, colour, width) in zip(curves, _CURVES, strict=True):
            if np.isfinite(values).any():
                kept = decimate(values, _MOST_POINTS)
                panel.line(rows["row_index"][kept], values[kept], colour, title, width=width)
        panel.span(event.start_row - 0.5, event.end_row - 0.5, VERMILION, "Event")
    return chart.figure()


def _curves(rows: Rows) -> tuple[list[NDArray[Any]], Spec]:
    """The expected and the recorded curve, and the axis that names a discrete channel's states."""
    texts = rows["expected_state"], rows["state"]
    states = sorted({*texts[0], *texts[1]} - {None}, key=lambda state: (len(state), state))
    if not states:
        return [rows["expected_value"], rows["value"]], {}
    codes = {state: float(code) for code, state in enumerate(states)}
    curves = [np.array([codes.get(state, np.nan) for state in each]) for each in texts]
    return curves, named_rows(states) | {"range": [-0.4, len(states) - 0.6]}
