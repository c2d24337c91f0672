"""Normalisation: residuals free of flight conditions, wear and autocorrelation."""

from phm_platform.methods.normalisation.baseline import Baseline
from phm_platform.methods.normalisation.context import ContextRegression, RegressionName
from phm_platform.methods.normalisation.mahalanobis import Mahalanobis
from phm_platform.methods.normalisation.normaliser import Normalised, Normaliser
from phm_platform.methods.normalisation.traits import Maintenance, Trait

__all__ = [
    "Baseline",
    "ContextRegression",
    "Mahalanobis",
    "Maintenance",
    "Normalised",
    "Normaliser",
    "RegressionName",
    "Trait",
]
