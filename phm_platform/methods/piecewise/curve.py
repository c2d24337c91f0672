"""Points made ready for the kernels: sorted, standardised and summarised in blocks."""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Floats, Ints


class Curve(NamedTuple):
    """The points and the model's shape, in the form that the kernels read."""

    x: Floats
    """Ascending; repeats are kept."""
    y: Floats
    """``(y - y_offset) / y_scale``."""
    y_offset: float
    y_scale: float
    terms: Floats
    """Rows ``(x, w, w y, w y^2)``: the points, then ``2 degree + 1`` stand-ins for each block."""
    block_size: int
    earliest_stop: Ints
    """A regime that starts at point ``i`` must reach at least ``earliest_stop[i]`` (exclusive)."""
    min_points: int
    degree: int
    continuity: int
    pooled: bool


def clean_points(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """Sort by x, then y, and drop (with a warning) the points that are not finite."""
    xs, ys = as_floats(x, "x"), as_floats(y, "y")
    if xs.ndim != 1 or xs.shape != ys.shape:
        raise InputError(f"x and y must be 1-D and of one length, not {xs.shape} and {ys.shape}.")
    finite = np.isfinite(xs) & np.isfinite(ys)
    if not finite.all():
        warnings.warn(f"Left out {np.sum(~finite)} missing or infinite points.", stacklevel=3)
        xs, ys = xs[finite], ys[finite]
    order = np.lexsort((ys, xs))
    return xs[order], ys[order]


def prepare_curve(
    x: Floats, y: Floats, *, degree: int, continuity: int, pooled: bool, min_points: int
) -> Curve:
    """Build a `Curve` from clean points.

    A regime needs `min_points` points, at ``degree + 1`` or more different x.
    """
    offset = float(y.mean())
    scale = float(y.std()) if np.ptp(y) > 0 else 1.0
    y = (y - offset) / scale
    points = np.column_stack([x, np.ones_like(x), y, y * y])
    block_size = max(2 * degree + 2, math.isqrt(len(x) * (2 * degree + 1)) // 2)
    terms = np.vstack([points, _stand_ins(points, block_size, 2 * degree + 1)])
    rank = np.concatenate([[0], np.cumsum(np.diff(x) > 0)])
    by_spread = np.searchsorted(rank, rank + degree) + 1
    stops = np.append(np.maximum(np.arange(len(x)) + min_points, by_spread), len(x) + 1)
    return Curve(
        x, y, offset, scale, terms, block_size, stops, min_points, degree, continuity, pooled
    )


def _stand_ins(points: Floats, block_size: int, n_nodes: int) -> Floats:
    """Replace each whole block by weighted Chebyshev nodes with the same power sums.

    Interpolation at `n_nodes` nodes is exact below that degree, so the sums over a regime cost
    O(sqrt(n)), without the cancellation that running sums of raw powers suffer.
    """
    blocks = points[: len(points) // block_size * block_size].reshape(-1, block_size, 4)
    x = blocks[:, :, 0]
    half_width = (x[:, -1:] - x[:, :1]) / 2
    centre = x[:, :1] + half_width
    divisor = np.where(half_width > 0, half_width, 1.0)
    nodes = centre + half_width * chebyshev.chebpts1(n_nodes)
    at_points = chebyshev.chebvander((x - centre) / divisor, n_nodes - 1)
    at_nodes = chebyshev.chebvander((nodes - centre) / divisor, n_nodes - 1)
    weights = (at_points @ np.linalg.pinv(at_nodes)).transpose(0, 2, 1) @ blocks[:, :, 1:]
    return np.dstack([nodes, weights]).reshape(-1, 4)


def midpoints(x: Floats) -> Floats:
    """The candidate breakpoints: halfway between consecutive different x."""
    distinct = np.unique(x)
    return distinct[:-1] + np.diff(distinct) / 2


def thin(values: Floats, limit: int) -> Floats:
    """At most `limit` of the values, evenly spread, the first and last among them."""
    if len(values) <= limit:
        return values
    return values[np.arange(limit) * (len(values) - 1) // (limit - 1)]


def tightest_breakpoints(curve: Curve) -> Floats:
    """The breakpoints of the split into as many regimes as the points allow."""
    x, stops, stop = curve.x, [], 0
    while curve.earliest_stop[stop] <= len(x):
        stop = int(np.searchsorted(x, x[curve.earliest_stop[stop] - 1], side="right"))
        stops.append(stop)
    cuts = np.array(stops[:-1], dtype=np.int64)
    return x[cuts - 1] + (x[cuts] - x[cuts - 1]) / 2
