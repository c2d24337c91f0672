"""Crack-growth tests, and the rates, regimes, laws and lives that come from them."""

from typing import Any

import pandas as pd

from phm_platform.warehouse.declaration import Table, column
from phm_platform.warehouse.tables.common import (
    engine_id_column,
    flight_id_column,
    source_file_column,
)

SPOOLS = ["n1", "n2", "n3"]
_LAWS = ["paris", "walker", "forman", "bpqd", "nasgro"]


def _specimen_id() -> Any:
    return column("The specimen or curve: its file's name, then what sets it apart in that file.")


def _group_id() -> Any:
    return column("Specimens of one material and condition, at any load ratio.")


def _load_ratio() -> Any:
    return column(
        "R, the least load over the greatest; null if unknown or varying.", nullable=True, le=1
    )


def _law() -> Any:
    return column("The propagation law.", isin=_LAWS)


def _intensity(description: str, *, nullable: bool = False, gt: float | None = 0) -> Any:
    return column(description, unit="MPa sqrt(m)", nullable=nullable, gt=gt)


def _point_index() -> Any:
    return column("The place among the specimen's rows, from 0.", ge=0)


class CrackSpecimens(Table):
    """One row per specimen or ready rate curve that was added, with its geometry and load."""

    specimen_id: str = _specimen_id()
    group_id: str = _group_id()
    source_file: str = source_file_column()
    geometry: str = column(
        "Compact or middle tension, a given factor, or the crack's kind; null for ready rates.",
        nullable=True,
        isin=["ct", "mt", "factor", "edge", "surface", "corner", "hole"],
    )
    load_ratio: float = _load_ratio()
    width_mm: float = column("Width, W.", unit="mm", nullable=True, gt=0)
    thickness_mm: float = column("Thickness, B.", unit="mm", nullable=True, gt=0)
    max_load_kn: float = column(
        "The greatest load of a cycle, at the start.", unit="kN", nullable=True, gt=0
    )
    stress_range_mpa: float = column("Greatest less least stress.", unit="MPa", nullable=True, gt=0)
    factors: list[float] = column("The geometry factor: one value, or a table.", nullable=True)
    factor_lengths_mm: list[float] = column("The lengths of that table.", unit="mm", nullable=True)
    yield_stress_mpa: float = column("For the ligament check.", unit="MPa", nullable=True, gt=0)
    paris_window: list[float] = column(
        "The least and greatest delta K asked for the Paris fit; null to find them.",
        unit="MPa sqrt(m)",
        nullable=True,
    )
    source_path: str = column("Where the file was.")
    content_digest: str = column("A hash of the file.")
    aspect_ratio: float = column("Of a surface or corner crack, a/c.", nullable=True, gt=0)
    hole_diameter_mm: float = column("Of the cracked hole.", unit="mm", nullable=True, gt=0)

    class Config:
        name = "crack_specimens"
        unique = ("specimen_id",)


class CrackReadings(Table):
    """One row per reading as added: cycles and length, or a ready delta K and rate."""

    specimen_id: str = _specimen_id()
    point_index: int = _point_index()
    source_file: str = source_file_column()
    cycles: float = column("Load cycles so far.", nullable=True)
    length_mm: float = column("Crack length; half of it for mt.", unit="mm", nullable=True)
    delta_k: float = _intensity("Range of stress intensity.", nullable=True, gt=None)
    da_dn: float = column("Growth rate.", unit="m/cycle", nullable=True)
    max_load_kn: float = column("As logged, if it varies in the test.", unit="kN", nullable=True)
    stress_range_mpa: float = column("As logged, if it varies.", unit="MPa", nullable=True)
    load_ratio: float = column("As logged, if it varies.", nullable=True)
    is_invalid: pd.BooleanDtype = column("Whether the file marks it so.", nullable=True)

    class Config:
        name = "crack_readings"
        unique = ("specimen_id", "point_index")


class CrackRates(Table):
    """One row per point of a rate curve. A flagged point stays here, and enters no fit."""

    specimen_id: str = _specimen_id()
    point_index: int = _point_index()
    cycles: float = column("Where the rate applies; null for ready rates.", nullable=True)
    length_mm: float = column("Where the rate applies.", unit="mm", nullable=True)
    delta_k: float = _intensity("Range of stress intensity.", nullable=True, gt=None)
    k_max: float = _intensity("Greatest stress intensity.", nullable=True, gt=None)
    da_dn: float = column("Growth rate.", unit="m/cycle")
    flag: str = column(
        "Why the point is invalid; null if it is valid.",
        nullable=True,
        isin=["no_growth", "outside_geometry", "ligament_yields", "no_load", "marked_invalid"],
    )

    class Config:
        name = "crack_rates"
        unique = ("specimen_id", "point_index")


class CrackFits(Table):
    """One row per specimen: its Paris law, da/dN = paris_c * delta_k ^ paris_m, and threshold."""

    specimen_id: str = _specimen_id()
    group_id: str = _group_id()
    load_ratio: float = _load_ratio()
    paris_m: float = column("The exponent, within the window.")
    paris_c: float = column("The coefficient, for MPa sqrt(m).", unit="m/cycle", ge=0)
    delta_k_low: float = _intensity("Start of the Paris window.")
    delta_k_high: float = _intensity("End of the Paris window (included).")
    paris_n_points: int = column("Points in the window.", ge=3)
    paris_rmse: float = column("RMS error of log10 da/dN in the window.", ge=0)
    all_points_m: float = column("The exponent of a line through every valid point.")
    all_points_c: float = column("That line's coefficient.", unit="m/cycle", ge=0)
    threshold_delta_k: float = _intensity(
        "Delta K at 1e-10 m/cycle; null if it is not determinable.", nullable=True
    )
    n_regimes: int = column("Rows in crack_regimes.", ge=1)
    regimes_rmse: float = column("RMS error of log10 da/dN about the regimes.", ge=0)
    n_points: int = column("Valid points.", ge=3)
    n_flagged: int = column("Points left out; see crack_rates.flag.", ge=0)
    is_straight: pd.BooleanDtype = column(
        "False if no Paris window was found: the points in it bend or scatter.", nullable=True
    )

    class Config:
        name = "crack_fits"
        unique = ("specimen_id",)


