"""The band that most curves of a class stay in, and how a curve leaves it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError
from phm_platform.methods.common.inputs import as_count, as_floats, as_vector
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.curves.transients import known_quantiles


@dataclass(frozen=True)
class Departure:
    """A run of consecutive samples ``[start, end)`` outside a tube.

    Attributes
    ----------
    peak : int
        The sample farthest outside.
    excess : float
        How far that is, in the curve's unit; negative below the tube.
    mean_excess : float
        The mean distance outside the tube during the run.
    score : float
        The mean distance outside, in tube widths, over the worst `min_points` samples in a row.
    """

    start: int
    end: int
    peak: int
    excess: float
    mean_excess: float
    score: float


@dataclass(frozen=True)
class Tube:
    """Pointwise quantiles of aligned curves (Faure 2018, section 5.3.1).

    `widths` is the yardstick of scores. It is ``high - low``, but never less than the median of
    that, so that a waist where alignment pinches the curves together does not inflate them.
    `AtypicalCurveDetector` may scale it up.
    """

    low: Floats
    median: Floats
    high: Floats
    widths: Floats

    @classmethod
    def between(cls, low: ArrayLike, median: ArrayLike, high: ArrayLike) -> Self:
        """The tube with these edges."""
        low, median, high = (as_vector(edge, "edges") for edge in (low, median, high))
        yardstick = np.nanmedian(high - low) or np.nanmax(high - low) or 1.0
        return cls(low, median, high, np.fmax(high - low, yardstick))

    def find_departures(self, curves: ArrayLike, min_points: int = 10) -> dict[int, Departure]:
        """The worst departure of each row that is outside for `min_points` samples in a row.

        A gap in a curve or in the tube counts as inside.
        """
        table = as_floats(curves, "curves")
        if table.ndim != 2 or table.shape[1] != len(self.low):
            raise InputError(f"The curves must be rows of {len(self.low)} samples, like the tube.")
        min_points = as_count(min_points, "min_points")
        excess = np.fmax(table - self.high, 0) + np.fmin(table - self.low, 0)
        suspects = np.flatnonzero(np.count_nonzero(excess, axis=1) >= min_points)
        found = {int(row): self._worst_run(excess[row], min_points) for row in suspects}
        return {row: departure for row, departure in found.items() if departure}

    def _worst_run(self, excess: Floats, min_points: int) -> Departure | None:
        is_outside = np.concatenate([[False], excess != 0, [False]])
        worst = None
        for start, end in np.flatnonzero(is_outside[1:] != is_outside[:-1]).reshape(-1, 2).tolist():
            if end - start < min_points:
                continue
            distances = np.abs(excess[start:end])
            sums = np.convolve(distances / self.widths[start:end], np.ones(min_points), "valid")
            score, peak = float(sums.max()) / min_points, start + int(distances.argmax())
            if worst is None or score > worst.score:
                mean = float(distances.mean())
                worst = Departure(start, end, peak, float(excess[peak]), mean, score)
        return worst


def fit_tube(
    curves: ArrayLike, *, coverage: float = 0.9, min_curves: int = 20, least_width: float = 0.0
) -> Tube:
    """The tube that holds the central share `coverage` of the rows of `curves` at each sample.

    The tube has a gap where fewer than `min_curves` rows have a value. A stretch narrower than
    `least_width` is widened to it about its middle.

    Raises
    ------
    NotEnoughDataError
        If the tube would be all gap.
    """
    table = as_floats(curves, "curves")
    if table.ndim != 2 or not 0 < coverage <= 1:
        raise InputError("A tube needs curves as the rows of a table, and a coverage in (0, 1].")
    min_curves = as_count(min_curves, "min_curves", 0)
    table = np.where(np.isfinite(table), table, np.nan)
    is_known = np.count_nonzero(~np.isnan(table), axis=0) >= max(min_curves, 1)
    if not is_known.any():
        raise NotEnoughDataError(f"A tube needs at least {min_curves} curves.")
    return Tube.between(*np.where(is_known, fit_edges(table, coverage, least_width), np.nan))


def fit_edges(curves: Floats, coverage: float, least_width: float) -> Floats:
    """The low edge, median and high edge along the first axis, which they replace."""
    low, median, high = known_quantiles(curves, [(1 - coverage) / 2, 0.5, (1 + coverage) / 2])
    widening = np.maximum(least_width - (high - low), 0) / 2
    return np.stack([low - widening, median, high + widening])
