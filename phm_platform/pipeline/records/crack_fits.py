"""The objects of `methods.fatigue`, rebuilt from the rows of the crack tables."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.methods.fatigue import GrowthCurve, Loading

Row = Mapping[str, Any]
"""A table's row, with None for null and tuples for lists."""


def rows_by_specimen(frame: pd.DataFrame) -> dict[str, Row]:
    def plain(value: object) -> object:
        if isinstance(value, np.ndarray):
            return tuple(value.tolist())
        return None if pd.isna(value) else value

    records = frame.to_dict("records")
    return {row["specimen_id"]: {k: plain(v) for k, v in row.items()} for row in records}


def frames_by_specimen(frame: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return dict(iter(frame.groupby("specimen_id")))


def loading_of(specimen: Row) -> Loading:
    """From a row of `crack_specimens` that has a geometry, or anything with the same names."""
    given = {field.name: specimen.get(field.name) for field in fields(Loading)}
    arguments: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    return Loading(**arguments)


def regimes_curve(specimen: Row, regimes: pd.DataFrame) -> GrowthCurve:
    edges = np.append(regimes["delta_k_low"], regimes["delta_k_high"].iloc[-1])
    return GrowthCurve(edges, np.vstack(regimes["coefficients"]), _is_whole_range(specimen))


def paris_curve(specimen: Row, fit: Row) -> GrowthCurve:
    edges = np.array([fit["delta_k_low"], fit["delta_k_high"]])
    line = np.array([[fit["paris_m"], np.log10(fit["paris_c"])]])
    return GrowthCurve(edges, line, _is_whole_range(specimen))


def _is_whole_range(specimen: Row) -> bool:
    return specimen["max_load_kn"] is None
