"""One engine's added reports: screened, grouped into flights, and averaged within each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.snapshots.pairing import UNORDERED, pair_reports
from phm_platform.methods.snapshots.plausibility import find_implausible
from phm_platform.readers.quantities import QUANTITIES
from phm_platform.readers.variables_known import PHASES
from phm_platform.warehouse.store import Store
from phm_platform.warehouse.tables.engines.snapshots import ADDED_REGIME

_REPORTS = """
    WITH columns AS (
        SELECT phase, name, regime AS canonical, role,
            row_number() OVER (ORDER BY variable, phase, name) - 1 AS number
        FROM snapshot_columns
    )
    SELECT engine_id, cycle, flown_at, occurrence, canonical AS regime, min(aircraft) AS aircraft,
        min(position) AS position, min(source_file) AS source_file,
        list(number) AS numbers, list(value) AS readings
    FROM added_snapshots AS added JOIN columns ON added.regime = phase AND added.name = columns.name
    WHERE engine_id IN (SELECT unnest(?))
    GROUP BY ALL ORDER BY engine_id, flown_at, cycle, occurrence, regime
"""
_PLACES = {phase: place for place, phase in enumerate(PHASES)}
_DAY_S = 86_400


@dataclass(frozen=True)
class Reports:
    """A row of `keys` for each report, and a row of `values` with one for each of `columns`."""

    keys: pd.DataFrame
    values: Floats
    columns: pd.DataFrame


def read_reports(store: Store, engine_ids: Sequence[str]) -> dict[str, Reports]:
    """The reports of those engines that have any, in order of time."""
    columns = store.query("FROM snapshot_columns ORDER BY variable, phase, name")
    with store.session() as db:
        found = db.sql(_REPORTS, params=[list(engine_ids)]).to_arrow_table()
    numbers, readings = (found[name].combine_chunks() for name in ("numbers", "readings"))
    values = np.full((len(found), len(columns)), np.nan)
    cells = numbers.value_parent_indices().to_numpy(), numbers.flatten().to_numpy()
    np.fmax.at(values, cells, readings.flatten().to_numpy())
    is_used = (columns["role"] != "ignored").to_numpy()
    values, columns = values[:, is_used], columns[is_used].reset_index(drop=True)
    keys = found.drop_columns(["numbers", "readings"]).to_pandas()
    keys = keys.astype({"cycle": "Int64", "position": "Int64"})
    return {
        engine_id: Reports(keys.iloc[rows[0] : rows[-1] + 1], values[rows], columns)
        for engine_id, rows in keys.groupby("engine_id").indices.items()
    }


def screen(reports: Reports) -> tuple[Reports, pd.DataFrame]:
    """The reports without what cannot be true, and the rows of `SetAsideReports`."""
    keys, values, columns = reports.keys, reports.values.copy(), reports.columns
    quantities = [each if isinstance(each, str) else None for each in columns["quantity"].tolist()]
    scales, regimes = columns["unit_scale"].to_numpy(float), keys["regime"].to_numpy()
    is_invalid = _is_invalid(values * scales + columns["unit_offset"].to_numpy(float), quantities)
    values[is_invalid] = np.nan

    is_odd = np.zeros(values.shape, dtype=bool)
    is_telling = (columns["role"].to_numpy() == "context") & (
        columns["quantity"].notna().to_numpy() | (columns["basis"].to_numpy() != "name")
    )
    for regime in set(regimes):
        own = np.flatnonzero(is_telling & (columns["regime"].to_numpy() == regime))
        cells = np.ix_(np.flatnonzero(regimes == regime), own)
        measured = [quantities[column] for column in own]
        is_odd[cells] = find_implausible(values[cells], measured, scales[own], regime)
    is_whole = is_odd.sum(axis=1) > 0
    values[is_whole] = np.nan

    rows = np.flatnonzero(is_whole | is_invalid.any(axis=1))
    if not len(rows):
        return reports, pd.DataFrame()
    culprits = np.where(is_whole[rows, None], is_odd[rows], is_invalid[rows]).argmax(axis=1)
    set_aside = keys.iloc[rows][["source_file", "cycle", "flown_at", "regime"]].assign(
        variable=columns["variable"].to_numpy()[culprits],
        value=reports.values[rows, culprits],
        is_whole=is_whole[rows],
    )
    # A cycle that the file counts was flown, whatever was reported of it.
    is_kept = ~is_whole | keys["cycle"].notna().to_numpy()
    return Reports(keys[is_kept], values[is_kept], columns), set_aside


def find_flights(keys: pd.DataFrame) -> tuple[pd.DataFrame, Ints]:
    """The first report of each flight, and the position among these of each report's flight."""
    if keys["cycle"].notna().all():
        flights = keys["cycle"].to_numpy(np.int64)
    elif keys["flown_at"].isna().any():
        flights = np.arange(len(keys))
    else:
        times_s = keys["flown_at"].to_numpy("datetime64[us]").astype(np.int64) / 1e6
        codes, regimes = pd.factorize(keys["regime"], sort=True)
        places = np.array([_place(*each) for each in enumerate(regimes)], dtype=np.int64)[codes]
        takes_turns = (times_s % _DAY_S == 0) | (regimes == ADDED_REGIME)[codes]
        turns = keys["occurrence"].to_numpy() * takes_turns
        order = np.lexsort([places, turns, times_s])
        flights = np.empty(len(keys), dtype=np.int64)
        flights[order] = pair_reports(
            times_s[order], turns[order], places[order], _PLACES["takeoff"]
        )
    _, firsts, flight_of_report = np.unique(flights, return_index=True, return_inverse=True)
    return keys.iloc[firsts].reset_index(drop=True), flight_of_report


def average(reports: Reports, cycles: Ints) -> pd.DataFrame:
    """A row for each cycle and variable: the mean over the reports placed on that cycle."""
    columns = reports.columns
    _, firsts, codes = np.unique(columns["variable"].to_numpy(), True, True)
    rows, places = np.nonzero(np.isfinite(reports.values))
    cells, cell_of_value = np.unique(
        cycles[rows] * len(firsts) + codes[places], return_inverse=True
    )
    means = np.bincount(cell_of_value, reports.values[rows, places]) / np.bincount(cell_of_value)
    cycle, code = np.divmod(cells, max(len(firsts), 1))
    names = {n: columns[n].array.take(firsts[code]) for n in ("regime", "variable", "role")}
    return pd.DataFrame({"cycle": cycle, "value": means, **names})


def _place(number: int, regime: str) -> int:
    """Where a regime comes in a flight. Numbered snapshots come in their order."""
    if (count := regime.removeprefix("snapshot")).isdecimal():
        return len(_PLACES) + int(count)
    return _PLACES.get(regime, UNORDERED + number)


def _is_invalid(canonical: Floats, quantities: list[str | None]) -> Bools:
    """Outside what its quantity can be, unless the whole column is, which blames its unit."""
    ranges = [QUANTITIES[q].valid_range if q in QUANTITIES else (np.nan,) * 2 for q in quantities]
    low, high = np.reshape(ranges, (-1, 2)).T
    is_outside = (canonical < low) | (canonical > high)
    return is_outside & (np.isfinite(canonical) & ~is_outside).any(axis=0)
