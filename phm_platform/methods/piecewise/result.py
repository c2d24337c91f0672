"""What a piecewise fit returns."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.polynomial import Polynomial
from numpy.typing import ArrayLike

from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.piecewise.curve import Curve
from phm_platform.methods.piecewise.least_squares import (
    CENTRE,
    COEFFICIENTS,
    HALF_WIDTH,
    VARIANCE,
)


@dataclass(frozen=True, eq=False)
class PiecewiseFit:
    """Polynomials joined at breakpoints. A breakpoint belongs to the regime on its right.

    Attributes
    ----------
    breakpoints : ndarray, shape (n_regimes - 1,)
        Ascending, in the units of x. The ends of the data are not among them.
    polynomials : tuple of numpy.polynomial.Polynomial
        One per regime, centred on its points, so that a large offset in x costs no accuracy.
    variances : ndarray, shape (n_regimes,)
        Maximum-likelihood noise variances, hence biased low in short regimes.
    n_points : ndarray, shape (n_regimes,)
    windows : ndarray, shape (n_regimes - 1, 2)
        Where membership is uncertain around each breakpoint; of no width if it is hard.
    continuity, min_points : int
    pooled : bool
        Whether the regimes share one variance.
    log_likelihood, rmse : float
    bic_by_regimes : dict
        The BIC by which each number of regimes that was tried was judged.
    found_at_step : ndarray or None
        For the sequential methods: the step, from 1, that found each breakpoint.
    """

    breakpoints: Floats
    polynomials: tuple[Polynomial, ...] = field(repr=False)
    variances: Floats
    n_points: Ints
    windows: Floats = field(repr=False)
    continuity: int
    min_points: int
    pooled: bool
    log_likelihood: float
    rmse: float
    bic_by_regimes: dict[int, float] = field(default_factory=dict, repr=False)
    found_at_step: Ints | None = field(default=None, repr=False)

    @property
    def n_regimes(self) -> int:
        return len(self.polynomials)

    @property
    def degree(self) -> int:
        return len(self.polynomials[0].coef) - 1

    @property
    def coefficients(self) -> Floats:
        """A row per regime, from the highest power of x down, as `numpy.polyval` takes them."""
        rows = np.zeros((self.n_regimes, self.degree + 1))
        for row, polynomial in zip(rows, self.polynomials, strict=True):
            ascending = polynomial.convert().coef
            row[-len(ascending) :] = ascending[::-1]
        return rows

    @property
    def n_parameters(self) -> int:
        """Free coefficients, breakpoints and variances."""
        n_breakpoints = len(self.breakpoints)
        free = self.n_regimes * (self.degree + 1) - self.continuity * n_breakpoints
        return free + n_breakpoints + (1 if self.pooled else self.n_regimes)

    @property
    def bic(self) -> float:
        """``-2 log L + p ln n``, where p counts each breakpoint twice.

        A breakpoint that is free to go anywhere fits more noise than a coefficient does.
        """
        charged = self.n_parameters + len(self.breakpoints)
        return -2 * self.log_likelihood + charged * math.log(self.n_points.sum())

    def regime_of(self, x: ArrayLike) -> Ints:
        """The regime, from 0, in which each x lies."""
        return np.searchsorted(self.breakpoints, as_floats(x, "x"), side="right")

    def predict(self, x: ArrayLike) -> Floats:
        """The curve at x, in the shape of x. The end regimes extend beyond the data."""
        return _evaluate(self.polynomials, self.breakpoints, x)

    def derivative(self, x: ArrayLike) -> Floats:
        """The slope dy/dx at x, in the shape of x."""
        return _evaluate(tuple(p.deriv() for p in self.polynomials), self.breakpoints, x)

    def memberships(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """The probability that each point (rows) follows each regime (columns)."""
        x, y = np.atleast_1d(as_floats(x, "x"), as_floats(y, "y"))
        weights = np.eye(self.n_regimes)[self.regime_of(x)]
        for left, (low, high) in enumerate(self.windows):
            inside = (x > low) & (x < high)
            prior = ((x[inside] - low) / (high - low)) ** 2
            log_left, log_right = (
                np.log(share / np.sqrt(self.variances[k]))
                - (y[inside] - self.polynomials[k](x[inside])) ** 2 / (2 * self.variances[k])
                for k, share in ((left, 1 - prior), (left + 1, prior))
            )
            weights[inside, left + 1] = np.exp(log_right - np.logaddexp(log_left, log_right))
            weights[inside, left] = 1 - weights[inside, left + 1]
        return weights


def build_fit(
    curve: Curve, edges: Floats, model: Floats, likelihood: float, windows: Floats
) -> PiecewiseFit:
    """Turn a kernel's standardised answer into a fit in the user's units."""
    breakpoints = edges[1:-1].copy()
    coefficients = model[:, COEFFICIENTS:] * curve.y_scale
    coefficients[:, 0] += curve.y_offset
    polynomials = tuple(
        Polynomial(row, domain=[centre - half_width, centre + half_width])
        for row, centre, half_width in zip(
            coefficients, model[:, CENTRE], model[:, HALF_WIDTH], strict=True
        )
    )
    y = curve.y * curve.y_scale + curve.y_offset
    residuals = y - _evaluate(polynomials, breakpoints, curve.x)
    return PiecewiseFit(
        breakpoints=breakpoints,
        polynomials=polynomials,
        variances=model[:, VARIANCE] * curve.y_scale**2,
        n_points=np.diff([0, *np.searchsorted(curve.x, breakpoints), len(y)]),
        windows=windows,
        continuity=curve.continuity,
        min_points=curve.min_points,
        pooled=curve.pooled,
        log_likelihood=likelihood - len(y) * math.log(curve.y_scale),
        rmse=math.sqrt(np.mean(residuals**2)),
    )


def _evaluate(polynomials: tuple[Polynomial, ...], breakpoints: Floats, x: ArrayLike) -> Floats:
    x = as_floats(x, "x")
    regimes = np.searchsorted(breakpoints, x, side="right")
    values = np.empty(x.shape)
    for regime, polynomial in enumerate(polynomials):
        values[regimes == regime] = polynomial(x[regimes == regime])
    return values[()]
