"""Reading long tables as the wide frames, cut at maintenance, that the methods take."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phm_platform.methods.normalisation import Normalised
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.health import Residuals

RESIDUAL_COLUMNS = ("residual", "departure", "innovation")

_MOST_FITTED_CYCLES = 60_000
_OF_ENGINES = "engine_id IN (SELECT unnest(?))"


@dataclass(frozen=True)
class Timeline:
    """An engine's cycles, and the positions at which maintenance restarts its history."""

    cycles: pd.Index
    flight_ids: list[str | None]
    restarts: list[int]

    @property
    def histories(self) -> list[slice]:
        bounds = sorted({0, *self.restarts, len(self.cycles)})
        return list(map(slice, bounds, bounds[1:]))


def count_cycles(store: Store) -> int:
    return store.execute("SELECT count(*) FROM engine_cycles")[0][0]


def engines_to_fit(store: Store) -> list[str]:
    """Every engine, or an even sample of a large fleet, which bounds a fit's time and memory."""
    found = store.execute("SELECT DISTINCT engine_id FROM engine_cycles ORDER BY ALL")
    spacing = count_cycles(store) // _MOST_FITTED_CYCLES + 1
    return [engine_id for (engine_id,) in found[::spacing]]


def read_timelines(store: Store, engine_ids: Sequence[str]) -> dict[str, Timeline]:
    query = f"""
        SELECT engine_id, list(cycle ORDER BY cycle), list(flight_id ORDER BY cycle),
            (SELECT list(cycle) FROM events
             WHERE events.engine_id = flown.engine_id AND restarts_history AND cycle IS NOT NULL)
        FROM engine_cycles AS flown WHERE {_OF_ENGINES} GROUP BY engine_id ORDER BY engine_id
    """
    return {
        engine_id: Timeline(
            pd.Index(cycles, name="cycle"), flights, np.searchsorted(cycles, events or []).tolist()
        )
        for engine_id, cycles, flights, events in store.execute(query, [list(engine_ids)])
    }


def read_wide(
    store: Store,
    table: type[Table],
    columns: Sequence[str],
    timelines: dict[str, Timeline],
    fill: float = np.nan,
) -> dict[str, list[list[pd.DataFrame]]]:
    """For each engine and each of its histories, a cycles x variables frame for each column."""
    names = ", ".join(["engine_id", "cycle", "variable", *columns])
    query = f"SELECT {names} FROM {layout_of(table).name} WHERE {_OF_ENGINES}"
    rows = store.query(query, [list(timelines)])
    codes, variables = pd.factorize(rows["variable"], sort=True)
    cycles, values = rows["cycle"].to_numpy(), rows[list(columns)].to_numpy()
    rows_of = rows.groupby("engine_id").indices
    wide = {}
    for engine_id, timeline in timelines.items():
        own = rows_of.get(engine_id, np.empty(0, dtype=int))
        cube = np.full((len(columns), len(timeline.cycles), len(variables)), fill)
        cube[:, timeline.cycles.get_indexer(cycles[own]), codes[own]] = values[own].T
        wide[engine_id] = [
            [pd.DataFrame(layer[part], timeline.cycles[part], variables) for layer in cube]
            for part in timeline.histories
        ]
    return wide


def read_normalised(store: Store, timelines: dict[str, Timeline]) -> dict[str, list[Normalised]]:
    wide = read_wide(store, Residuals, RESIDUAL_COLUMNS, timelines)
    return {key: [Normalised(*frames) for frames in histories] for key, histories in wide.items()}


def lengthen(
    cycles: pd.Index, variables: Sequence[str], keep: np.ndarray, columns: dict[str, np.ndarray]
) -> pd.DataFrame:
    """The cells to `keep` of cycles x variables arrays, as rows of a long table."""
    rows, places = np.nonzero(keep)
    keys = {"cycle": cycles[rows], "variable": pd.Index(variables, dtype=str)[places]}
    return pd.DataFrame(keys | {name: values[keep] for name, values in columns.items()})
