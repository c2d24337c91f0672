"""Piecewise polynomial regression with continuity constraints, after Greciet (2020)."""

from phm_platform.methods.piecewise._bootstrap import PiecewiseIntervals, bootstrap_piecewise
from phm_platform.methods.piecewise._fit import fit_piecewise
from phm_platform.methods.piecewise._result import PiecewiseFit

__all__ = ["PiecewiseFit", "PiecewiseIntervals", "bootstrap_piecewise", "fit_piecewise"]
