"""Reading long tables as the wide frames that the methods take, with sisters and maintenance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phm_platform.methods.monitoring.trials import Engine
from phm_platform.methods.normalisation import Maintenance, Normalised
from phm_platform.pipeline.records.sisters import read_sisters
from phm_platform.warehouse.declaration import Table, layout_of
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.health import Residuals

RESIDUAL_COLUMNS = ("residual", "departure", "innovation")

_MOST_FITTED_CYCLES = 30_000
_OF_ENGINES = "engine_id IN (SELECT unnest($1))"


@dataclass(frozen=True)
class Timeline:
    """An engine's cycles, and the work done on it."""

    cycles: pd.Index
    flight_ids: list[str | None]
    maintenance: list[Maintenance]


def of_engines(table: str, parameter: str = "$1") -> str:
    """A table's rows for a list of engines. Asked after a join, DuckDB would join the fleet's."""
    return f"(FROM {table} WHERE engine_id IN (SELECT unnest({parameter})))"


def count_cycles(store: Store) -> int:
    return store.execute("SELECT count(*) FROM engine_cycles")[0][0]


def engines_to_fit(store: Store) -> list[str]:
    """Every engine, or an even sample of a large fleet, which bounds a fit's time and memory."""
    found = store.execute("SELECT DISTINCT engine_id FROM engine_cycles ORDER BY ALL")
    spacing = count_cycles(store) // _MOST_FITTED_CYCLES + 1
    return [engine_id for (engine_id,) in found[::spacing]]


def sisters_by_engine(store: Store) -> dict[str, list[str]]:
    """The engines with which each has shared an aircraft."""
    query = """
        WITH fitted AS (SELECT DISTINCT engine_id, aircraft FROM engine_cycles)
        SELECT own.engine_id, list(DISTINCT other.engine_id ORDER BY other.engine_id)
        FROM fitted AS own JOIN fitted AS other USING (aircraft)
        WHERE own.engine_id <> other.engine_id GROUP BY ALL
    """
    return dict(store.execute(query))


def read_timelines(store: Store, engine_ids: Sequence[str]) -> dict[str, Timeline]:
    flown = f"""
        SELECT engine_id, list(cycle ORDER BY cycle), list(flight_id ORDER BY cycle)
        FROM engine_cycles WHERE {_OF_ENGINES} GROUP BY engine_id ORDER BY engine_id
    """
    logged = f"""
        SELECT engine_id, cycle, kind, systems FROM events
        WHERE {_OF_ENGINES} AND restarts_history AND cycle IS NOT NULL ORDER BY ALL
    """
    timelines = {
        engine_id: Timeline(pd.Index(cycles, name="cycle"), flights, [])
        for engine_id, cycles, flights in store.execute(flown, [list(engine_ids)])
    }
    for engine_id, cycle, kind, systems in store.execute(logged, [list(timelines)]):
        timelines[engine_id].maintenance.append(Maintenance(cycle, kind, tuple(systems or ())))
    return timelines


def read_wide(
    store: Store, table: type[Table], columns: Sequence[str], timelines: dict[str, Timeline]
) -> dict[str, list[pd.DataFrame]]:
    """For each engine, a cycles x variables frame for each column."""
    name = layout_of(table).name
    with store.session():
        found = store.execute(
            f"SELECT DISTINCT variable FROM {name} WHERE {_OF_ENGINES} ORDER BY ALL",
            [list(timelines)],
        )
        variables = pd.Index([variable for (variable,) in found], dtype=object)
        rows = store.query(
            f"""
            SELECT engine, place, cycle, {", ".join(columns)} FROM {name}
            JOIN (SELECT unnest($1) AS engine_id, unnest(range(len($1))) AS engine)
                USING (engine_id)
            JOIN (SELECT unnest($2) AS variable, unnest(range(len($2))) AS place) USING (variable)
            """,
            [list(timelines) or [""], variables.tolist() or [""]],
        )
    places, cycles = rows["place"].to_numpy(), rows["cycle"].to_numpy()
    values, rows_of = rows[list(columns)].to_numpy(dtype=float), rows.groupby("engine").indices
    wide = {}
    for number, (engine_id, timeline) in enumerate(timelines.items()):
        own = rows_of.get(number, np.empty(0, dtype=int))
        # A sister's rows may be out of date for a moment, and name cycles that are gone.
        own = own[timeline.cycles.get_indexer(cycles[own]) >= 0]
        cube = np.full((len(columns), len(timeline.cycles), len(variables)), np.nan)
        cube[:, timeline.cycles.get_indexer(cycles[own]), places[own]] = values[own].T
        wide[engine_id] = [pd.DataFrame(layer, timeline.cycles, variables) for layer in cube]
    return wide


def read_normalised(store: Store, timelines: dict[str, Timeline]) -> dict[str, Normalised]:
    wide = read_wide(store, Residuals, RESIDUAL_COLUMNS, timelines)
    return {key: Normalised(*frames) for key, frames in wide.items()}


def read_engines(store: Store, timelines: dict[str, Timeline]) -> dict[str, Engine]:
    """Each engine's residuals and maintenance, beside the mean of its sisters on each flight."""
    pairs = read_sisters(store, list(timelines))
    others = read_timelines(store, sorted(set(pairs["sister_id"]).difference(timelines)))
    histories = read_normalised(store, timelines | others)
    pairs_of = dict(iter(pairs.groupby("engine_id")))
    return {
        key: Engine(
            histories[key],
            _mean_sister(histories[key], pairs_of[key], histories) if key in pairs_of else None,
            timeline.maintenance,
        )
        for key, timeline in timelines.items()
    }


def _mean_sister(own: Normalised, pairs: pd.DataFrame, others: dict[str, Normalised]) -> Normalised:
    cycles, variables = own.residuals.index, own.residuals.columns
    sums, counts = np.zeros((2, len(own), len(cycles), len(variables)))
    for sister_id, rows in pairs.groupby("sister_id"):
        sister = others[str(sister_id)]
        theirs = sister.residuals.index.get_indexer(rows["sister_cycle"])
        values, mine = np.array(sister)[:, theirs], cycles.get_indexer(rows["cycle"])
        sums[:, mine] += np.nan_to_num(values)
        counts[:, mine] += np.isfinite(values)
    means = sums / np.where(counts, counts, np.nan)
    return Normalised(*(pd.DataFrame(layer, cycles, variables) for layer in means))


def lengthen(
    cycles: pd.Index, variables: Sequence[str], keep: np.ndarray, columns: dict[str, np.ndarray]
) -> pd.DataFrame:
    """The cells to `keep` of cycles x variables arrays, as rows of a long table."""
    rows, places = np.nonzero(keep)
    keys = {"cycle": cycles[rows], "variable": pd.Index(variables, dtype=str)[places]}
    return pd.DataFrame(keys | {name: values[keep] for name, values in columns.items()})
