"""What a healthy engine's residuals do anyway: wear, autocorrelation and a level of its own."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.methods.common.inputs import as_vector
from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.normalisation.tracking import LARGEST_INNOVATION, WARM_UP, track

LARGEST_STORED = 10.0
"""Innovations are clipped here, far enough out to tell a wild value from a large one."""

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_REFERENCE_FLIGHTS = 25
_OWN_SCATTER_FLIGHTS = (20, 60)
"""The 60 flights that ended 20 flights ago, so that a rise in scatter shows first."""
_SPIKE = 4
"""Noise deviations by which a wild value stands out from both its neighbours."""


class Baseline(NamedTuple):
    """One variable's healthy behaviour. A history is its residual at each flight, NaN if absent."""

    noise_sd: float
    autocorrelation: float
    wear: float
    """The fleet's median drift per flight, in the variable's unit."""
    slope_sd: float = 0.0
    """How much an engine's own drift may differ, in whitened units per flight."""
    wander_sd: float = 0.0
    """How fast an engine's level wanders, in whitened units per flight."""
    scatter_spread: float = 0.0
    """Relative variance of the noise variance between engines."""
    slow_swings: float = 1.0
    """How much wider than white noise's the forecast errors' 10-flight means still spread."""
    dither: float = 0.0
    """Width of a small trendless ripple added to the innovations of a nearly constant variable.
    Without it they form smooth curves, in which a test finds a trend however slight it is."""
    worse: float = 0.0
    """1 if a rise is bad news and a fall good, -1 for the reverse, 0 if either may be bad."""
    least_change: float = 0.0
    """The smallest change that matters, in the variable's unit."""
    step_error: float = 0.0
    """How much the means of two runs of 20 flights differ anyway, in the variable's unit."""

    @property
    def scale(self) -> float:
        """What innovations count in: the noise or, if that is less, the least change."""
        return max(self.noise_sd, self.least_change)

    def departures(self, history: ArrayLike) -> Floats:
        """Distance from the history's first 25 flights, less wear, in noise deviations."""
        return depart(self, as_vector(history, "history"), [])

    def innovations(self, history: ArrayLike) -> Floats:
        """Each flight against the forecast from earlier ones: white N(0, 1) while healthy."""
        values = as_vector(history, "history")
        return innovate(self, values, np.zeros(len(values), dtype=np.int64))[0]


def detrend(baseline: Baseline, history: Floats) -> Floats:
    """The history less the fleet's wear."""
    return history - baseline.wear * np.arange(len(history))


def depart(baseline: Baseline, history: Floats, restarts: list[int]) -> Floats:
    """`Baseline.departures`, measured afresh from each of the positions `restarts`."""
    departures = detrend(baseline, history) / baseline.noise_sd
    for start, end in pairwise([0, *restarts, len(history)]):
        known = start + np.flatnonzero(np.isfinite(history[start:end]))
        first = departures[known[:_REFERENCE_FLIGHTS]]
        so_far = np.where(np.tri(len(first), dtype=bool), first, np.inf)
        count = np.arange(len(first))
        medians = np.sort(so_far, axis=1)[count, count // 2]
        departures[known] -= medians[np.minimum(np.arange(len(known)), _REFERENCE_FLIGHTS - 1)]
    return departures


def whiten(baseline: Baseline, history: Floats) -> Floats:
    """The known values but the first, less wear and what each owes to the one before."""
    values = detrend(baseline, history)[np.isfinite(history)] / baseline.scale
    # A lone wild value is not carried into the forecast of the next flight.
    previous = values[:-1].copy()
    before, after = values[:-2], values[2:]
    middle = previous[1:].clip(np.minimum(before, after), np.maximum(before, after))
    np.copyto(previous[1:], middle, where=np.abs(previous[1:] - middle) > _SPIKE)
    fresh = values[1:] - baseline.autocorrelation * previous
    return fresh / np.sqrt(1 - baseline.autocorrelation**2)


def innovate(baseline: Baseline, history: Floats, marks: Ints) -> tuple[Floats, Bools]:
    """`Baseline.innovations` under the `marks` of `track`, and where an improvement was plain."""
    at = np.flatnonzero(np.isfinite(history))[1:]
    own_marks = np.zeros(len(at) + 1, dtype=np.int64)
    marked = np.flatnonzero(marks)
    np.maximum.at(own_marks, at.searchsorted(marked), marks[marked])
    errors, _, found = track(
        [whiten(baseline, history)],
        baseline.slope_sd,
        baseline.wander_sd,
        int(baseline.worse),
        own_marks[:-1],
    )
    tracked = errors[WARM_UP:]
    ages = np.arange(len(tracked))
    tracked /= baseline.slow_swings * _own_scatter(tracked, baseline.scatter_spread)
    tracked += baseline.dither * (ages * _GOLDEN_RATIO % 1 - 0.5)
    innovations, improved = np.full(len(history), np.nan), np.zeros(len(history), dtype=bool)
    innovations[at], improved[at] = errors.clip(-LARGEST_STORED, LARGEST_STORED), found
    return innovations, improved


def _own_scatter(errors: Floats, spread: float) -> Floats:
    """How much noisier than the fleet an engine has been of late; 1 if it has been quieter.

    It is told from differences, which a step does not touch.
    """
    squares = (np.diff(errors, prepend=np.nan) ** 2 / 2).clip(max=LARGEST_INNOVATION**2)
    sums, counts = np.cumsum([np.r_[0, np.nan_to_num(squares)], np.r_[0, squares >= 0]], axis=1)
    ages, (lag, most) = np.arange(len(errors)), _OWN_SCATTER_FLIGHTS
    end = np.maximum(ages - lag, np.minimum(ages - 1, lag)).clip(0)
    first, trust = (end - most).clip(0), spread / 3
    variances = (1 + trust * (sums[end] - sums[first])) / (
        1 + trust * (counts[end] - counts[first])
    )
    return np.sqrt(np.maximum(variances, 1))
