"""A yardstick for phase rules that needs no segmentation: are throttle moves kept whole?"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from phm_platform.methods.common.inputs import as_vector
from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.phases.extraction import Phases

_NEAR_S, _FAR_S = 5, 25
_LEAST_MOVE = 15.0
_LEAST_SHARE = 0.7


@dataclass(frozen=True)
class Moves:
    """The large moves of a signal: where each peaks, its signed size, and whether it is whole."""

    indices: Ints
    sizes: Floats
    is_whole: Bools


def score_moves(y: ArrayLike, phases: Phases, *, rate_hz: float = 1.0) -> Moves:
    """Find the throttle moves in a fan speed (%), and say which the phases keep whole.

    Let d(t) be the median from 5 to 25 s after t, less the median from 25 to 5 s before it.
    Each run of d >= 15, or of d <= -15, is one move, placed at its extreme. It is whole if one
    transient of its sign overlaps t +- 25 s and changes by at least 0.7 |d| on its own. Windows
    that touch a gap hold no move.
    """
    y = as_vector(y, "signal")
    near, far = round(_NEAR_S * rate_hz), max(round(_FAR_S * rate_hz), 1)
    change = np.zeros(y.size)
    if y.size >= 2 * far:
        medians = np.median(sliding_window_view(y, far - near), axis=1)
        change[far : y.size - far + 1] = medians[far + near :] - medians[: -far - near]
    signs = np.where(np.abs(change) >= _LEAST_MOVE, np.sign(change), 0)
    runs = np.split(np.arange(y.size), np.flatnonzero(np.diff(signs)) + 1)
    peaks = [run[np.argmax(np.abs(change[run]))] for run in runs if signs[run].any()]
    indices = np.array(peaks, dtype=np.int64)

    at, sizes = indices[:, None], change[indices]
    overlaps = (phases.kinds != "S") & (phases.starts <= at + far) & (phases.ends > at - far)
    covers = phases.deltas / sizes[:, None] >= _LEAST_SHARE
    return Moves(indices, sizes, (overlaps & covers).any(axis=1))
