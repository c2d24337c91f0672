"""Repair the faults of a recorder's clock, so that time only ever goes forward."""

import numpy as np
from numpy.typing import NDArray

from phm_platform.errors import InputError
from phm_platform.readers.dates import DAY_S
from phm_platform.readers.physics import Measured, could_run_faster, too_fast
from phm_platform.readers.results import Floats

_STRAY_ROWS = 3
_STRAY_S = 60.0
_SLOW_STEP_S, _SLOWEST_BARE_STEP_S = 8.0, 30.0
_USUAL_RATES_HZ = (1, 2, 4, 8, 16, 32, 64)
_UNSET_CLOCK_ROWS = 300
_LONG_STEP_BACK_S = 600.0
_YEAR_S = 365 * DAY_S
_MOST_CLOCK_FAULTS = 100


def order_rows(
    seconds: Floats, max_step_back_s: float, notes: list[str]
) -> tuple[NDArray[np.intp], Floats]:
    """The rows to keep, in order of time, and their times, which may still repeat.

    Rows that were merely shuffled are sorted. After a clock is set back the rows are in their
    true order, so sorting would interleave them: they keep it, and their times are mended.
    """
    rows, t = np.arange(len(seconds)), seconds
    if not (is_timed := np.isfinite(seconds)).all():
        notes.append(f"Left out {np.sum(~is_timed):,} of the rows, which have no time.")
        rows, t = rows[is_timed], t[is_timed]
    steps = np.diff(t)
    if len(t) < 2:
        return rows, t
    if not steps.any():
        raise InputError("every row has the same time; set input.time_column or input.rate_hz.")
    if (repeated := np.mean(steps == 0)) > 0.3:
        notes.append(f"{repeated:.0%} of the rows repeat a time stamp, and were spread out evenly.")
    if steps.min() >= 0 and steps.max() <= _STRAY_S:
        return rows, t
    if np.sum(steps < 0) > 10 * np.sum(steps > 0):
        notes.append("The rows run backwards in time and were reversed.")
        rows, t = rows[::-1], t[::-1]
    elif steps.min() < 0 and _is_shuffled(t) and not _crosses_midnight(steps).any():
        notes.append("The rows were out of order and were sorted by time.")
        order = np.argsort(t, kind="stable")
        rows, t = rows[order], t[order]

    if (stray := strays(t)).any():
        notes.append(
            f"Left out {stray.sum():,} of the rows, whose time is far from that of their "
            f"neighbours; the first is data row {rows[stray][0] + 1}."
        )
        rows, t = rows[~stray], t[~stray]
    t = t + DAY_S * np.cumsum(_crosses_midnight(np.diff(t, prepend=t[0])))
    if (behind_s := np.maximum.accumulate(t) - t).any():
        worst = int(np.argmax(behind_s))
        is_counter = len(t) > 100 and np.mean(behind_s > 0) > 0.3  # it wraps again and again
        if behind_s[worst] > max_step_back_s or is_counter:
            raise InputError(
                f"time steps back by {behind_s[worst]:,.6g} s at data row {rows[worst] + 1}; split "
                "the file there, or check input.time_column and input.max_clock_step_s."
            )
        notes.append(f"The clock steps back by up to {behind_s[worst]:.3g} s; row order was kept.")
        t = _without_steps_back(t)
    return rows, t


def check_seconds(t: Floats, column: str, measured: Measured, notes: list[str]) -> None:
    """Refuse a clock of unknown unit that is unlikely to count seconds; note one that may not."""
    if len(t) < 2:
        return
    step = float(np.median(np.diff(t[:1000])))
    # A step of 10 is a slow logger's if the aircraft could not move so in milliseconds.
    is_slow_logger = _SLOW_STEP_S <= step < _SLOWEST_BARE_STEP_S and step * len(t) < DAY_S
    if not (5e-4 < step < _SLOW_STEP_S or (is_slow_logger and not could_run_faster(measured, 1e3))):
        raise InputError(
            f"column {column!r} states no unit, and a step of {step:.3g} s a row is unlikely; "
            "set input.time_unit."
        )
    if channel := too_fast(measured):
        notes.append(
            f"Column {column!r} states no unit, and was read as seconds, but {channel.name!r} then "
            "changes faster than an aircraft's can (see input.time_unit)."
        )
    elif round(1 / step, 2) not in _USUAL_RATES_HZ:
        notes.append(
            f"Column {column!r} states no unit, and was read as seconds (input.time_unit)."
        )


