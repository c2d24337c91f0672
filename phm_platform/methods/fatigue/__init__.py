"""Fatigue crack growth: rates from a test record, regimes, propagation laws and life.

Lengths are in mm, stress intensities in MPa sqrt(m) and rates in m/cycle. The specimen formulas
and rate methods are the customary ones; no compliance with a test standard is certified.
"""

from phm_platform.methods.fatigue.curves import (
    GrowthCurve,
    ParisFit,
    find_threshold,
    fit_paris,
    fit_regimes,
)
from phm_platform.methods.fatigue.laws import LawFit, LawName, compare_laws, fit_law
from phm_platform.methods.fatigue.life import (
    CrackLife,
    inspection_interval,
    integrate_life,
)
from phm_platform.methods.fatigue.loading import Geometry, Loading
from phm_platform.methods.fatigue.rates import (
    SMALL_STEP_MM,
    GrowthRates,
    RateMethod,
    compute_rates,
    flag_rates,
)
from phm_platform.methods.fatigue.spectra import Spectrum, count_rainflow, count_speed_cycles

__all__ = [
    "SMALL_STEP_MM",
    "CrackLife",
    "Geometry",
    "GrowthCurve",
    "GrowthRates",
    "LawFit",
    "LawName",
    "Loading",
    "ParisFit",
    "RateMethod",
    "Spectrum",
    "compare_laws",
    "compute_rates",
    "count_rainflow",
    "count_speed_cycles",
    "find_threshold",
    "fit_law",
    "fit_paris",
    "fit_regimes",
    "flag_rates",
    "inspection_interval",
    "integrate_life",
]
