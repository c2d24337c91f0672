"""Fitting at given edges with either kind of membership."""

from dataclasses import dataclass, field

import numpy as np

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.piecewise.curve import Curve
from phm_platform.methods.piecewise.least_squares import empty_model, fit_hard, free_ends
from phm_platform.methods.piecewise.result import PiecewiseFit, build_fit
from phm_platform.methods.piecewise.soft import fit_soft, membership_windows


@dataclass(frozen=True)
class Fitter:
    """A curve with its kind of membership, and the pins at the ends of the stretch to fit."""

    curve: Curve
    soft: bool
    window: float | None
    pins: Floats = field(default_factory=free_ends)

    def solve(self, edges: Floats) -> tuple[float, Floats]:
        """The standardised log-likelihood (minus infinity for a short regime) and model."""
        model = empty_model(self.curve, len(edges) - 1)
        if not self.soft:
            return fit_hard(self.curve, edges, self.pins, model), model
        windows = membership_windows(self.curve, edges, self.window)
        return fit_soft(self.curve, edges, windows, self.pins, model), model

    def fit(self, edges: Floats) -> PiecewiseFit:
        """The result for edges that span the whole curve."""
        likelihood, model = self.solve(edges)
        if not np.isfinite(likelihood):
            raise NotEnoughDataError(
                f"The breakpoints {edges[1:-1].tolist()} leave a regime with too few points."
            )
        windows = membership_windows(self.curve, edges, self.window if self.soft else 0.0)
        return build_fit(self.curve, edges, model, likelihood, windows)
