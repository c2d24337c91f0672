"""Least-squares lines through runs of equally spaced samples, built without cancellation.

A fit is ``(n, mean, slope, rss)``. Prefix sums lose every digit of a short run's residual sum
of squares far into a long signal. Joining two fits only adds non-negative terms to it.
"""

import math

import numpy as np

from phm_platform.methods._kernels import Floats, Ints, kernel

Fit = tuple[float, float, float, float]

EMPTY: Fit = (0.0, 0.0, 0.0, 0.0)


@kernel
def point(value: float) -> Fit:
    """The fit of one sample."""
    return 1.0, value, 0.0, 0.0


@kernel
def join(left: Fit, right: Fit) -> Fit:
    """The fit of two adjacent runs, of which one may be empty.

    The joint slope is a weighted mean of three slopes: each run's own, and that of the line
    through the two means. Their weighted scatter is what one line loses against two.
    """
    n1, mean1, slope1, rss1 = left
    n2, mean2, slope2, rss2 = right
    n = n1 + n2
    spread = (n * n - 1.0) * (1 / 12)
    if spread <= 0.0:
        return n, n1 * mean1 + n2 * mean2, 0.0, 0.0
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


@kernel
def misfit(n: float, rss: float, floor: float) -> float:
    """G, the part of a cost that splitting never raises: the RSS itself if `floor` is 0."""
    if floor == 0.0 or n == 0.0:
        return rss
    return n * math.log(2.0 * math.pi * (rss / n + floor))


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