def spread_repeats(t: Floats) -> Floats:
    """Give samples that share a time stamp their own times, evenly up to the next stamp."""
    if (t[1:] > t[:-1]).all():
        return t
    firsts = np.flatnonzero(np.diff(t, prepend=-np.inf) > 0)
    counts, room = np.diff(firsts, append=len(t)), np.diff(t[firsts])
    tick = np.median(room) if len(room) else 1.0
    # After a repeat a 1 Hz logger skips a stamp; a gap that is longer stays a gap.
    room = np.append(room, tick)
    room = np.where(room <= counts * tick * 1.01, room, tick)
    return t + (np.arange(len(t)) - np.repeat(firsts, counts)) * np.repeat(room / counts, counts)


def _without_steps_back(t: Floats) -> Floats:
    """A few wrong stamps take the time before them; a clock that was set goes on as before."""
    t, steps = t.copy(), np.diff(t)
    tick = np.median(steps[steps > 0]) if (steps > 0).any() else 1.0
    backs: list[int] = np.flatnonzero(steps < -2 * tick).tolist()
    for last in backs if len(backs) <= _MOST_CLOCK_FAULTS else ():
        before = np.arange(max(last - _STRAY_ROWS, 0), last)
        if len(sound := before[t[before] <= t[last + 1]]):  # the stamps after it ran ahead
            t[sound[-1] + 1 : last + 1] = t[sound[-1]]
        elif t[last + 1 : last + _STRAY_ROWS + 2].max() < t[last]:
            t[last + 1 :] += t[last] + tick - t[last + 1]
    return np.maximum.accumulate(t)


def _crosses_midnight(steps: Floats) -> NDArray[np.bool_]:
    return (steps < 600 - DAY_S) & (steps >= -DAY_S)


def _is_shuffled(t: Floats) -> bool:
    """Whether the rows fit between each other when sorted, rather than on top of each other."""
    steps, sorted_steps = np.diff(t), np.diff(np.sort(t))
    crowded = 0.6 * np.median(sorted_steps[sorted_steps > 0])
    overlaps = np.sum(sorted_steps < crowded) > np.sum(np.abs(steps) < crowded)
    # Sorting a wrong stamp, or a clock that wrapped as from 12:59 to 1:00, would open a gap.
    is_sound = np.convolve(steps < 0, [1, 1, 1])[1:-1] == 0
    opens_gap = 3 * steps[is_sound].max(initial=crowded) < sorted_steps.max() < DAY_S
    return bool(not (overlaps or opens_gap) or np.mean(steps < 0) > 0.3)


def strays(t: Floats) -> NDArray[np.bool_]:
    """Rows that leaps of the clock cut off: a few, or those before the clock was first set."""
    steps = np.diff(t)
    leaps = np.flatnonzero(np.abs(steps) > max(_STRAY_S, 20 * np.median(np.abs(steps))))
    sizes = np.diff(leaps + 1, prepend=0, append=len(t))
    is_stray = sizes <= _STRAY_ROWS
    if len(leaps):
        is_brief = sizes <= min(_UNSET_CLOCK_ROWS, 0.05 * len(t))
        first, last = steps[leaps[[0, -1]]]
        is_set = first > _YEAR_S or (first < -_LONG_STEP_BACK_S and not _crosses_midnight(first))
        is_stray[0] |= is_brief[0] and is_set
        is_stray[-1] |= is_brief[-1] and abs(last) > _YEAR_S
    stray = np.repeat(is_stray, sizes)
    return stray & (stray.mean() < 0.2)
