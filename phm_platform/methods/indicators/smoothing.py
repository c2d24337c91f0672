"""Trailing smoothers that keep equal averages equal."""

from typing import Literal

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.kernels import Floats

Smoother = Literal["mean", "gaussian"]


def smooth(values: Floats, points: int, smoother: Smoother = "mean") -> Floats:
    """The weighted mean of each full window of `points` values: ``points - 1`` fewer values."""
    if smoother not in ("mean", "gaussian"):
        raise InputError(f"The smoother is 'mean' or 'gaussian', not {smoother!r}.")
    if points == 1:
        return values
    if len(values) < points:
        return values[:0]
    weights = np.ones(points)
    if smoother == "gaussian":
        weights = np.exp(-0.5 * np.linspace(-2, 2, points) ** 2)
    sums = np.convolve(values, weights, "valid")
    rounding = points * np.finfo(float).eps * np.convolve(np.abs(values), weights, "valid")
    return _restore_ties(sums, rounding) / weights.sum()


def _restore_ties(values: Floats, rounding: Floats) -> Floats:
    """Merge values that differ by rounding alone, as 0.1 + 0.2 and 0.3 + 0.0 do.

    Rank tests would otherwise put the ties of a quantised sensor in an arbitrary order.
    """
    order = np.argsort(values)
    ordered, rounding = values[order], rounding[order]
    is_new = np.ones(len(values), dtype=bool)
    is_new[1:] = ordered[1:] - ordered[:-1] > np.maximum(rounding[1:], rounding[:-1])
    if is_new.all():
        return values
    merged = np.empty_like(values)
    merged[order] = ordered[is_new][np.cumsum(is_new) - 1]
    return merged
