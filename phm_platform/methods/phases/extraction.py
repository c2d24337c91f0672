"""From straight segments to ascending, descending and stabilised phases."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from phm_platform.errors import InputError
from phm_platform.methods.changepoints.lines import fit_lines
from phm_platform.methods.common.inputs import as_floats, as_integers, require_choice
from phm_platform.methods.common.kernels import Floats, Ints

RuleName = Literal["joined", "published"]


@dataclass(frozen=True)
class Phases:
    """The phases of one signal, in time order.

    Attributes
    ----------
    starts, ends
        Phase i is ``y[starts[i]:ends[i]]``.
    kinds
        "A" (ascending), "D" (descending) or "S" (stabilised).
    deltas
        The change that decided the kind, in the signal's unit.
    jumps
        The phase's first value less the last of the phase before it; 0 after a gap.
    """

    starts: Ints
    ends: Ints
    kinds: NDArray[np.str_]
    deltas: Floats
    jumps: Floats


def extract_phases(
    y: ArrayLike,
    starts: ArrayLike,
    ends: ArrayLike,
    *,
    rate_hz: float,
    rule: RuleName = "joined",
    threshold: float = 10.0,
    min_change: float = 2.0,
    min_slope_per_s: float = 0.05,
    fitted_ends: bool = False,
) -> Phases:
    """Classify segments as ascending, descending or stabilised.

    The published rule (Faure 2018, section 3.4.3) compares each segment's last value with its
    first. It loses a step between two flat segments, and a throttle move cut into small pieces.
    The joined rule measures each change from the last sample of the segment before, and joins
    adjacent sloped segments of one sign. Nothing is joined across a gap.

    Parameters
    ----------
    y
        The signal, finite inside every segment.
    starts, ends
        Half-open sample indices of the segments, in order, as `changepoints.segment` gives.
    rate_hz
        Samples per second.
    rule
        "joined" or "published".
    threshold
        A phase is a transient if it changes by strictly more than this, in the unit of `y`.
    min_change, min_slope_per_s
        What a segment must reach to count as sloped under the joined rule.
    fitted_ends
        Read a segment's first and last values from its least-squares line, for noisy channels.

    Raises
    ------
    InputError
        If segments are empty, overlap, leave the signal or hold a missing value.
    """
    require_choice("rule", rule, RuleName)
    if not (rate_hz > 0 and threshold >= 0):
        raise InputError("rate_hz must be positive, and threshold must not be negative.")
    y = as_floats(y, "signal")
    starts, ends = as_integers(starts, "starts"), as_integers(ends, "ends")
    _check_segments(y, starts, ends)

    firsts, lasts = _fitted_ends(y, starts, ends) if fitted_ends else (y[starts], y[ends - 1])
    follows = starts == np.roll(ends, 1)
    jumps = np.where(follows, firsts - np.roll(lasts, 1), 0.0)
    origins, opens = firsts, np.ones(starts.size, dtype=bool)
    if rule == "joined":
        origins = np.where(follows, np.roll(lasts, 1), firsts)
        needed = np.maximum(min_change, min_slope_per_s * (ends - starts) / rate_hz)
        signs = np.sign(lasts - origins) * (np.abs(lasts - origins) >= needed)
        opens = ~(follows & (signs != 0) & (signs == np.roll(signs, 1)))
    closes = np.roll(opens, -1)
    deltas = lasts[closes] - origins[opens]
    kinds = np.select([deltas > threshold, deltas < -threshold], ["A", "D"], "S")
    return Phases(starts[opens], ends[closes], kinds, deltas, jumps[opens])


def _check_segments(y: Floats, starts: Ints, ends: Ints) -> None:
    if y.ndim != 1 or starts.ndim != 1 or starts.shape != ends.shape:
        raise InputError("y, starts and ends must be vectors, the last two of one length.")
    bounds = np.r_[0, np.column_stack([starts, ends]).ravel(), y.size]
    if (np.diff(bounds) < 0).any() or (starts == ends).any():
        raise InputError("Segments must be in order, not empty, and inside the signal.")
    n_missing = np.r_[0, np.cumsum(~np.isfinite(y))]
    if (n_missing[ends] > n_missing[starts]).any():
        raise InputError("A segment holds a missing value: no segment may cross a gap.")


def _fitted_ends(y: Floats, starts: Ints, ends: Ints) -> tuple[Floats, Floats]:
    intercepts, slopes, _ = fit_lines(y, starts, ends)
    return intercepts, intercepts + slopes * (ends - starts - 1)
