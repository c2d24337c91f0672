"""Cutting a crack file's table into specimens."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.cracks.columns import Columns
from phm_platform.pipeline.intake.cracks.options import CrackOptions
from phm_platform.readers import Table

_LOADING_ROLES = ("load_ratio", "width_mm", "thickness_mm", "max_load_kn", "stress_range_mpa")
_STORED_AS = {"cycles": "cycles", "length": "length_mm", "delta_k": "delta_k", "rate": "da_dn"}

_Pair = dict[str, str]
"""The two columns of a curve, by role."""


@dataclass(frozen=True)
class Specimen:
    labels: list[str]
    """What sets it apart from the others in its file."""
    conditions: list[str]
    """Its grouping columns, each with its value."""
    loading: dict[str, Any]
    """The fields of `Loading` that the file gives."""
    readings: pd.DataFrame


def split_specimens(table: Table, options: CrackOptions, notes: list[str]) -> list[Specimen]:
    """One specimen per pair of columns and per value of the specimen, group and load columns."""
    columns, frame = Columns(table, options), table.frame
    pairs = _pairs(columns, prefers_record="geometry" in options.loading)
    loads = {role: name for role in _LOADING_ROLES if (name := columns.only(role))}
    # A row number, or a temperature logged at each reading, tells no specimens apart.
    labelling = [name for name in frame if 0 < 2 * frame[name].nunique() <= max(len(frame), 2)]
    groups = [name for name in columns.having("group") if name in labelling]
    names = groups + [name for name in columns.having("specimen") if name in labelling]
    labels = {name: frame[name].map(_label, na_action="ignore") for name in names}
    numbers = {name: columns.values(name, role) for role, name in loads.items()}
    keys = pd.DataFrame(labels | numbers, index=frame.index)
    curves = {
        label: pd.DataFrame({_STORED_AS[role]: columns.values(n, role) for role, n in pair.items()})
        for label, pair in pairs.items()
    }
    notes.append(_describe(list(pairs.values()), list(keys)))
    ratios_differ = "load_ratio" in loads and keys[loads["load_ratio"]].nunique() > 1
    specimens = []
    for key, rows in _rows_by_key(keys):
        loading = {role: key[name] for role, name in loads.items()}
        ratio = f"R{_label(loading['load_ratio'])}" if ratios_differ else ""
        conditions = [f"{name} {key[name]}" for name in groups]
        for label, curve in curves.items():
            if len(readings := curve.loc[rows].dropna()):
                parts = [*(key[name] for name in names), ratio, label]
                specimens.append(Specimen(parts, conditions, loading, readings))
    if not specimens:
        raise InputError("holds no complete reading.")
    used = set().union(*(specimen.readings.index for specimen in specimens))
    if n_unused := len(frame) - len(used):
        notes.append(f"Left out {n_unused:,} of the rows, in which a value is missing.")
    return specimens


def _pairs(columns: Columns, prefers_record: bool) -> dict[str, _Pair]:
    """Each curve's columns, by the label of a wide table's specimen or else by ""."""
    cycles, lengths, spare = map(columns.having, ("cycles", "length", None))
    is_ready = columns.having("delta_k") and columns.having("rate")
    if is_ready and not (prefers_record and cycles and lengths):
        return {"": {role: columns.only(role) or "" for role in ("delta_k", "rate")}}
    if len(cycles) == len(lengths) == 1:
        return {"": {"cycles": cycles[0], "length": lengths[0]}}
    if len(cycles) == len(lengths) > 1:
        return {a: {"cycles": n, "length": a} for n, a in zip(cycles, lengths, strict=True)}
    if len(lengths) == 1 and len(cycles + spare) > 1:
        return {name: {"cycles": name, "length": lengths[0]} for name in cycles + spare}
    if len(cycles) == 1 and len(lengths + spare) > 1:
        return {name: {"cycles": cycles[0], "length": name} for name in lengths + spare}
    raise InputError(
        f"has neither cycles and lengths nor delta K and rates among {columns.listing}: name them "
        "with --cycles-column and --length-column, or --delta-k-column and --rate-column."
    )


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


def _describe(pairs: list[_Pair], keys: list[str]) -> str:
    parts = []
    for role in pairs[0]:
        first, *others = dict.fromkeys(pair[role] for pair in pairs)
        source = (
            f"{len(others) + 1} columns, {first!r} to {others[-1]!r}" if others else repr(first)
        )
        parts.append(f"{role} from {source}")
    by = f", split by {', '.join(map(repr, keys))}" if keys else ""
    return f"Read {' and '.join(parts)}{by}."
