"""The objects of `methods.fatigue`, rebuilt from the rows of the crack tables."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.methods.fatigue import (
    GrowthCurve,
    GrowthRates,
    Loading,
    compute_rates,
    flag_rates,
)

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


def starting_loading(specimen: Row, readings: pd.DataFrame) -> Loading:
    """That of the first reading, for a specimen whose load ratio varied too."""
    ratios = varying(readings, "load_ratio")
    return loading_of(specimen if ratios is None else {**specimen, "load_ratio": ratios.iloc[0]})


def varying(readings: pd.DataFrame, name: str) -> pd.Series | None:
    """A column of `crack_readings` that only some specimens fill."""
    return readings[name] if name in readings and readings[name].notna().any() else None


def rates_of(specimen: Row, readings: pd.DataFrame, **options: Any) -> GrowthRates:
    """`options` are those of `compute_rates`."""
    ratios, marked = varying(readings, "load_ratio"), varying(readings, "is_invalid")
    if not specimen.get("geometry"):
        ratios = specimen.get("load_ratio") if ratios is None else ratios
        return flag_rates(readings["delta_k"], readings["da_dn"], ratios, is_invalid=marked)
    load = "max_load_kn" if specimen.get("max_load_kn") else "stress_range_mpa"
    loads = varying(readings, load)
    return compute_rates(
        readings["cycles"],
        readings["length_mm"],
        starting_loading(specimen, readings),
        load_scale=None if loads is None else loads / specimen[load],
        load_ratio=ratios,
        is_invalid=marked,
        **options,
    )


def regimes_curve(specimen: Row, regimes: pd.DataFrame) -> GrowthCurve:
    edges = np.append(regimes["delta_k_low"], regimes["delta_k_high"].iloc[-1])
    return GrowthCurve(edges, np.vstack(regimes["coefficients"]), _is_whole_range(specimen))


def paris_curve(specimen: Row, fit: Row) -> GrowthCurve:
    edges = np.array([fit["delta_k_low"], fit["delta_k_high"]])
    line = np.array([[fit["paris_m"], np.log10(fit["paris_c"])]])
    return GrowthCurve(edges, line, _is_whole_range(specimen))


def _is_whole_range(specimen: Row) -> bool:
    return specimen["max_load_kn"] is None
