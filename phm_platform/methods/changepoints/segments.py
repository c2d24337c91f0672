"""Segments of a signal with gaps, by any of the searches."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.changepoints.costs import CostName, Criterion, as_signal, make_criterion
from phm_platform.methods.changepoints.lines import fit_lines
from phm_platform.methods.changepoints.offline import find_best, find_by_slope
from phm_platform.methods.changepoints.online import ChowDetector, Statistic
from phm_platform.methods.common.inputs import require_choice
from phm_platform.methods.common.kernels import Floats, Ints

MethodName = Literal["pelt", "optimal", "slope", "online"]


@dataclass(frozen=True)
class Segments:
    """Straight pieces of a signal, in time order.

    Attributes
    ----------
    starts, ends
        Segment i is ``y[starts[i]:ends[i]]``. Together they cover every finite sample.
    intercepts, slopes
        Its least-squares line: the value at its first sample, and the change per sample.
    variances
        Its mean squared residual.
    """

    starts: Ints
    ends: Ints
    intercepts: Floats
    slopes: Floats
    variances: Floats


def segment(
    y: ArrayLike,
    *,
    method: MethodName = "pelt",
    cost: CostName = "mdl",
    penalty: float | None = None,
    min_size: int = 10,
    variance_floor: float | None = None,
    alpha: float = 0.001,
    statistic: Statistic = "corrected",
) -> Segments:
    """Cut a signal into straight segments, none of which crosses a gap.

    Each stretch between gaps is searched on its own, and one shorter than `min_size` is a
    segment. The default penalty and floor come from all finite samples together.

    Parameters
    ----------
    y
        Equally spaced samples. NaN, infinite and masked values are gaps.
    method
        "pelt" (`pelt`), "optimal" (`optimal_partitioning`), "slope" (`slope_heuristic`) or
        "online" (`ChowDetector`).
    cost, penalty, min_size, variance_floor
        As for `pelt`. "slope" uses `penalty` only on stretches that give it no falling tail.
        "online" has no penalty, needs an MDL cost, and starts from ``3 * min_size`` samples.
    alpha, statistic
        The level and the form of the "online" test; see `ChowDetector`.

    Examples
    --------
    >>> segment([20.0] * 30 + [85.0] * 30 + [float("nan")] * 5 + [85.0] * 30).starts
    array([ 0, 30, 65])
    """
    signal = as_signal(y, allow_gaps=True)
    finite = np.isfinite(signal)
    criterion = make_criterion(signal[finite], cost, penalty, min_size, variance_floor)
    require_choice("method", method, MethodName)
    if method == "online" and cost not in ("mdl", "mdl1p"):
        raise InputError(f"The online detector takes the mdl and mdl1p costs, not {cost}.")

    edges = np.flatnonzero(np.diff(finite, prepend=False, append=False))
    bounds: list[tuple[int, int]] = []
    for first, last in edges.reshape(-1, 2):
        cuts = first + _change_points(signal[first:last], method, criterion, alpha, statistic)
        bounds.extend(pairwise([first, *cuts.tolist(), last]))
    starts, ends = np.array(bounds, dtype=np.int64).reshape(-1, 2).T.copy()
    return Segments(starts, ends, *fit_lines(signal, starts, ends))


def _change_points(
    y: Floats, method: MethodName, criterion: Criterion, alpha: float, statistic: Statistic
) -> Ints:
    if method == "online":
        size = criterion.min_size
        detector = ChowDetector(alpha, 3 * size, size, size + 1, criterion.floor, statistic)
        return np.r_[detector.update(y).change_points, detector.finish().change_points]
    by_slope = find_by_slope(y, criterion) if method == "slope" else None
    return (by_slope or find_best(y, criterion, prune=method != "optimal")).change_points
