"""Thinning a long curve without losing its peaks or bridging its gaps."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def decimate(values: NDArray[Any], n_points: int) -> NDArray[np.intp]:
    """The indices of about `n_points` samples that draw like all of `values`, in order.

    The samples are cut into equal stretches. Each keeps its lowest, its highest and, if it has
    any, its first missing sample. The two ends are kept too.
    """
    if len(values) <= n_points:
        return np.arange(len(values))
    width = -(-len(values) // (n_points // 2))
    stretches = np.concatenate([values, values[-1:].repeat(-len(values) % width)]).reshape(
        -1, width
    )
    is_missing = np.isnan(stretches)
    lowest = np.where(is_missing, np.inf, stretches).argmin(axis=1)
    highest = np.where(is_missing, -np.inf, stretches).argmax(axis=1)
    gaps = np.where(is_missing.any(axis=1), is_missing.argmax(axis=1), lowest)
    starts, is_kept = np.arange(0, len(values), width), np.zeros(len(values), dtype=bool)
    for kept in (starts + lowest, starts + highest, starts + gaps, 0, -1):
        is_kept[kept] = True
    return np.flatnonzero(is_kept)
