"""The growth model of each specimen that a question chooses, from the published fits."""

from collections import defaultdict

import pandas as pd
from duckdb import DuckDBPyConnection

from phm_platform.client.crack_question import LifeQuestion
from phm_platform.errors import InputError, PhmError, UsageError
from phm_platform.methods.fatigue import GrowthCurve, LawFit
from phm_platform.pipeline.intake.cracks.options import SAME_RATIO
from phm_platform.pipeline.records.crack_fits import (
    Row,
    frames_by_specimen,
    paris_curve,
    regimes_curve,
    rows_by_specimen,
)
from phm_platform.pipeline.stages.cracks.group_fits import LAW_POINTS

_SPECIMENS = """
    SELECT * EXCLUDE (crack_fits.group_id, crack_fits.load_ratio),
        count(DISTINCT crack_fits.load_ratio) OVER (PARTITION BY crack_fits.group_id) AS n_ratios
    FROM crack_specimens JOIN crack_fits USING (specimen_id)
    LEFT JOIN crack_lives USING (specimen_id) ORDER BY specimen_id
"""
# By pattern, since a home that has not been run since an upgrade lacks the columns of load.
_LOGGED_LOADS = """
    SELECT count(COLUMNS('^(point_index|max_load_kn|stress_range_mpa)$')), specimen_id
    FROM crack_readings GROUP BY specimen_id
"""


def specimen_models(
    db: DuckDBPyConnection, question: LifeQuestion
) -> tuple[list[tuple[Row, GrowthCurve | LawFit]], defaultdict[str, list[str]]]:
    """Each specimen with its model, and by reason the specimens that have none.

    A group's law would give every specimen the same life; it is scaled by how much faster or
    slower than the law that specimen grew, so that the scatter between specimens carries over.
    """
    specimens = _choose(rows_by_specimen(_read(db, _SPECIMENS)), question)
    varied = {key for _, *counts, key in db.execute(_LOGGED_LOADS).fetchall() if any(counts)}
    regimes = frames_by_specimen(_read(db, "FROM crack_regimes ORDER BY specimen_id, regime"))
    law = None if question.model in ("regimes", "paris") else question.model
    laws = _scaled_laws(db, law) if law else {}
    models: list[tuple[Row, GrowthCurve | LawFit]] = []
    left_out = defaultdict(list)
    for key, specimen in specimens.items():
        try:
            if law and key not in laws:
                raise InputError(f"The {law} law is not among those in crack_laws.")
            model = laws[key] if law else _own_curve(specimen, regimes[key], question)
            models.append(({**specimen, "has_varied": key in varied}, model))
        except InputError as error:
            left_out[str(error)].append(key)
    return models, left_out


def _read(db: DuckDBPyConnection, query: str) -> pd.DataFrame:
    return db.sql(query).to_arrow_table().to_pandas()


def _choose(specimens: dict[str, Row], question: LifeQuestion) -> dict[str, Row]:
    if not specimens:
        raise PhmError(
            "No crack test is fitted yet: use `phm add cracks`, then `phm run`; or give --paris-c "
            "and --paris-m."
        )
    for name in ("group_id", "specimen_id"):
        wanted, known = getattr(question, name), sorted({row[name] for row in specimens.values()})
        if wanted is not None and wanted not in known:
            shown = ", ".join(known[:10]) + (", ..." if len(known) > 10 else "")
            raise UsageError(f"No fitted {name[:-3]} is called {wanted}. There are: {shown}.")
        specimens = {key: row for key, row in specimens.items() if wanted in (None, row[name])}
    return specimens


def _own_curve(specimen: Row, regimes: pd.DataFrame, question: LifeQuestion) -> GrowthCurve:
    tested, asked = specimen["load_ratio"], question.loading.get("load_ratio")
    if asked is not None and tested is not None and abs(tested - asked) > SAME_RATIO:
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