class CrackRegimes(Table):
    """One row per regime of a specimen's curve. From regime 2 on, its start is a transition."""

    specimen_id: str = _specimen_id()
    regime: int = column("Counted from 1, by rising delta K.", ge=1)
    delta_k_low: float = _intensity("Where it starts.")
    delta_k_high: float = _intensity("Where it ends.")
    da_dn_low: float = column("The fitted rate at its start.", unit="m/cycle", ge=0)
    da_dn_high: float = column("The fitted rate at its end.", unit="m/cycle", ge=0)
    slope: float = column("From start to end, on logarithmic axes.")
    coefficients: list[float] = column(
        "log10 da/dN as a polynomial of log10 delta K, from the highest power down."
    )
    n_points: int = column("Valid points in it.", ge=1)
    start_k_max: float = _intensity("K max at its start.", nullable=True)
    start_length_mm: float = column("Crack length at its start.", unit="mm", nullable=True)
    start_cycles: float = column("Cycles at its start.", nullable=True)
    start_delta_k_low: float = _intensity(
        "95 % bootstrap interval of the transition, if the settings ask for one.", nullable=True
    )
    start_delta_k_high: float = _intensity("The upper end of that interval.", nullable=True)

    class Config:
        name = "crack_regimes"
        unique = ("specimen_id", "regime")


class CrackLives(Table):
    """One row per specimen with a test record: its life as observed and as integrated."""

    specimen_id: str = _specimen_id()
    initial_length_mm: float = column("The first valid reading.", unit="mm", gt=0)
    final_length_mm: float = column("The last valid reading.", unit="mm", gt=0)
    observed_cycles: float = column("Counted between them.", gt=0)
    predicted_cycles: float = column("Integrated along the specimen's regimes.", ge=0)
    paris_cycles: float = column("Integrated along its Paris law.", ge=0)
    life_ratio: float = column("predicted_cycles over observed_cycles.", ge=0)

    class Config:
        name = "crack_lives"
        unique = ("specimen_id",)


class CrackLaws(Table):
    """One row per group and law, fitted to all the group's valid points of known load ratio."""

    group_id: str = _group_id()
    law: str = _law()
    rank: int = column("1 for the group's least BIC.", ge=1)
    bic: float = column("Bayesian information criterion.")
    rmse: float = column("RMS error of log10 da/dN.", ge=0)
    n_points: int = column("Points fitted.", ge=1)
    n_parameters: int = column("Parameters fitted; the others are fixed.", ge=2)
    delta_k_low: float = _intensity("The least fitted delta K, as K max (1 - R).")
    delta_k_high: float = _intensity("The greatest.")

    class Config:
        name = "crack_laws"
        unique = ("group_id", "law")


class CrackLawParameters(Table):
    """One row per parameter of a law in crack_laws."""

    group_id: str = _group_id()
    law: str = _law()
    parameter: str = column("Its name in the law's formula.")
    value: float = column("For rates in m/cycle and stress intensities in MPa sqrt(m).")

    class Config:
        name = "crack_law_parameters"
        unique = ("group_id", "law", "parameter")


class CrackLawCurves(Table):
    """One row per point for drawing a law of crack_laws, over each load ratio's valid points."""

    group_id: str = _group_id()
    law: str = _law()
    load_ratio: float = _load_ratio()
    point_index: int = column("The place along the curve, from 0.", ge=0)
    delta_k: float = _intensity("Range of stress intensity, as in crack_rates.")
    da_dn: float = column("The law's rate.", unit="m/cycle", ge=0)

    class Config:
        name = "crack_law_curves"
        unique = ("group_id", "law", "load_ratio", "point_index")


class CrackSummaries(Table):
    """One row per group, load ratio and quantity: its spread over the specimens."""

    group_id: str = _group_id()
    load_ratio: float = _load_ratio()
    quantity: str = column(
        "A column of crack_fits or crack_lives, log10_paris_c, or transition_<n>_<delta_k, k_max, "
        "length_mm or cycles> over the specimens with the commonest number of regimes."
    )
    n_specimens: int = column("Specimens that have the quantity.", ge=1)
    mean: float = column("In the quantity's unit, like the columns that follow.")
    sd: float = column("Standard deviation; null for one specimen.", nullable=True, ge=0)
    minimum: float = column("The least.")
    q05: float = column("5 % quantile.")
    median: float = column("50 % quantile.")
    q95: float = column("95 % quantile.")
    maximum: float = column("The greatest.")

    class Config:
        name = "crack_summaries"
        unique = ("group_id", "load_ratio", "quantity")


class EngineUsage(Table):
    """One row per engine and flight with a spool speed in %: the fatigue that its rotor saw."""

    flight_id: str = flight_id_column()
    engine_id: str = engine_id_column()
    equivalent_cycles: float = column(
        "The cycles from rest to 100 % speed and back that grow a crack as much.", ge=0
    )
    spool: str = column("The spool whose speed was counted.", isin=SPOOLS)
    cycle_lows: list[float] = column("Each rainflow cycle's least squared speed; 100 % is 1.")
    cycle_highs: list[float] = column("Each cycle's greatest squared speed.")

    class Config:
        name = "engine_usage"
        unique = ("flight_id", "engine_id")
