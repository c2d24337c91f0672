"""Finding the stretch of a rate curve that is straight, on logarithmic axes ``x`` and ``y``."""

import itertools

import numpy as np

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.piecewise import fit_piecewise

_MAX_REGIMES = 5
_STEEPER = 1.15
_KEPT_SHARE = 0.4
_SHORT_TABLE, _SHORT_WINDOW = 20, 4
_LEAST_SCATTER = 0.02
_SLIGHT_TAIL, _PLAIN_TAIL = 0.1, 0.6
"""How far a tail's end lies from the line, in decades of rate, like all that follows."""
_PLAIN_BEND = 0.12
_WIDE_SPAN = 2.0
_WORST_BEND, _WORST_SCATTER = 0.15, 0.4
_SHARP_TAIL = 12
"""In standard deviations of the points in the window."""


def find_window(x: Floats, y: Floats) -> tuple[float, float]:
    """The least and greatest x of the Paris regime: infinite at an end that has no tail.

    A tail falls below the line at the slow end, or rises above it at the fast end. A curve that
    merely wavers about a line has none, since a line through its flattest part would be too flat.
    """
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order]
    n_values = len(np.unique(x))
    if n_values <= _SHORT_WINDOW:
        return -np.inf, np.inf
    low, high = _straightest(x, y) if n_values < _SHORT_TABLE else _flattest(x, y)
    inside = (x >= low) & (x <= high)
    if len(np.unique(x[inside])) < _SHORT_WINDOW:
        return -np.inf, np.inf
    residuals = y - np.polyval(np.polyfit(x[inside], y[inside], 1), x)
    bend, scatter = _bend(x, y)
    is_wide = np.polyfit(x, y, 1)[0] * np.ptp(x) > _WIDE_SPAN
    is_bent = bend > min(scatter if is_wide else 2 * scatter, _PLAIN_BEND)
    slow, fast = _departure(low - x, -residuals), _departure(x - high, residuals)
    is_sharp = n_values >= _SHORT_TABLE and max(slow, fast) > _SHARP_TAIL * residuals[inside].std()
    least = _SLIGHT_TAIL if is_bent or is_sharp else max(_PLAIN_TAIL, 3 * scatter)
    return low if slow > least else -np.inf, high if fast > least else np.inf


def is_straight(x: Floats, y: Floats) -> bool:
    """Whether a rising line describes the points, which neither bend nor form a cloud."""
    bend, scatter = _bend(x, y)
    return bool(np.polyfit(x, y, 1)[0] > 0 and bend < _WORST_BEND and scatter < _WORST_SCATTER)


def _bend(x: Floats, y: Floats) -> tuple[float, float]:
    """The RMS of a cubic about the line, or 0 if chance explains it; then the scatter left."""
    degree = int(np.clip(len(np.unique(x)) - 2, 1, 3))
    line, curve = (np.polynomial.Polynomial.fit(x, y, d)(x) for d in (1, degree))
    variance = np.sum((y - curve) ** 2) / (len(x) - degree - 1)
    is_real = np.sum((curve - line) ** 2) > 5 * (degree - 1) * variance
    return float(np.std(curve - line) * is_real), float(np.sqrt(variance))


def _departure(beyond: Floats, residuals: Floats) -> float:
    """How far from the line a straight tail ends, fitted to the points `beyond` the window."""
    residuals, beyond = residuals[beyond > 0], beyond[beyond > 0]
    return float(beyond.max() * (beyond @ residuals) / (beyond @ beyond)) if len(beyond) else 0.0


def _flattest(x: Floats, y: Floats) -> tuple[float, float]:
    """Drop the steeper end regime while it is steeper than its neighbour, and enough remains."""
    try:
        fit = fit_piecewise(x, y, max_regimes=_MAX_REGIMES, variance="per_regime")
    except NotEnoughDataError:
        return -np.inf, np.inf
    slopes, edges = fit.coefficients[:, 0], np.array([x[0], *fit.breakpoints, x[-1]])
    first, last = 0, len(slopes) - 1
    while first < last:
        ends = [(first, first + 1, (first + 1, last)), (last, last - 1, (first, last - 1))]
        droppable = [
            (slopes[end], kept)
            for end, neighbour, kept in ends
            if slopes[end] > _STEEPER * slopes[neighbour]
            and edges[kept[1] + 1] - edges[kept[0]] >= _KEPT_SHARE * np.ptp(x)
        ]
        if not droppable:
            break
        first, last = max(droppable)[1]
    return edges[first], edges[last + 1]


def _straightest(x: Floats, y: Floats) -> tuple[float, float]:
    """Among too few points for regimes: the widest run that is about as straight as any."""
    runs = {}
    for low, high in itertools.combinations(np.unique(x), 2):
        inside = (x >= low) & (x <= high)
        is_enough = len(np.unique(x[inside])) >= _SHORT_WINDOW
        if is_enough and high - low >= _KEPT_SHARE * np.ptp(x):
            residuals = y[inside] - np.polyval(np.polyfit(x[inside], y[inside], 1), x[inside])
            runs[low, high] = np.sqrt(np.sum(residuals**2) / (inside.sum() - 2))
    allowed = max(2 * min(runs.values()), _LEAST_SCATTER)
    return max((run for run in runs if runs[run] <= allowed), key=np.ptp)
