"""Lives for a case of the user's choosing, from the published fits."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from duckdb import DuckDBPyConnection

from phm_platform.errors import InputError, PhmError, UsageError
from phm_platform.methods.fatigue import GrowthCurve, LawFit, Loading, integrate_life
from phm_platform.pipeline.intake.cracks.options import in_flags
from phm_platform.pipeline.records.crack_fits import (
    Row,
    frames_by_specimen,
    loading_of,
    paris_curve,
    regimes_curve,
    rows_by_specimen,
)
from phm_platform.pipeline.stages.cracks.group_fits import LAW_POINTS

_SPECIMENS = """
    SELECT * EXCLUDE (crack_fits.group_id, crack_fits.load_ratio)
    FROM crack_specimens JOIN crack_fits USING (specimen_id)
    LEFT JOIN crack_lives USING (specimen_id) ORDER BY specimen_id
"""


@dataclass(frozen=True)
class LifeQuestion:
    """What to integrate. Whatever is unset is as in each specimen's own test."""

    model: str = "regimes"
    group_id: str | None = None
    specimen_id: str | None = None
    initial_length_mm: float | None = None
    final_length_mm: float | None = None
    toughness: float | None = None
    threshold: float | None = None
    loading: Mapping[str, Any] = field(default_factory=dict)
    """Fields of `Loading`. With a geometry they replace the test's; without, they amend it."""


@dataclass(frozen=True)
class SpecimenLife:
    specimen_id: str
    group_id: str
    loading: Loading
    initial_length_mm: float
    final_length_mm: float
    cycles: float
    extrapolated_share: float


def predict_lives(
    db: DuckDBPyConnection, question: LifeQuestion
) -> tuple[list[SpecimenLife], dict[str, list[str]]]:
    """A life from each specimen chosen, and by reason the specimens that cannot give one.

    A group's law gives every specimen the same life; it is scaled by how much faster or slower
    than the law that specimen grew, so that the scatter between specimens carries over.
    """
    specimens = _choose(rows_by_specimen(_read(db, _SPECIMENS)), question)
    regimes = frames_by_specimen(_read(db, "FROM crack_regimes ORDER BY specimen_id, regime"))
    is_own = question.model in ("regimes", "paris")
    laws = {} if is_own else _scaled_laws(db, question.model)
    lives, left_out = [], defaultdict(list)
    for key, specimen in specimens.items():
        try:
            if not is_own and key not in laws:
                raise InputError(f"The {question.model} law is not among those in crack_laws.")
            model = _own_curve(specimen, regimes[key], question) if is_own else laws[key]
            lives.append(_life(specimen, model, question))
        except InputError as error:
            left_out[in_flags(str(error))].append(key)
    if not lives:
        raise UsageError(" ".join(left_out))
    return lives, left_out


def _read(db: DuckDBPyConnection, query: str) -> pd.DataFrame:
    return db.sql(query).to_arrow_table().to_pandas()


def _choose(specimens: dict[str, Row], question: LifeQuestion) -> dict[str, Row]:
    if not specimens:
        raise PhmError("No crack test is fitted yet: use `phm add cracks`, then `phm run`.")
    for name in ("group_id", "specimen_id"):
        wanted, known = getattr(question, name), sorted({row[name] for row in specimens.values()})
        if wanted is not None and wanted not in known:
            shown = ", ".join(known[:10]) + (", ..." if len(known) > 10 else "")
            raise UsageError(f"No fitted {name[:-3]} is called {wanted}. There are: {shown}.")
        specimens = {key: row for key, row in specimens.items() if wanted in (None, row[name])}
    return specimens


def _own_curve(specimen: Row, regimes: pd.DataFrame, question: LifeQuestion) -> GrowthCurve:
    tested, asked = specimen["load_ratio"], question.loading.get("load_ratio")
    if None not in (tested, asked) and tested != asked:
        raise InputError(
            "A specimen's own curve holds only at the load ratio of its test; for another, use "
            "--model walker, forman, bpqd or nasgro."
        )
    if question.model == "paris":
        return paris_curve(specimen, specimen)
    return regimes_curve(specimen, regimes)


def _scaled_laws(db: DuckDBPyConnection, law: str) -> dict[str, LawFit]:
    """For each specimen, its group's law with the coefficient that suits that specimen."""
    query = """
        SELECT group_id, law, list(parameter), list(value), delta_k_low, delta_k_high, n_points,
            n_parameters, rmse
        FROM crack_laws JOIN crack_law_parameters USING (group_id, law) WHERE law = ? GROUP BY ALL
    """
    fits = {
        group_id: LawFit(name, dict(zip(names, values, strict=True)), *rest)
        for group_id, name, names, values, *rest in db.execute(query, [law]).fetchall()
    }
    return {
        key: fits[group_id].scaled_to(
            points["whole_delta_k"], points["da_dn"], points["load_ratio"]
        )
        for (group_id, key), points in _read(db, LAW_POINTS).groupby(["group_id", "specimen_id"])
        if group_id in fits
    }


def _life(specimen: Row, model: GrowthCurve | LawFit, question: LifeQuestion) -> SpecimenLife:
    loading = _loading(specimen, question.loading)
    initial_mm, final_mm = question.initial_length_mm, question.final_length_mm
    if initial_mm is None:
        initial_mm = specimen["initial_length_mm"]
    if final_mm is None and question.toughness is None:
        final_mm = specimen["final_length_mm"]
    if initial_mm is None or (final_mm is None and question.toughness is None):
        raise InputError("Ready rates have no lengths: give --from-mm, and --to-mm or --toughness.")
    threshold = question.threshold
    if threshold is None and isinstance(model, GrowthCurve):  # a law has its own
        threshold = specimen["threshold_delta_k"]
    life = integrate_life(
        model, loading, initial_mm, final_mm, toughness=question.toughness, threshold=threshold
    )
    return SpecimenLife(
        specimen["specimen_id"],
        specimen["group_id"],
        loading,
        initial_mm,
        life.final_length_mm,
        life.cycles,
        life.extrapolated_share,
    )


def _loading(specimen: Row, changes: Mapping[str, Any]) -> Loading:
    kept = {"load_ratio": specimen["load_ratio"]} if "geometry" in changes else dict(specimen)
    if changes.keys() & {"max_load_kn", "stress_range_mpa"}:
        kept |= {"max_load_kn": None, "stress_range_mpa": None}
    values = kept | dict(changes)
    if values.get("geometry") is None:
        raise InputError("Ready rates have no geometry: give --geometry or --geometry-factor.")
    if values["load_ratio"] is None:
        raise InputError("The curve has no load ratio: give --load-ratio.")
    return loading_of(values)


def life_quantiles(cycles: list[float], levels: list[float]) -> list[float]:
    """Interpolated between specimens; infinite wherever an infinite life takes part."""
    upper = np.quantile(cycles, levels, method="higher")
    between = np.quantile(np.nan_to_num(cycles), levels)
    return np.where(np.isinf(upper), np.inf, between).tolist()
