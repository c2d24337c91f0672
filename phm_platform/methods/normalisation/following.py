"""All of one engine's variables through its washes, repairs and unlogged recoveries."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.normalisation.baseline import Baseline, depart, innovate
from phm_platform.methods.normalisation.tracking import RESTARTED, WASHED
from phm_platform.methods.normalisation.traits import Maintenance, Trait, find_leaders


def marks_of(cycles: pd.Index, maintenance: Sequence[Maintenance], system: str) -> Ints:
    """The marks of `track` that logged work leaves on one system, flight by flight."""
    marks = np.zeros(len(cycles) + 1, dtype=np.int64)
    for work in maintenance:
        if system in work.systems:
            place = cycles.searchsorted(work.cycle)
            marks[place] = max(marks[place], RESTARTED if work.restarts else WASHED)
    return marks[:-1]


def follow(
    residuals: Floats,
    names: list[str],
    baselines: Mapping[str, Baseline],
    traits: Mapping[str, Trait],
    cycles: pd.Index,
    maintenance: Sequence[Maintenance],
) -> tuple[Floats, Floats]:
    """The departures and innovations of residuals (flights x `names`); NaN without a baseline.

    When a system's leader improves, as EGT does at a wash, its other variables move too, either
    way. They are then given a new level, as if the wash had been logged.
    """
    departures, innovations = np.full((2, *residuals.shape), np.nan)
    known = {name: traits[name] for name in names if name in baselines}
    for system in dict.fromkeys(trait.system for trait in known.values()):
        marks = marks_of(cycles, maintenance, system)
        is_fresh = marks == RESTARTED
        for name in find_leaders(known, system):
            history = residuals[:, names.index(name)]
            is_fresh |= innovate(baselines[name], history, marks * (marks == RESTARTED))[1]
        marks[1:] = np.maximum(marks[1:], WASHED * is_fresh[:-1] * (marks[:-1] != RESTARTED))
        for name in (name for name, trait in known.items() if trait.system == system):
            place = names.index(name)
            innovations[:, place], improved = innovate(baselines[name], residuals[:, place], marks)
            restarts = np.flatnonzero(is_fresh | improved).tolist()
            departures[:, place] = depart(baselines[name], residuals[:, place], restarts)
    return departures, innovations
