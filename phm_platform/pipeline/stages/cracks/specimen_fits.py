"""The stages that work on one specimen at a time."""

from functools import partial

import numpy as np
import pandas as pd

from phm_platform.methods import fatigue
from phm_platform.methods.fatigue.replay import as_logged, observed_span
from phm_platform.methods.piecewise import PiecewiseFit, bootstrap_piecewise
from phm_platform.pipeline.records.crack_fits import (
    Row,
    frames_by_specimen,
    paris_curve,
    rates_of,
    regimes_curve,
    rows_by_specimen,
    starting_loading,
)
from phm_platform.pipeline.runner.stage import Result, Task, Work, keyed_stage
from phm_platform.pipeline.runner.units import Unit
from phm_platform.settings.cracks import CrackSettings
from phm_platform.warehouse.tables.cracks import (
    CrackFits,
    CrackLives,
    CrackRates,
    CrackReadings,
    CrackRegimes,
    CrackSpecimens,
)

SPECIMEN = Unit("specimen", "specimen_id", ("crack_specimens",))
_RATE_SETTINGS = {"rate_method", "half_window", "thin_readings"}


@keyed_stage(
    SPECIMEN,
    uses=[CrackSpecimens, CrackReadings],
    writes=[CrackRates],
    settings=lambda s: s.cracks.model_dump(include=_RATE_SETTINGS, exclude_defaults=True),
    version=2,
    partitioned=False,
)
def crack_rates(work: Work, specimen_ids: list[str]) -> dict[str, Task]:
    """Each specimen's growth rate against delta K, with its invalid points flagged."""
    specimens = rows_by_specimen(work.store.read(CrackSpecimens, specimen_id=specimen_ids))
    readings = frames_by_specimen(work.store.read(CrackReadings, specimen_id=specimen_ids))
    return {k: partial(_rates, specimens[k], readings[k], work.settings.cracks) for k in specimens}


@keyed_stage(
    SPECIMEN,
    needs=[crack_rates],
    writes=[CrackFits, CrackRegimes],
    settings=lambda s: s.cracks.model_dump(exclude={"usage_spool", "usage_exponent"}),
    version=2,
    partitioned=False,
)
def crack_fits(work: Work, specimen_ids: list[str]) -> dict[str, Task]:
    """Each specimen's regimes, Paris constants and threshold."""
    specimens = rows_by_specimen(work.store.read(CrackSpecimens, specimen_id=specimen_ids))
    rates = frames_by_specimen(work.store.read(CrackRates, specimen_id=specimen_ids))
    return {k: partial(_fit, specimens[k], rates[k], work.settings.cracks) for k in specimens}


@keyed_stage(
    SPECIMEN, needs=[crack_rates, crack_fits], writes=[CrackLives], version=2, partitioned=False
)
def crack_lives(work: Work, specimen_ids: list[str]) -> dict[str, Task]:
    """Each test's life, integrated along its fitted curves, beside the observed one."""
    read = partial(work.store.read, specimen_id=specimen_ids)
    fits, regimes = rows_by_specimen(read(CrackFits)), frames_by_specimen(read(CrackRegimes))
    readings, rates = frames_by_specimen(read(CrackReadings)), frames_by_specimen(read(CrackRates))
    return {
        key: partial(_life, specimen, readings[key], rates[key], fits[key], regimes[key])
        for key, specimen in rows_by_specimen(read(CrackSpecimens)).items()
        if specimen["geometry"]
    }


def _rates(specimen: Row, readings: pd.DataFrame, settings: CrackSettings) -> Result:
    rates = rates_of(
        specimen,
        readings,
        method=settings.rate_method,
        half_window=settings.half_window,
        thin=settings.thin_readings,
    )
    columns = {
        "point_index": np.arange(len(rates.rate)),
        "cycles": rates.cycles,
        "length_mm": rates.length_mm,
        "delta_k": rates.delta_k,
        "k_max": rates.k_max,
        "da_dn": rates.rate,
        "flag": pd.Series(rates.flags).mask(rates.is_valid),
    }
    return Result({CrackRates: pd.DataFrame(columns)})


