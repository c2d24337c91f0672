"""Cut a download into the recorder's power-ups, each of which has a time of its own."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from phm_platform.readers.clock import strays
from phm_platform.readers.dates import DAY_S
from phm_platform.readers.makes import Make
from phm_platform.readers.options import ReadOptions
from phm_platform.readers.results import Floats
from phm_platform.readers.time_axis import tick_s
from phm_platform.readers.time_columns import Clock

_Rows = NDArray[np.intp]

_RUNS_ON_S = 5.0
_SWITCHED_OFF_S = 3600.0
_MOST_RESTARTS_PER_ROW = 0.1


def find_power_ups(
    frame: pd.DataFrame, clocks: Sequence[Clock], make: Make, options: ReadOptions
) -> list[int]:
    """The rows, after the first, at which the recorder started anew.

    The make says so; or a count from power-on restarts, and no other clock runs on across that;
    or the dates span more than a recording may, and have long gaps.
    """
    if make.power_up in frame and pd.api.types.is_numeric_dtype(frame[make.power_up]):
        marks = frame[make.power_up].to_numpy(np.float64)
        is_flag = np.isin(marks[np.isfinite(marks)], (0, 1)).all()
        rows = np.flatnonzero(np.diff(marks == 1) & (marks[1:] == 1)) + 1
        if len(rows := rows if is_flag else _restarts(marks)):
            return rows.tolist()
    counts = [clock for clock in clocks if not clock.is_real] if len(clocks) > 1 else []
    found: set[int] = set()
    for count in counts:
        rows = _restarts(count.seconds + count.origin_s)
        others = [
            (c, max(_RUNS_ON_S, 3 * tick)) for c in clocks if len(rows) and (tick := tick_s(c))
        ]
        if len(others) > 1 and len(rows) <= _MOST_RESTARTS_PER_ROW * len(frame):
            for clock, slack_s in others:
                known = clock.seconds[is_known := np.isfinite(clock.seconds)]
                steps = np.diff(known, prepend=np.nan, append=np.nan)[np.cumsum(is_known)[rows - 1]]
                rows = rows[~((steps >= 0) & (steps <= slack_s))]
            found.update(rows.tolist())
    return sorted(found) or _long_gaps(clocks, options)


def _restarts(readings: Floats) -> _Rows:
    """Where a count falls most of the way back to zero, and not because of midnight."""
    if (readings[1:] >= readings[:-1]).all():
        return np.empty(0, np.intp)
    rows = np.flatnonzero(np.isfinite(readings))
    before, after = readings[rows[:-1]], readings[rows[1:]]
    is_midnight = np.abs(before - after - DAY_S) < 60
    return rows[1:][(after < 0.5 * before) & (before - after > 1) & ~is_midnight]


def _long_gaps(clocks: Sequence[Clock], options: ReadOptions) -> list[int]:
    dated = next((c for c in clocks if c.is_real and c.started_at and not c.is_patchy), None)
    limit_s = 3600 * options.max_duration_h
    if dated is None or np.nanmax(dated.seconds) - np.nanmin(dated.seconds) <= limit_s:
        return []
    rows = np.flatnonzero(np.isfinite(dated.seconds))
    rows = rows[~strays(dated.seconds[rows])]
    is_gap = np.abs(np.diff(dated.seconds[rows])) > _SWITCHED_OFF_S
    is_too_long = np.ptp(dated.seconds[rows]) > limit_s
    is_recording = is_gap.sum() <= _MOST_RESTARTS_PER_ROW * len(rows)
    return rows[1:][is_gap].tolist() if is_too_long and is_recording else []
