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

_RUNS_ON_S, _LEAP_S = 5.0, 120.0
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
    found = {row for count in counts for row in _starts_of(count, clocks)}
    return sorted(found) or _long_gaps(clocks, options)


def _starts_of(count: Clock, clocks: Sequence[Clock]) -> list[int]:
    """The rows at which a count from power-on begins again."""
    restarts = _restarts(count.seconds + count.origin_s)
    if not 0 < len(restarts) <= _MOST_RESTARTS_PER_ROW * len(count.seconds):
        return []
    others = [(c, max(_RUNS_ON_S, 3 * t)) for c in clocks if c is not count and (t := tick_s(c))]
    # After a brief power-up, the next may write its first row later than that one wrote its last.
    steps = np.diff(count.seconds, prepend=np.nan)
    odd = np.flatnonzero((steps < 0) | (steps > 3 * tick_s(count)))
    restarts = np.union1d(restarts, np.flatnonzero((steps < -1) & (steps > 60 - DAY_S)))
    is_leap = np.zeros(len(odd), dtype=bool)
    for clock, slack_s in others:
        across = _steps_into(clock, restarts)
        restarts = restarts[~((across >= 0) & (across <= slack_s))]
        is_leap |= np.abs(clock.seconds[odd] - clock.seconds[odd - 1] - steps[odd]) > _LEAP_S
    return [*restarts.tolist(), *odd[is_leap].tolist()] if others and len(restarts) else []


def _steps_into(clock: Clock, rows: _Rows) -> Floats:
    """From a clock's last reading before each row to its next one."""
    is_known = np.isfinite(clock.seconds)
    steps = np.diff(clock.seconds[is_known], prepend=np.nan, append=np.nan)
    return steps[np.cumsum(is_known)[rows - 1]]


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
