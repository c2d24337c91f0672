"""The one entry point to every estimator."""

import math
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_count, as_floats, require_choice
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.piecewise.curve import (
    clean_points,
    prepare_curve,
    tightest_breakpoints,
)
from phm_platform.methods.piecewise.fitter import Fitter
from phm_platform.methods.piecewise.known_count import (
    dynamic_edges,
    exhaustive_edges,
    two_regime_edges,
)
from phm_platform.methods.piecewise.result import PiecewiseFit
from phm_platform.methods.piecewise.search import search_edges
from phm_platform.methods.piecewise.unknown_count import split_left_to_right, split_recursively

Method = Literal["polished", "two_regimes", "exhaustive", "dynamic", "binary", "left_to_right"]
Membership = Literal["hard", "soft"]
Variance = Literal["pooled", "per_regime"]
Search = Literal["ternary", "grid"]

_SEQUENTIAL = {"binary": split_recursively, "left_to_right": split_left_to_right}
_MIN_SHARE = 0.05
_MAX_DEGREE = 10


def fit_piecewise(
    x: ArrayLike,
    y: ArrayLike,
    *,
    degree: int | Literal["auto"] = 1,
    n_regimes: int | None = None,
    continuity: int | Literal["auto"] = 1,
    max_regimes: int = 8,
    min_points: int | None = None,
    breakpoints: ArrayLike | None = None,
    method: Method = "polished",
    variance: Variance | None = None,
    membership: Membership = "hard",
    window: float | None = None,
    search: Search = "ternary",
    min_gain_pct: float = 10.0,
) -> PiecewiseFit:
    """Fit polynomials that join at unknown breakpoints, by Gaussian maximum likelihood.

    The model and all methods but the default are from Greciet (2020), chapters 2 and 3. The
    result is deterministic and does not depend on the order of the points.

    Parameters
    ----------
    x, y : array_like, shape (n,)
        In any order; x may repeat. Points that are not finite are left out with a warning.
    degree : int or "auto"
        Of every regime. "auto" takes the one up to 3 with the least BIC.
    n_regimes : int, optional
        By default, the number up to `max_regimes` with the least BIC.
    continuity : {0, 1, 2, "auto"}
        What regimes share at a breakpoint: nothing, the value, or the value and slope.
    min_points : int, optional
        In a regime. By default ``max(2 (degree + 1), 5 % of n)``; for given `breakpoints` and the
        published methods, ``degree + 2``.
    breakpoints : array_like, optional
        Fit at these, and search for none.
    method : str
        "polished" improves several starts on the exact likelihood, to a local optimum. The
        published ones are "two_regimes" (H2SPOR), "exhaustive" (HKSPOR), "dynamic"
        (HKSPOR_DynProg), "binary" (H2SPOR_DynProg) and "left_to_right" (Bin_Pen). Every method
        ends with one joint fit at the breakpoints that it found.
    variance : {"pooled", "per_regime"}, optional
        By default pooled for "polished", and per regime for the published methods.
    membership : {"hard", "soft"}
        "soft" lets points near a breakpoint follow either regime, fitted by EM. "polished" still
        searches with hard membership, and "dynamic" with the prior as weights.
    window : float, optional
        Half-width, in x, of the soft zone. By default it holds about ``degree + 1`` points a side.
    search : {"ternary", "grid"}
        How "two_regimes", "binary" and "left_to_right" place each breakpoint.
    min_gain_pct : float
        The fall in BIC for which "binary" and "left_to_right" keep a breakpoint.

    Raises
    ------
    NotEnoughDataError
        If the points cannot fill one regime, or the regimes asked for.
    InputError
        If the arguments are malformed or contradict each other.

    Examples
    --------
    >>> x = np.arange(40.0)
    >>> fit_piecewise(x, np.abs(x - 12.5)).breakpoints.round(3)
    array([12.5])
    """
    given = None if breakpoints is None else np.sort(as_floats(breakpoints, "breakpoints").ravel())
    n_regimes = None if n_regimes is None else as_count(n_regimes, "n_regimes")
    min_points = None if min_points is None else as_count(min_points, "min_points")
    max_regimes = as_count(max_regimes, "max_regimes")
    options = _Options(
        n_regimes, max_regimes, min_points, given, method, variance, membership, window, search,
        min_gain_pct,
    )  # fmt: skip
    x, y = clean_points(x, y)
    fits, shortages = [], []
    for shape in _shapes(degree, continuity, method):
        try:
            fits.append(_estimate(_prepare(x, y, shape, options), options))
        except NotEnoughDataError as shortage:
            shortages.append(shortage)
    if not fits:
        raise shortages[0]
    return min(fits, key=lambda fit: fit.bic)


