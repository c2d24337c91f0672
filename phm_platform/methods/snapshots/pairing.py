"""Which of an engine's dated reports come from one flight."""

import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints

UNORDERED = 100
"""Phases from this number up have no known place in a flight."""

_HOUR_S = 3600.0
_LONGEST_FLIGHT_S = 18 * _HOUR_S
_SENT_AGAIN_S = 900.0
_LEAST_TURNAROUNDS = 10
_FEW_TURNAROUNDS_S = 4.5 * _HOUR_S
_NO_TAKEOFFS_S = 1.25 * _HOUR_S


def pair_reports(times_s: Floats, turns: Ints, phases: Ints, takeoff: int) -> Ints:
    """For each report, the position of the first report of its flight.

    A flight's phases follow each other within 18 hours. A later phase that repeats, as cruise
    does, is the same flight unless the engine's quickest turnarounds leave time for another.

    Parameters
    ----------
    times_s, turns, phases
        Sorted by these three. A turn tells apart the flights of one bare date, and a phase is its
        place in a flight.
    takeoff
        The place of the take-off.
    """
    repeat_s = _quickest_return(times_s, phases, takeoff)
    firsts = np.empty(len(times_s), dtype=np.int64)
    first, start, last_time, last_turn, latest = 0, -np.inf, -np.inf, 0, -1
    seen: set[int] = set()
    reports = zip(times_s.tolist(), turns.tolist(), phases.tolist(), strict=True)
    for row, (time, turn, phase) in enumerate(reports):
        if time - start > _LONGEST_FLIGHT_S or turn != last_turn:
            is_new = True
        elif phase >= UNORDERED:
            is_new = phase in seen
        elif phase == latest:
            is_new = time - last_time > (repeat_s if phase > takeoff else _SENT_AGAIN_S)
        else:
            is_new = phase < latest or (latest < 0 and phase <= takeoff)
        if is_new:
            first, start, latest, seen = row, time, -1, set()
        seen.add(phase)
        last_turn, firsts[row] = turn, first
        if phase < UNORDERED:
            last_time, latest = time, phase
    return firsts


def _quickest_return(times_s: Floats, phases: Ints, takeoff: int) -> float:
    """The least time from a flight's last report to the next flight's first after take-off."""
    is_used = (phases >= takeoff) & (phases < UNORDERED)
    times_s, is_takeoff = times_s[is_used], phases[is_used] == takeoff
    between = ~is_takeoff[:-2] & is_takeoff[1:-1] & ~is_takeoff[2:]
    returns = (times_s[2:] - times_s[:-2])[between]
    if len(returns) < _LEAST_TURNAROUNDS:
        return _FEW_TURNAROUNDS_S if is_takeoff.any() else _NO_TAKEOFFS_S
    # In half hours, so that a new flight seldom regroups the former ones.
    return float(np.ceil(np.quantile(returns, 0.05) / 1800) * 1800)
