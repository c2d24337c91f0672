"""Reading snapshots as the arrays that the methods take."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.prognosis import History
from phm_platform.pipeline.stages.engines.residual_frames import of_engines
from phm_platform.pipeline.stages.engines.snapshots import by_engine
from phm_platform.warehouse.store import Store

WHOLE_ENGINE = "engine"
"""Stands for the module where a visit names none, and for a failure."""

# A life whose last tenth has no snapshot does not show how lives end.
_LONGEST_SILENCE = 0.1

_SNAPSHOTS = f"FROM {of_engines('snapshots')} WHERE role <> 'use'"


class Life(NamedTuple):
    cycles: Ints
    history: History
    """With its age counted from the life's start."""
    has_ended: bool


@dataclass(frozen=True)
class EngineHistory:
    """An engine's snapshots, a row per cycle and a column per variable, and its events."""

    table: pd.DataFrame
    events: pd.DataFrame
    has_failed: bool

    @property
    def cycles(self) -> Ints:
        return self.table.index.to_numpy()

    def columns(self, variables: Sequence[str]) -> Floats:
        """These variables in this order; NaN for one that the engine lacks."""
        return self.table.reindex(columns=list(variables)).to_numpy(dtype=float)

    def stretches(self, restarts: Sequence[int]) -> list[slice]:
        """The rows from each of these cycles to the next."""
        bounds = np.unique([0, *np.searchsorted(self.cycles, restarts), len(self.table)])
        return [slice(*pair) for pair in pairwise(bounds)]

    def restarts(self, system: str) -> list[int]:
        """The first cycle after each maintenance that touched a system."""
        events = zip(self.events["cycle"], self.events["systems"], strict=True)
        return [cycle for cycle, systems in events if system in systems]

    def lives(
        self, module: str, modules: Sequence[str], variables: Sequence[str], context: Sequence[str]
    ) -> list[Life]:
        """A module's lives, from each visit that renews it to the next.

        Visits for a module that is not among `modules` count as the whole engine's, and renew all.
        A life has ended if the next visit is for this module, or if the engine failed.
        """
        visits = self.events[self.events["kind"] == "removal"]
        if self.has_failed:  # a removal on the last cycle is that of the failure
            visits = visits[visits["cycle"] < self.cycles[-1]]
        subjects = visits["module"].where(visits["module"].isin(modules), WHOLE_ENGINE)
        renews = subjects.isin([module, WHOLE_ENGINE]) | (module == WHOLE_ENGINE)
        starts, ends = (visits["cycle"][each].to_numpy() for each in (renews, subjects == module))
        values, conditions, lives = self.columns(variables), self.columns(context), list[Life]()
        for rows in self.stretches(starts.tolist()):
            cycles = self.cycles[rows]
            start = starts[starts <= cycles[0]].max(initial=min(cycles[0], 1))
            former = lives[-1].history if lives else None
            history = History(cycles - start + 1, values[rows], conditions[rows], former)
            silence = max(_LONGEST_SILENCE * np.ptp(cycles), np.diff(cycles).max(initial=1))
            has_ended = ((ends > cycles[-1]) & (ends <= cycles[-1] + silence)).any()
            has_failed = self.has_failed and module == WHOLE_ENGINE and rows.stop == len(values)
            lives.append(Life(cycles, history, bool(has_ended or has_failed)))
        return lives


def read_histories(
    store: Store, engine_ids: Sequence[str], source: str = _SNAPSHOTS
) -> dict[str, EngineHistory]:
    """The engines that have rows in `source`, a query for engine_id, cycle, variable and value.

    It takes the engines as `of_engines` does.
    """
    with store.session():
        values = store.query(
            "SELECT engine_id, variable, list(cycle) AS cycles, list(value) AS readings "
            f"FROM ({source}) GROUP BY ALL ORDER BY 1, 2",
            [list(engine_ids)],
        )
        events = store.query(
            "SELECT engine_id, cycle, kind, module, systems FROM events "
            "WHERE engine_id IN (SELECT unnest(?)) AND cycle IS NOT NULL ORDER BY ALL",
            [list(engine_ids)],
        )
        failed = {key for (key,) in store.execute("SELECT engine_id FROM added_failures")}
    own = by_engine(events)
    return {
        key: EngineHistory(_widen(rows), own[key], key in failed)
        for key, rows in values.groupby("engine_id")
    }


def _widen(rows: pd.DataFrame) -> pd.DataFrame:
    cycles = np.unique(np.concatenate(rows["cycles"].to_list()))
    table = np.full((len(cycles), len(rows)), np.nan)
    for column, (at, readings) in enumerate(zip(rows["cycles"], rows["readings"], strict=True)):
        table[np.searchsorted(cycles, at), column] = readings
    return pd.DataFrame(table, index=cycles, columns=rows["variable"].to_list())
