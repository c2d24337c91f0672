"""Repair the faults of a recorder's clock, so that time only ever goes forward."""

import numpy as np
from numpy.typing import NDArray

from phm_platform.errors import InputError
from phm_platform.readers.dates import DAY_S
from phm_platform.readers.results import Floats

_STRAY_ROWS = 3
_STRAY_S = 60.0


def order_rows(
    seconds: Floats, max_step_back_s: float, notes: list[str]
) -> tuple[NDArray[np.intp], Floats]:
    """The rows to keep, in order of time, and their times, which may still repeat.

    Rows that were merely shuffled are sorted. After a clock is set back the rows are in their
    true order, so sorting would interleave them: time stands still until the clock catches up.
    """
    rows = np.flatnonzero(np.isfinite(seconds))
    if len(rows) < len(seconds):
        notes.append(f"Left out {len(seconds) - len(rows):,} of the rows, which have no time.")
    t = seconds[rows]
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

    if (stray := _strays(t)).any():
        notes.append(
            f"Left out {stray.sum():,} of the rows, whose time is far from that of their "
            f"neighbours; the first is data row {rows[stray][0] + 1}."
        )
        rows, t = rows[~stray], t[~stray]
    t = t + DAY_S * np.cumsum(_crosses_midnight(np.diff(t, prepend=t[0])))
    reached = np.maximum.accumulate(t)
    if (behind_s := reached - t).any():
        worst = int(np.argmax(behind_s))
        is_counter = len(t) > 100 and np.mean(behind_s > 0) > 0.3  # it wraps again and again
        if behind_s[worst] > max_step_back_s or is_counter:
            raise InputError(
                f"time steps back by {behind_s[worst]:,.6g} s at data row {rows[worst] + 1}; split "
                "the file there, or check input.time_column and input.max_clock_step_s."
            )
        notes.append(f"The clock steps back by up to {behind_s[worst]:.3g} s; row order was kept.")
    return rows, reached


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


def _crosses_midnight(steps: Floats) -> NDArray[np.bool_]:
    return (steps < 600 - DAY_S) & (steps >= -DAY_S)


def _is_shuffled(t: Floats) -> bool:
    """Whether the rows fit between each other when sorted, rather than on top of each other."""
    steps, sorted_steps = np.diff(t), np.diff(np.sort(t))
    crowded = 0.6 * np.median(sorted_steps[sorted_steps > 0])
    overlaps = np.sum(sorted_steps < crowded) > np.sum(np.abs(steps) < crowded)
    return bool(not overlaps or np.mean(steps < 0) > 0.3)


def _strays(t: Floats) -> NDArray[np.bool_]:
    """A few rows in a row that are cut off from the others by leaps of the clock."""
    steps = np.abs(np.diff(t))
    leaps = np.flatnonzero(steps > max(_STRAY_S, 20 * np.median(steps))) + 1
    sizes = np.diff(leaps, prepend=0, append=len(t))
    stray = np.repeat(sizes <= _STRAY_ROWS, sizes)
    return stray & (stray.mean() < 0.2)
