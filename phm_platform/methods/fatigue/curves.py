"""One specimen's rate curve on logarithmic axes: its regimes, Paris line and threshold."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.fatigue.windows import find_window, is_straight
from phm_platform.methods.piecewise import PiecewiseFit, fit_piecewise

_PARIS_MIN_POINTS = 3
_THRESHOLD_RATES = (1e-10, 1e-9)
_THRESHOLD_MIN_POINTS = 5


@dataclass(frozen=True, eq=False)
class GrowthCurve:
    """log10 da/dN as polynomials of log10 delta K, continued beyond its ends as straight lines.

    Attributes
    ----------
    edges : ndarray, shape (n_regimes + 1,)
        Delta K, in MPa sqrt(m): the lowest fitted, the transitions, the highest fitted.
    coefficients : ndarray, shape (n_regimes, degree + 1)
        From the highest power down.
    is_whole_range : bool
        At a negative load ratio: whether delta K was the whole range, or its tensile part alone.
    """

    edges: Floats
    coefficients: Floats
    is_whole_range: bool = True

    def __post_init__(self) -> None:
        for name in ("edges", "coefficients"):
            object.__setattr__(self, name, as_floats(getattr(self, name), name))

    def rate(self, delta_k: ArrayLike) -> Floats:
        """da/dN in m/cycle."""
        x, edges = np.log10(as_floats(delta_k, "delta K")), np.log10(self.edges)
        inside = np.clip(x, edges[0], edges[-1])
        rows = self.coefficients[np.searchsorted(edges[1:-1], inside, side="right")]
        value = slope = np.zeros(x.shape)
        for coefficient in np.moveaxis(rows, -1, 0):  # Horner's scheme, with the derivative
            value, slope = value * inside + coefficient, slope * inside + value
        return 10 ** (value + slope * (x - inside))


@dataclass(frozen=True)
class ParisFit:
    """``da/dN = c delta_K^m``, in m/cycle and MPa sqrt(m), fitted between two values of delta K.

    `rmse` is that of log10 da/dN over the `n_points` in the window. Unless `is_straight`, they
    bend or scatter too much for the constants to describe them.
    """

    m: float
    c: float
    delta_k_low: float
    delta_k_high: float
    n_points: int
    rmse: float
    is_straight: bool = True

    @property
    def curve(self) -> GrowthCurve:
        edges = np.array([self.delta_k_low, self.delta_k_high])
        return GrowthCurve(edges, np.array([[self.m, math.log10(self.c)]]))


def log_points(delta_k: ArrayLike, rate: ArrayLike) -> tuple[Floats, Floats]:
    """The base-10 logarithms of valid points."""
    delta_k, rate = as_floats(delta_k, "delta K"), as_floats(rate, "rates")
    if delta_k.ndim != 1 or delta_k.shape != rate.shape:
        raise InputError("Delta K and the rates must be 1-D and of one length.")
    if not np.all(np.isfinite([delta_k, rate]) & np.greater([delta_k, rate], 0)):
        raise InputError("Delta K and the rates must be positive: leave out the flagged points.")
    return np.log10(delta_k), np.log10(rate)


def fit_regimes(
    delta_k: ArrayLike,
    rate: ArrayLike,
    *,
    degree: int = 1,
    n_regimes: int | None = None,
    max_regimes: int = 5,
    pooled: bool = True,
) -> tuple[GrowthCurve, PiecewiseFit]:
    """Split a rate curve into continuous regimes: the curve, and the log-log fit behind it.

    Unless `pooled`, each regime has a scatter of its own.
    """
    x, y = log_points(delta_k, rate)
    fit = fit_piecewise(
        x,
        y,
        degree=degree,
        n_regimes=n_regimes,
        max_regimes=max_regimes,
        variance="pooled" if pooled else "per_regime",
    )
    delta_k = as_floats(delta_k, "delta K")
    edges = np.array([delta_k.min(), *10**fit.breakpoints, delta_k.max()])
    return GrowthCurve(edges, fit.coefficients), fit


def fit_paris(
    delta_k: ArrayLike, rate: ArrayLike, *, window: tuple[float, float] | None = None
) -> ParisFit:
    """Fit the Paris law by least squares on logarithms, within a window of delta K (ends included).

    Without a `window`, the tails towards threshold and fracture are left out, if the curve has
    any. ``window=(0, inf)`` takes every point. The result's window is the given one, narrowed
    to the data.

    Raises
    ------
    NotEnoughDataError
        If the window holds fewer than 3 points, or only one value of delta K.
    """
    x, y = log_points(delta_k, rate)
    delta_k = as_floats(delta_k, "delta K")
    low, high = window or 10 ** np.array(find_window(x, y))
    inside = (delta_k >= low * (1 - 1e-12)) & (delta_k <= high * (1 + 1e-12))
    x, y = x[inside], y[inside]
    if len(x) < _PARIS_MIN_POINTS or np.ptp(x) == 0:
        raise NotEnoughDataError(
            f"A Paris line needs {_PARIS_MIN_POINTS} points at different delta K; {len(x)} of the "
            f"{len(delta_k)} valid points lie between {low:.4g} and {high:.4g} MPa sqrt(m)."
        )
    m, intercept = np.polyfit(x, y, 1)
    rmse = math.sqrt(np.mean((y - m * x - intercept) ** 2))
    low, high = max(low, delta_k.min()), min(high, delta_k.max())
    constants = float(m), float(10**intercept)
    return ParisFit(*constants, float(low), float(high), len(x), rmse, is_straight(x, y))


def find_threshold(delta_k: ArrayLike, rate: ArrayLike) -> float | None:
    """Delta K at 1e-10 m/cycle, from a line of log delta K on log da/dN up to 1e-9 m/cycle.

    None if fewer than 5 points lie between those rates: the threshold is then not determinable.
    """
    x, y = log_points(delta_k, rate)
    slowest, fastest = np.log10(_THRESHOLD_RATES)
    near = (y >= slowest) & (y <= fastest)
    if near.sum() < _THRESHOLD_MIN_POINTS or np.ptp(y[near]) == 0:
        return None
    return float(10 ** np.polyfit(y[near] - slowest, x[near], 1)[1])
