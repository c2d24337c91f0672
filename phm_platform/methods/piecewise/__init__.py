"""Piecewise polynomial regression with continuity constraints, after Greciet (2020)."""

from phm_platform.methods.piecewise.bootstrap import PiecewiseIntervals, bootstrap_piecewise
from phm_platform.methods.piecewise.fit import fit_piecewise
from phm_platform.methods.piecewise.result import PiecewiseFit

__all__ = ["PiecewiseFit", "PiecewiseIntervals", "bootstrap_piecewise", "fit_piecewise"]
