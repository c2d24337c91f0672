"""The stages that pool the specimens of a group."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.fatigue import LawFit, compare_laws
from phm_platform.pipeline.runner.stage import Result, Work, fleet_stage
from phm_platform.pipeline.stages.cracks.specimen_fits import crack_fits, crack_lives, crack_rates
from phm_platform.warehouse.tables.cracks import (
    CrackLawCurves,
    CrackLawParameters,
    CrackLaws,
    CrackSummaries,
)

_CURVE_POINTS = 60

LAW_POINTS = """
    SELECT group_id, specimen_id, load_ratio, delta_k, da_dn,
        k_max * (1 - load_ratio) AS whole_delta_k
    FROM crack_rates JOIN crack_specimens USING (specimen_id)
    WHERE flag IS NULL AND load_ratio IS NOT NULL
    ORDER BY specimen_id, point_index
"""

# Cycles are comparable only between specimens that grew as far under the same load.
_QUANTITIES = """
    WITH fits AS (
        SELECT *, log10(nullif(paris_c, 0)) AS log10_paris_c,
            count(*) OVER (PARTITION BY group_id, load_ratio, n_regimes) AS n_alike
        FROM crack_fits
    ), specimens AS (
        SELECT fits.*, life_ratio, observed_cycles, predicted_cycles,
            n_regimes = arg_max(n_regimes, (n_alike, -n_regimes)) OVER peers AS is_typical,
            1 = count(DISTINCT (
                geometry, width_mm, thickness_mm, max_load_kn, stress_range_mpa, factors,
                factor_lengths_mm, initial_length_mm, final_length_mm
            )) OVER peers AS is_replicate
        FROM fits JOIN crack_specimens USING (specimen_id) LEFT JOIN crack_lives USING (specimen_id)
        WINDOW peers AS (PARTITION BY fits.group_id, fits.load_ratio)
    ), transitions AS (
        SELECT group_id, load_ratio, specimen_id, regime, crack_regimes.delta_k_low AS delta_k,
            start_k_max AS k_max, start_length_mm AS length_mm, start_cycles AS cycles
        FROM crack_regimes JOIN specimens USING (specimen_id)
        WHERE is_typical AND regime > 1
    ), measures AS (
        SELECT group_id, load_ratio, specimen_id, paris_m, log10_paris_c, all_points_m,
            threshold_delta_k, n_regimes::DOUBLE AS n_regimes, life_ratio,
            if(is_replicate, observed_cycles, NULL) AS observed_cycles,
            if(is_replicate, predicted_cycles, NULL) AS predicted_cycles
        FROM specimens
    )
    SELECT group_id, load_ratio, specimen_id, name AS quantity, value
    FROM (UNPIVOT measures ON COLUMNS(* EXCLUDE (group_id, load_ratio, specimen_id)))
    WHERE isfinite(value)
    UNION ALL
    SELECT group_id, load_ratio, specimen_id, format('transition_{}_{}', regime - 1, name), value
    FROM (UNPIVOT transitions ON delta_k, k_max, length_mm, cycles)
"""

_SUMMARIES = f"""
    SELECT group_id, load_ratio, quantity, count(*) AS n_specimens,
        avg(value ORDER BY specimen_id) AS mean, stddev_samp(value ORDER BY specimen_id) AS sd,
        min(value) AS minimum, quantile_cont(value, 0.05) AS q05, median(value) AS median,
        quantile_cont(value, 0.95) AS q95, max(value) AS maximum
    FROM ({_QUANTITIES}) GROUP BY ALL ORDER BY ALL
"""


@fleet_stage(uses=[crack_rates], writes=[CrackLaws, CrackLawParameters, CrackLawCurves])
def crack_laws(work: Work) -> Result:
    """Paris, Walker, Forman, BPQD and NASGRO laws of each group, ranked by BIC."""
    all_points = work.store.query(LAW_POINTS)
    if all_points.empty:
        raise NotEnoughDataError("Laws need valid points of known load ratio: see --load-ratio.")
    laws, parameters, curves = [], [], []
    for group_id, points in all_points.groupby("group_id"):
        fits = compare_laws(points["whole_delta_k"], points["da_dn"], points["load_ratio"])
        for rank, fit in enumerate(fits, start=1):
            key = {"group_id": group_id, "law": fit.law}
            measures = ("rmse", "bic", "n_points", "n_parameters", "delta_k_low", "delta_k_high")
            laws.append(key | {"rank": rank} | {name: getattr(fit, name) for name in measures})
            parameters += [key | {"parameter": k, "value": v} for k, v in fit.parameters.items()]
            curves += [key | point for point in _trace(fit, points)]
    tables = {CrackLaws: laws, CrackLawParameters: parameters, CrackLawCurves: curves}
    return Result({table: pd.DataFrame(rows) for table, rows in tables.items()})


@fleet_stage(uses=[crack_fits, crack_lives], writes=[CrackSummaries])
def crack_summaries(work: Work) -> Result:
    """How Paris constants, transitions and lives scatter in each group, at each load ratio."""
    return Result({CrackSummaries: work.store.query(_SUMMARIES)})


def _trace(fit: LawFit, points: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for load_ratio, tested in points.groupby("load_ratio"):
        whole = tested["whole_delta_k"]
        grid = np.geomspace(whole.min(), whole.max(), _CURVE_POINTS)
        as_reported = grid * np.median(tested["delta_k"] / whole)
        for index, (delta_k, rate) in enumerate(
            zip(as_reported, fit.rate(grid, load_ratio), strict=True)
        ):
            yield {
                "load_ratio": load_ratio,
                "point_index": index,
                "delta_k": delta_k,
                "da_dn": rate,
            }
