"""Reading snapshots as the arrays that the methods take."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.pipeline.stages.engines.snapshots import by_engine
from phm_platform.warehouse.store import Store


@dataclass(frozen=True)
class EngineHistory:
    """An engine's snapshots, a row per cycle and a column per variable, and its restarts."""

    table: pd.DataFrame
    restarts: Ints

    @property
    def cycles(self) -> Ints:
        return self.table.index.to_numpy()

    def columns(self, variables: Sequence[str]) -> Floats:
        """These variables in this order; NaN for one that the engine lacks."""
        return self.table.reindex(columns=list(variables)).to_numpy(dtype=float)

    def stretches(self) -> list[slice]:
        """The rows from each restart to the next."""
        bounds = np.unique([0, *np.searchsorted(self.cycles, self.restarts), len(self.table)])
        return [slice(*pair) for pair in pairwise(bounds)]


def read_histories(
    store: Store, engine_ids: Sequence[str], restart_on: Sequence[str]
) -> dict[str, EngineHistory]:
    """The engines that have snapshots. Events of the kinds in `restart_on` are their restarts."""
    with store.session():
        values = store.query(
            "SELECT engine_id, variable, list(cycle) AS cycles, list(value) AS readings "
            "FROM snapshots WHERE engine_id IN (SELECT unnest(?)) AND role <> 'use' GROUP BY ALL",
            [list(engine_ids)],
        )
        events = store.query(
            "SELECT engine_id, cycle FROM events WHERE engine_id IN (SELECT unnest(?)) "
            "AND kind IN (SELECT unnest(?)) AND cycle IS NOT NULL ORDER BY cycle",
            [list(engine_ids), list(restart_on)],
        )
    restarts = by_engine(events)
    return {
        engine_id: EngineHistory(_widen(rows), restarts[engine_id]["cycle"].to_numpy())
        for engine_id, rows in values.groupby("engine_id")
    }


def _widen(rows: pd.DataFrame) -> pd.DataFrame:
    cycles = np.unique(np.concatenate(rows["cycles"].to_list()))
    table = np.full((len(cycles), len(rows)), np.nan)
    for column, (at, readings) in enumerate(zip(rows["cycles"], rows["readings"], strict=True)):
        table[np.searchsorted(cycles, at), column] = readings
    return pd.DataFrame(table, index=cycles, columns=rows["variable"].to_list())
