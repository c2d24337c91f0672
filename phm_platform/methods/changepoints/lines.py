"""Least-squares lines through runs of equally spaced samples, built without cancellation.

A fit is ``(n, mean, slope, rss)``. Prefix sums lose every digit of a short run's residual sum
of squares far into a long signal. Joining two fits only adds non-negative terms to it.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np

from phm_platform.methods.common.kernels import Floats, Ints

Fit = tuple[float, float, float, float]

EMPTY: Fit = (0.0, 0.0, 0.0, 0.0)

_BITS_OF_ROOT_HALF = int(np.sqrt(0.5).view(np.int64))

_Function = TypeVar("_Function", bound=Callable[..., Any])


def inner_kernel(function: _Function) -> _Function:
    """Compile a step that is inlined into kernels, and that only kernels may call.

    It cannot allocate, which spares it the reference counting of the arrays that it is given.
    """
    options = {"forceinline": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    decorate = numba.njit(error_model="numpy", fastmath={"contract"}, _nrt=False, **options)
    return cast(_Function, decorate(function))


@inner_kernel
def point(value: float) -> Fit:
    """The fit of one sample."""
    return 1.0, value, 0.0, 0.0


@inner_kernel
def join(left: Fit, right: Fit) -> Fit:
    """The fit of two adjacent runs, of which one may be empty.

    The joint slope is a weighted mean of three slopes: each run's own, and that of the line
    through the two means. Their weighted scatter is what one line loses against two.
    """
    n1, mean1, slope1, rss1 = left
    n2, mean2, slope2, rss2 = right
    n = n1 + n2
    spread = max(n * n - 1.0, 1.0) * (1 / 12)
    per_weight = 1.0 / (n * spread)
    per_sample = spread * per_weight
    slope3 = 2.0 * (mean2 - mean1) * per_sample
    w1 = n1 * (n1 * n1 - 1.0) * (1 / 12)
    w2 = n2 * (n2 * n2 - 1.0) * (1 / 12)
    w3 = 0.25 * n1 * n2 * n
    scatter = w1 * w2 * (slope1 - slope2) ** 2 + w3 * (
        w1 * (slope1 - slope3) ** 2 + w2 * (slope2 - slope3) ** 2
    )
    return (
        n,
        mean1 + (mean2 - mean1) * (n2 * per_sample),
        (w1 * slope1 + w2 * slope2 + w3 * slope3) * per_weight,
        rss1 + rss2 + scatter * per_weight,
    )


@inner_kernel
def misfit(n: float, rss: float, floor: float) -> float:
    """G, the part of a cost that splitting never raises: the RSS itself if `floor` is 0."""
    if floor == 0.0:
        return rss
    return n * _log(2.0 * math.pi * (rss / max(n, 1.0) + floor))


@inner_kernel
def _log(x: float) -> float:
    """The logarithm of a positive number to the last bit or two, in a form that vectorises.

    x is ``2 ** exponent * m`` with m within a factor sqrt(2) of 1, and ln m is the series of
    ``2 atanh((m - 1) / (m + 1))``.
    """
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _BITS_OF_ROOT_HALF) >> 52
    m = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (m - 1.0) / (m + 1.0)
    s2 = s * s
    s4 = s2 * s2
    even = 2 / 1 + s4 * (2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17))))
    odd = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15 + s4 * (2 / 19))))
    return np.int32(exponent) * math.log(2.0) + s * (even + s2 * odd)


def fit_lines(y: Floats, starts: Ints, ends: Ints) -> tuple[Floats, Floats, Floats]:
    """Each run's fitted value at its first sample, slope per sample and residual variance."""
    n = ends - starts
    run = np.repeat(np.arange(n.size), n)
    position = np.arange(run.size) - (np.cumsum(n) - n)[run]
    values = y[starts[run] + position]
    means = np.bincount(run, values, n.size) / n
    centred, time = values - means[run], position - (n[run] - 1) / 2
    spreads = np.bincount(run, time * time, n.size)
    slopes = np.bincount(run, time * centred, n.size) / np.where(n > 1, spreads, 1.0)
    variances = np.bincount(run, (centred - slopes[run] * time) ** 2, n.size) / n
    return means - slopes * (n - 1) / 2, slopes, variances