@dataclass(frozen=True)
class _Options:
    n_regimes: int | None
    max_regimes: int
    min_points: int | None
    breakpoints: Floats | None
    method: Method
    variance: Variance | None
    membership: Membership
    window: float | None
    search: Search
    min_gain_pct: float

    def __post_init__(self) -> None:
        require_choice("method", self.method, Method)
        require_choice("variance", self.variance, (*get_args(Variance), None))
        require_choice("membership", self.membership, Membership)
        require_choice("search", self.search, Search)
        if self.window is not None and not (self.window >= 0 and self.membership == "soft"):
            raise InputError("A window needs membership='soft', and a width of 0 or more.")
        if self.breakpoints is not None:
            if not np.isfinite(self.breakpoints).all():
                raise InputError("The breakpoints must be finite.")
            require_choice("n_regimes", self.n_regimes, (len(self.breakpoints) + 1, None))
        elif self.method == "two_regimes":
            require_choice("n_regimes", self.n_regimes, (2, None))
        elif self.method == "exhaustive" and self.n_regimes is None:
            raise InputError("method='exhaustive' needs n_regimes.")
        elif self.method in _SEQUENTIAL and self.n_regimes is not None:
            raise InputError(f"method={self.method!r} chooses n_regimes: give max_regimes instead.")


def _shapes(degree: int | str, continuity: int | str, method: Method) -> list[tuple[int, int]]:
    """The pairs of degree and continuity to compare, simplest first."""
    require_choice("degree", degree, (*range(_MAX_DEGREE + 1), "auto"))
    require_choice("continuity", continuity, (0, 1, 2, "auto"))
    degrees = range(4) if degree == "auto" else [int(degree)]
    orders = (2, 1, 0) if continuity == "auto" else [int(continuity)]
    # Dynamic programming pins both ends of a regime, so its polynomials need twice the freedom.
    pinned_ends = 2 if method == "dynamic" else 1
    shapes = [(d, r) for d in degrees for r in orders if d >= max(r, pinned_ends * r - 1)]
    if not shapes:
        least = max(int(continuity), pinned_ends * int(continuity) - 1)
        raise InputError(f"With method={method!r}, continuity={continuity} needs degree>={least}.")
    return shapes


def _prepare(x: Floats, y: Floats, shape: tuple[int, int], options: _Options) -> Fitter:
    degree, continuity = shape
    is_default = options.method == "polished"
    min_points = options.min_points or degree + 2
    if options.min_points is None and is_default and options.breakpoints is None:
        min_points = max(2 * (degree + 1), math.ceil(_MIN_SHARE * len(x)))
    n_distinct = len(np.unique(x))
    if len(x) < min_points or n_distinct < max(degree + 1, 2):
        raise NotEnoughDataError(
            f"A fit of degree {degree} needs {min_points} points at {max(degree + 1, 2)} or more "
            f"different x; there are {len(x)} at {n_distinct}."
        )
    pooled = is_default if options.variance is None else options.variance == "pooled"
    curve = prepare_curve(
        x, y, degree=degree, continuity=continuity, pooled=pooled, min_points=min_points
    )
    return Fitter(curve, options.membership == "soft", options.window)


def _estimate(fitter: Fitter, options: _Options) -> PiecewiseFit:
    ends = fitter.curve.x[[0, -1]]
    if options.breakpoints is not None:
        return fitter.fit(np.insert(ends, 1, options.breakpoints))
    if options.method in _SEQUENTIAL:
        found = _SEQUENTIAL[options.method](
            fitter, options.max_regimes, options.min_gain_pct, options.search == "ternary"
        )
        fit = fitter.fit(np.insert(ends, 1, np.sort(found)))
        return replace(fit, found_at_step=np.argsort(found) + 1)
    fits = [fitter.fit(edges) for edges in _candidate_edges(fitter, options)]
    best = min(fits, key=lambda fit: fit.bic) if options.n_regimes is None else fits[-1]
    return replace(best, bic_by_regimes={fit.n_regimes: fit.bic for fit in fits})


def _candidate_edges(fitter: Fitter, options: _Options) -> list[Floats]:
    """The method's edges for each number of regimes that it tries, the largest last."""
    curve = fitter.curve
    room = len(tightest_breakpoints(curve)) + 1
    asked = 2 if options.method == "two_regimes" else options.n_regimes
    most = asked or min(options.max_regimes, room)
    candidates = []
    if most <= room:
        match options.method:
            case "two_regimes":
                ternary = options.search == "ternary"
                edges = two_regime_edges(fitter, curve.x[0], curve.x[-1], ternary)
                candidates = [] if edges is None else [edges]
            case "exhaustive":
                candidates = [exhaustive_edges(fitter, most)]
            case "dynamic":
                candidates = dynamic_edges(curve, most, smooth=fitter.soft)
            case _:
                candidates = search_edges(curve, most)
    if not candidates or len(candidates[-1]) - 1 < (asked or 1):
        raise NotEnoughDataError(
            f"{len(curve.x)} points cannot fill {most} regimes of {curve.min_points} or more "
            "points: ask for fewer regimes, or lower min_points."
        )
    return candidates
