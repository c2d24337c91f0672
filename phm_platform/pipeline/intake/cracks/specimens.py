"""Cutting a crack file's table into specimens."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.cracks.columns import Columns
from phm_platform.pipeline.intake.cracks.curves import marked_invalid, read_curves
from phm_platform.pipeline.intake.cracks.loads import levels_of, logged_loads
from phm_platform.pipeline.intake.cracks.options import CrackOptions
from phm_platform.readers import Table

_SHORTEST_BLOCK = 3


@dataclass(frozen=True)
class Specimen:
    labels: list[str]
    """What sets it apart from the others in its file."""
    conditions: list[str]
    """Its grouping columns, each with its value."""
    readings: pd.DataFrame
    loads: pd.DataFrame
    """For each reading, the fields of `Loading` that the file gives."""
    logged_delta_k: pd.Series | None
    """Beside a record of lengths: the machine's own, if its unit is stated."""


def split_specimens(table: Table, options: CrackOptions, notes: list[str]) -> list[Specimen]:
    """One specimen per curve of columns, per value of the specimen and group columns, per test."""
    columns, frame = Columns(table, options), table.frame
    curves = read_curves(columns, "geometry" in options.loading, notes)
    is_record = "cycles" in next(iter(curves.values()))
    loads = logged_loads(table, columns, options.loading, notes if is_record else [])
    loads = loads if is_record else loads.filter(["load_ratio"])
    marked = marked_invalid(frame, columns, notes)
    known = [name for name in columns.having("delta_k") if columns.has_unit(name, "delta_k")]
    logged = columns.values(known[0], "delta_k") if known and is_record else None
    # A row number, or a temperature logged at each reading, tells no specimens apart.
    labelling = [name for name in frame if 0 < 2 * frame[name].nunique() <= max(len(frame), 2)]
    groups = [n for n in columns.having("group") if n in labelling and not _jitters(frame[n])]
    names = groups + [name for name in columns.having("specimen") if name in labelling]
    labels = {name: frame[name].map(_label, na_action="ignore") for name in names}
    found = []
    for key, rows in _rows_by_key(pd.DataFrame(labels, index=frame.index)):
        for label, curve in curves.items():
            complete = curve.loc[rows].dropna()
            complete = complete[~complete.duplicated()] if is_record else complete
            for ratio, test in _tests(complete, loads.loc[complete.index]):
                found.append((key, ratio, label, complete.loc[test.index], test))
    if not found:
        raise InputError("holds no complete reading.")
    ratios = levels_of(pd.Series([each[1] for each in found], name="load_ratio", dtype=float))
    specimens = []
    for (key, _, label, readings, test), ratio in zip(found, ratios, strict=True):
        ratio_label = f"R{_label(ratio)}" if ratios.nunique() > 1 and pd.notna(ratio) else ""
        specimens.append(
            Specimen(
                [*(key[name] for name in names), ratio_label, label],
                [f"{name} {key[name]}" for name in groups],
                readings.assign(is_invalid=marked) if marked.any() else readings,
                test,
                None if logged is None else logged[readings.index],
            )
        )
    if by := [*map(repr, names), *["the load ratio"] * (ratios.nunique() > 1)]:
        notes.append(f"Split by {', '.join(by)}.")
    used = set().union(*(specimen.readings.index for specimen in specimens))
    if n_unused := len(frame) - len(used):
        notes.append(f"Left out {n_unused:,} of the rows, which lack a value or repeat another.")
    return specimens


def _tests(readings: pd.DataFrame, loads: pd.DataFrame) -> Iterator[tuple[Any, pd.DataFrame]]:
    """The load ratio and loads of each test among the rows of one label.

    While the cycles run on and the crack grows, a changing load is one test's. Only a lasting
    step of the load ratio then starts another, since a curve holds for one ratio.
    """
    loads = loads.dropna(axis="columns", how="all").dropna()
    if not len(loads):
        return
    levels = pd.DataFrame({name: levels_of(loads[name]) for name in loads}, index=loads.index)
    if "cycles" not in readings:
        if len(loads) > 2 * _SHORTEST_BLOCK and 2 * len(levels.drop_duplicates()) > len(loads):
            levels = levels[[]]
    elif _runs_on(readings.loc[loads.index]):
        levels = levels.filter(["load_ratio"])
        blocks = levels.ne(levels.shift()).any(axis=1).cumsum().value_counts()
        if blocks.min() < _SHORTEST_BLOCK or len(blocks) > len(levels.drop_duplicates()):
            levels = levels[[]]
    for _, rows in _rows_by_key(levels):
        test = loads.loc[rows]
        yield levels_of(test["load_ratio"]).median() if "load_ratio" in test else None, test


def _runs_on(record: pd.DataFrame) -> bool:
    lengths = record["length_mm"]
    falls_back = (lengths.cummax() - lengths > 0.25 * (lengths.max() - lengths.min())).any()
    return record["cycles"].is_monotonic_increasing and not falls_back


def _jitters(cells: pd.Series) -> bool:
    """Whether numbers, such as a logged temperature, keep changing by little."""
    if cells.dtype != float:
        return False
    is_narrow = cells.max() - cells.min() <= max(0.02 * cells.abs().max(), 3)
    changes = cells.dropna().diff().abs().gt(0).sum()
    return "temp" in str(cells.name).casefold() and is_narrow and changes >= cells.nunique()


def _rows_by_key(keys: pd.DataFrame) -> Iterator[tuple[dict[str, Any], pd.Index]]:
    """Each complete key with its rows. In a mostly blank column, cells count as merged down."""
    if keys.columns.empty:
        yield {}, keys.index
        return
    keys = keys.apply(lambda cells: cells.ffill() if cells.isna().mean() >= 0.5 else cells)
    for key, rows in keys.groupby(list(keys)):
        yield dict(zip(keys, key, strict=True)), rows.index


def _label(value: object) -> str:
    return f"{value + 0.0:.12g}" if isinstance(value, float) else str(value)
