"""Segments of a signal with gaps, by any of the searches."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.methods._kernels import Floats, Ints
from phm_platform.methods.changepoints._costs import CostName, as_signal, make_criterion
from phm_platform.methods.changepoints._lines import fit_lines
from phm_platform.methods.changepoints._offline import search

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
) -> Segments:
    """Cut a signal into straight segments, none of which crosses a gap."""
    signal = as_signal(y, allow_gaps=True)
    finite = np.isfinite(signal)
    criterion = make_criterion(signal[finite], cost, penalty, min_size, variance_floor)
    edges = np.flatnonzero(np.diff(finite, prepend=False, append=False))
    bounds: list[tuple[int, int]] = []
    for first, last in edges.reshape(-1, 2):
        cuts = first + search(signal[first:last], criterion).change_points
        bounds.extend(pairwise([first, *cuts, last]))
    starts, ends = np.array(bounds, dtype=np.int64).reshape(-1, 2).T.copy()
    return Segments(starts, ends, *fit_lines(signal, starts, ends))
