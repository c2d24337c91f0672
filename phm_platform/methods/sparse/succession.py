"""Following a new level from one recording to the next, so that it is told once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Bools

_MOST_SHIFT_RATIO = 1.5


def continued_levels(events: pd.DataFrame, order: Sequence[str]) -> Bools:
    """Flag the events that only carry on a level at which the recording before them ended.

    `events` has the columns ``source_file, nature, channels, shift, is_from_start, is_to_end``,
    and `order` names the files in order of time.
    """
    is_continued = np.zeros(len(events), dtype=bool)
    by_file = dict(list(events.reset_index(drop=True).groupby("source_file")))
    open_levels: list[Any] = []
    for name in order:
        still_open = []
        for event in by_file[name].itertuples() if name in by_file else ():
            told = [level for level in open_levels if event.is_from_start and _is_at(level, event)]
            is_continued[event.Index] = bool(told)
            if event.is_to_end and (told or event.nature == "new-level"):
                still_open.append(event)
        open_levels = still_open
    return is_continued


def _is_at(level: Any, event: Any) -> bool:
    if not set(event.channels) <= set(level.channels):
        return False
    if event.channels[0] != level.channels[0] or np.isnan(level.shift * event.shift):
        return True
    smaller, larger = sorted([abs(level.shift), abs(event.shift)])
    return bool(level.shift * event.shift >= 0 and larger <= _MOST_SHIFT_RATIO * smaller)
