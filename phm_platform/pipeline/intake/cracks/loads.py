"""The size and load of a specimen, from what a file logs or states above its table."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.errors import InputError
from phm_platform.pipeline.intake.cracks.columns import Columns
from phm_platform.pipeline.intake.cracks.headers import recognise, stated_size
from phm_platform.pipeline.intake.cracks.options import SAME_RATIO, in_flags
from phm_platform.readers import Table
from phm_platform.readers.units import split_unit

LOADS = {"force": "max_load_kn", "stress": "stress_range_mpa"}
SIZES = ("width_mm", "thickness_mm")

# Each level of a cycle, as shares of its greatest and its least value.
_LEVELS = {
    "max": (1, 0),
    "range": (1, -1),
    "amplitude": (0.5, -0.5),
    "min": (0, 1),
    "mean": (0.5, 0.5),
}
_ROLES = {"load_ratio", *SIZES, *(f"{kind}_{level}" for kind in LOADS for level in _LEVELS)}
_SAME_LOAD = 0.02
_STATEMENT = re.compile(
    r"([^\W\d][^:=,;\t]*?)\s*[:=,;\t]+\s*([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)(?![\d/:-])"
    r"(?:(?: *|[ ,;\t]+(?=\w+\W*$))([^\W\d]+)\b(?!\s*[:=]))?",
    re.IGNORECASE,
)


def logged_loads(
    table: Table, columns: Columns, flags: Mapping[str, Any], notes: list[str]
) -> pd.DataFrame:
    """For each row, the fields of `Loading` that the file gives.

    A load that cannot be used as it is, for want of a unit or of the size that turns a force into
    a stress, goes in the column `relative_load`: it still tells how the load varied.
    """
    given = pd.DataFrame(_stated_above(table, notes), index=table.frame.index)
    unitless, read = set(), []
    for role in sorted(_ROLES | set(LOADS)):
        names = [name for name in columns.having(role) if table.frame[name].dtype == float]
        if not names or (role in LOADS and any(columns.having(f"{role}_{x}") for x in _LEVELS)):
            continue
        name, field = names[0], f"{role}_max" if role in LOADS else role
        if role == "load_ratio" or columns.has_unit(name, role):
            given[field] = columns.values(name, role)
        elif role not in SIZES:
            given[field] = table.frame[name]
            unitless.add(role.partition("_")[0])
        else:
            continue
        read.append(f"{field.replace('_', ' ').removesuffix(' mm')} from {name!r}")
    notes += [f"Read {', '.join(read)}."] if read else []
    given = given.apply(lambda cells: cells.ffill() if cells.isna().mean() >= 0.5 else cells)
    loads = given.filter(["load_ratio", *SIZES]).copy()
    found = {}
    for kind in LOADS:
        levels = {level: given[c] for level in _LEVELS if (c := f"{kind}_{level}") in given}
        high, ratio = _cycle(levels, loads.get("load_ratio", flags.get("load_ratio")))
        if len(levels) > 1 and "load_ratio" not in loads:
            loads["load_ratio"] = ratio
        if high is not None:
            found[kind] = high if kind == "force" else levels.get("range", high * (1 - ratio))
    wants_stress = flags.get("geometry") == "factor" or "stress_range_mpa" in flags
    wants_force = flags.get("geometry") == "ct" or "max_load_kn" in flags
    for kind in sorted(found, reverse=wants_stress)[:1]:
        is_usable = kind not in unitless and not (wants_stress if kind == "force" else wants_force)
        loads[LOADS[kind] if is_usable else "relative_load"] = found[kind]
    return loads


def levels_of(values: pd.Series) -> pd.Series:
    """Each value replaced by the median of those that differ from it by mere jitter."""
    ordered = values.dropna().sort_values()
    gap = SAME_RATIO if values.name == "load_ratio" else _SAME_LOAD * ordered.abs()
    levels = ordered.groupby((ordered.diff() > gap).cumsum()).transform(_typical)
    return levels.reindex(values.index)


def settle(
    loads: pd.DataFrame, flags: Mapping[str, Any], name: str, notes: list[str]
) -> tuple[dict[str, Any], pd.DataFrame]:
    """One specimen's loading, and for each of its rows the loads that do not stay as they start.

    Raises
    ------
    InputError
        If a flag contradicts the file.
    """
    loading, varying = {}, pd.DataFrame(index=loads.index)
    for field, values in loads.items():
        if field == "relative_load":
            if not (field := next((f for f in LOADS.values() if f in flags), None)):
                continue
            start = _typical(values) if _is_steady(values) else values.iloc[0]
            values = values * flags[field] / start
        is_steady = field in SIZES or _is_steady(values)
        value = _typical(values) if is_steady else float(values.iloc[0])
        low, high = (value, value) if is_steady else (values.min(), values.max())
        slack = SAME_RATIO if field == "load_ratio" else _SAME_LOAD * abs(high)
        slack += 0 if is_steady else values.diff().abs().median()  # the first may be unrecorded
        if not low - slack <= flags.get(field, value) <= high + slack:
            span = f"{value:g}" if is_steady else f"{low:g} to {high:g}"
            raise InputError(
                f"gives {span} for {name}, against {in_flags(field)} {flags[field]:g}."
            )
        loading[field] = flags.get(field, value) if is_steady else value
        if not is_steady:
            varying[field] = values
            notes.append(
                f"The {'load ratio' if field == 'load_ratio' else 'load'} of {name} goes from "
                f"{value:.4g} to {values.iloc[-1]:.4g}: each reading keeps its own."
            )
    return loading, varying


def _typical(values: pd.Series) -> float:
    """The median, without the digits that its jitter makes meaningless."""
    median = float(values.median())
    doubt = 4 * (values - median).abs().median() / math.sqrt(len(values))
    rounded = (round(median, digits) + 0.0 for digits in range(12))
    return next((value for value in rounded if abs(value - median) <= doubt), median)


def _is_steady(values: pd.Series) -> bool:
    """Whether a logged value only jitters: it neither drifts nor often strays."""
    median = values.median()
    offsets = (values - median).to_numpy() / (1 if values.name == "load_ratio" else median or 1)
    parts = np.array_split(offsets, min(4, max(len(offsets) // 3, 1)))
    drift = np.ptp([np.median(part) for part in parts])
    return bool(drift <= 0.01 and np.quantile(np.abs(offsets), 0.9) <= 0.03)


def _cycle(levels: dict[str, pd.Series], ratio: Any) -> tuple[Any, Any]:
    """The greatest value and the load ratio, from two levels of the cycle or one and the ratio."""
    if {"range", "amplitude"} <= levels.keys():
        del levels["amplitude"]
    if len(levels) > 1:
        first, second = list(levels)[:2]
        (a, b), (c, d) = np.linalg.inv([_LEVELS[first], _LEVELS[second]])
        high = a * levels[first] + b * levels[second]
        return high, (c * levels[first] + d * levels[second]) / high
    for level, values in levels.items():
        of_high, of_low = _LEVELS[level]
        if of_high and (ratio is not None or not of_low):
            ratio = 0.0 if ratio is None else ratio  # a record without one is refused later
            return values / (of_high + of_low * ratio), ratio
        if level == "range":
            return values, 0.0
    return None, None


def _stated_above(table: Table, notes: list[str]) -> dict[str, float]:
    """Sizes and loads in the lines above the header, such as ``W = 50 mm`` or ``Pmax (kN): 5``."""
    stated, quoted = {}, []
    for line in table.preamble:
        for found in _STATEMENT.finditer(line.replace('"', "")):
            name, unit = split_unit(found[1].strip())
            role = recognise(name, unit := unit or found[3] or "")
            if role in _ROLES and (size := role == "load_ratio" or stated_size(name, unit, role)):
                stated[role] = float(found[2].replace(",", ".")) * size
                quoted.append(repr(found[0].strip()))
    notes += [f"Read above the table: {', '.join(quoted)}."] if quoted else []
    return stated
