"""An engine's cycles and hours since new, and the flights that were never received."""

from typing import NamedTuple

import numpy as np

from phm_platform.methods.common.kernels import Floats

_LARGEST_GAP = 3000
"""A counter that gains more between two flights was set anew, as when an engine is changed."""


class Totals(NamedTuple):
    """As of the end of the latest flight. None where nothing tells."""

    cycles_since_new: int | None
    hours_since_new: float | None
    n_missing: int | None


def count_totals(
    cycle_counter: Floats,
    hour_counter: Floats,
    flown_hours: Floats,
    opening_cycles: int | None = None,
    opening_hours: float | None = None,
) -> Totals:
    """From a value for each flight, in order of time; a counter is NaN where it was not read.

    An opening balance stands before the first flight, and overrides the counter's level. What
    the counter gained beyond the flights at hand is still added to it.
    """
    unseen = _unseen(cycle_counter, np.ones(len(flown_hours)))
    n_missing = round(unseen.clip(0).sum()) if np.isfinite(cycle_counter).any() else None
    cycles = _total(cycle_counter, np.ones(len(flown_hours)), opening_cycles, n_missing or 0)
    unseen_hours = max(_unseen(hour_counter, flown_hours).sum(), 0)
    if not np.isfinite(hour_counter).any():
        unseen_hours = (n_missing or 0) * flown_hours.mean()
    hours = _total(hour_counter, flown_hours, opening_hours, unseen_hours)
    return Totals(None if cycles is None else round(cycles), hours, n_missing)


def _unseen(counter: Floats, flown: Floats) -> Floats:
    """What the counter gained from one reading to the next, beyond what was flown."""
    read = np.flatnonzero(np.isfinite(counter))
    gains = np.diff(counter[read])
    return (gains - np.diff(np.cumsum(flown)[read]))[(gains >= 0) & (gains < _LARGEST_GAP)]


def _total(counter: Floats, flown: Floats, opening: float | None, unseen: float) -> float | None:
    if opening is not None:
        return float(opening + flown.sum() + unseen)
    read = np.flatnonzero(np.isfinite(counter))
    return float(counter[read[-1]] + flown[read[-1] + 1 :].sum()) if len(read) else None
