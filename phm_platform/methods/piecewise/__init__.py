"""Piecewise polynomial regression with continuity constraints, after Greciet (2020).

Departures from Greciet:

- The default estimator, the bootstrap and the choice of degree and continuity are ours.
- Every method ends with one joint fit, and numbers of regimes are compared after it. The kernel
  estimate of ``"dynamic"`` rounds corners, which would otherwise buy extra regimes.
- That comparison counts a breakpoint as two parameters, since it fits more noise than a
  coefficient.
- Points at the same x are all kept, not averaged. Too few points raise an error, and never lower
  the degree or the number of regimes.
- Greciet gives no soft window, kernel or bandwidth. The window holds degree + 2 points on the left
  and degree + 1 on the right; the kernel is Epanechnikov's, with a leave-one-out bandwidth.
"""

from phm_platform.methods.piecewise.bootstrap import PiecewiseIntervals, bootstrap_piecewise
from phm_platform.methods.piecewise.fit import fit_piecewise
from phm_platform.methods.piecewise.result import PiecewiseFit

__all__ = ["PiecewiseFit", "PiecewiseIntervals", "bootstrap_piecewise", "fit_piecewise"]