def _fit(specimen: Row, rates: pd.DataFrame, settings: CrackSettings) -> Result:
    valid = rates[rates["flag"].isna()].sort_values("delta_k", kind="stable")
    points = valid["delta_k"], valid["da_dn"]
    paris = fatigue.fit_paris(*points, window=specimen["paris_window"])
    whole = fatigue.fit_paris(*points, window=(0, np.inf))
    curve, regimes = fatigue.fit_regimes(
        *points,
        degree=settings.degree,
        n_regimes=settings.n_regimes,
        max_regimes=settings.max_regimes,
    )
    row = {
        "group_id": specimen["group_id"],
        "load_ratio": specimen["load_ratio"],
        "paris_m": paris.m,
        "paris_c": paris.c,
        "delta_k_low": paris.delta_k_low,
        "delta_k_high": paris.delta_k_high,
        "paris_n_points": paris.n_points,
        "paris_rmse": paris.rmse,
        "all_points_m": whole.m,
        "all_points_c": whole.c,
        "threshold_delta_k": fatigue.find_threshold(*points),
        "n_regimes": regimes.n_regimes,
        "regimes_rmse": regimes.rmse,
        "n_points": len(valid),
        "n_flagged": len(rates) - len(valid),
        "is_straight": paris.is_straight,
    }
    regime_rows = _regime_rows(curve, regimes, valid, settings.bootstrap_resamples)
    return Result({CrackFits: pd.DataFrame([row]), CrackRegimes: regime_rows})


def _regime_rows(
    curve: fatigue.GrowthCurve, fit: PiecewiseFit, valid: pd.DataFrame, n_resamples: int | None
) -> pd.DataFrame:
    edges, rates = curve.edges, curve.rate(curve.edges)
    rows = pd.DataFrame(
        {
            "regime": np.arange(fit.n_regimes) + 1,
            "delta_k_low": edges[:-1],
            "delta_k_high": edges[1:],
            "da_dn_low": rates[:-1],
            "da_dn_high": rates[1:],
            "slope": np.diff(np.log(rates)) / np.diff(np.log(edges)),
            "coefficients": curve.coefficients.tolist(),
            "n_points": fit.n_points,
        }
    )
    for name in ("k_max", "length_mm", "cycles"):
        rows[f"start_{name}"] = np.interp(edges[:-1], valid["delta_k"], valid[name])
    if n_resamples and fit.n_regimes > 1:
        x, y = np.log10(valid["delta_k"]), np.log10(valid["da_dn"])
        intervals = 10 ** bootstrap_piecewise(x, y, fit, n_resamples=n_resamples).breakpoints
        rows[["start_delta_k_low", "start_delta_k_high"]] = np.vstack([[np.nan] * 2, intervals])
    return rows


def _life(
    specimen: Row, readings: pd.DataFrame, rates: pd.DataFrame, fit: Row, regimes: pd.DataFrame
) -> Result:
    loading = starting_loading(specimen, readings)
    kept = readings[~readings["is_invalid"].isin([True])]
    initial_mm, final_mm, observed = span = observed_span(
        kept["cycles"], kept["length_mm"], loading
    )
    if readings[["max_load_kn", "stress_range_mpa", "load_ratio"]].notna().any(axis=None):
        valid = rates[rates["flag"].isna()]
        loading = as_logged(loading, span, valid["length_mm"], valid["delta_k"])
    predicted, by_paris = (
        fatigue.integrate_life(curve, loading, initial_mm, final_mm).cycles
        for curve in (regimes_curve(specimen, regimes), paris_curve(specimen, fit))
    )
    row = {
        "initial_length_mm": initial_mm,
        "final_length_mm": final_mm,
        "observed_cycles": observed,
        "predicted_cycles": predicted,
        "paris_cycles": by_paris,
        "life_ratio": predicted / observed,
    }
    return Result({CrackLives: pd.DataFrame([row])})
