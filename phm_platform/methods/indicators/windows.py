"""Sliding windows cut in two halves, and the summaries from which every test is computed.

A window's summaries depend on its own values only: there are no running sums, so a large offset
or an outlier elsewhere in the series costs no precision.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phm_platform.methods.common.kernels import Floats, Ints, kernel, vector_kernel


class Moments(NamedTuple):
    """Each field has shape (2, windows): the first halves, then the second halves."""

    mean: Floats
    """Measured from the window's first value."""
    squares: Floats
    """Sum of squared deviations from the half's mean."""
    products: Floats
    """Sum of the values times their positions, counted from the half's middle."""


class Ranks(NamedTuple):
    """Each field has one value per window."""

    rise: Floats
    """Tie-corrected Mann-Whitney z, positive when the second half is higher."""
    gap: Floats
    """Largest difference between the halves' cumulative counts."""


@dataclass
class Windows:
    """The windows ``values[start : start + 2 * half]``; summaries are computed on demand."""

    values: Floats
    starts: Ints
    half: int

    @cached_property
    def moments(self) -> Moments:
        out = np.empty((3, 2, len(self.starts)))
        _fill_moments(self.values, self.starts, self.half, out)
        return Moments(*out)

    @cached_property
    def ranks(self) -> Ranks:
        out = np.empty((2, len(self.starts)))
        _fill_ranks(self.values, self.starts, self.half, out)
        return Ranks(*out)

    def cusum(self, *rises: float) -> Floats:
        """Page's log likelihood ratio at each window's end, for the likeliest rise of N(0, 1)."""
        out = np.zeros(len(self.starts))
        _fill_cusums(self.values, self.starts, 2 * self.half, np.array(rises), out)
        return out

    def halves(self) -> tuple[Floats, Floats]:
        """The first and the second halves, each of shape (windows, half)."""
        view = sliding_window_view(self.values, self.half)
        return view[self.starts], view[self.starts + self.half]


@vector_kernel
def _fill_moments(values: Floats, starts: Ints, half: int, out: Floats) -> None:
    middle = (half - 1) / 2
    for window in range(len(starts)):
        origin = values[starts[window]]
        for side in range(2):
            part = values[starts[window] + side * half :]
            total = squares = products = 0.0
            # Deviations from one of the half's own values are exactly zero when it is constant.
            for i in range(half):
                deviation = part[i] - part[0]
                total += deviation
                squares += deviation * deviation
                products += deviation * (i - middle)
            out[0, side, window] = total / half + (part[0] - origin)
            out[1, side, window] = squares - total * total / half
            out[2, side, window] = products


@kernel
def _fill_cusums(values: Floats, starts: Ints, size: int, rises: Floats, out: Floats) -> None:
    """Page's recursion runs on from one window to the next, unless its run began too early."""
    for rise in rises:
        total, begun = 0.0, -1
        for window in range(len(starts)):
            start = starts[window]
            first = start + size - 1
            if window == 0 or start != starts[window - 1] + 1 or begun < start:
                total, begun, first = 0.0, start, start
            for i in range(first, start + size):
                total += values[i] - rise / 2
                if total <= 0:
                    total, begun = 0.0, i + 1
            out[window] = max(out[window], rise * total)


@kernel
def _fill_ranks(values: Floats, starts: Ints, half: int, out: Floats) -> None:
    """Keep the window sorted as it slides, and read both statistics in one sweep."""
    size = 2 * half
    ordered = np.full(size + 1, np.inf)
    position = np.empty(size, np.int64)
    for window in range(len(starts)):
        start = starts[window]
        held = 0
        if window > 0 and start == starts[window - 1] + 1:
            while position[held] != start - 1:
                held += 1
            for i in range(held, size - 1):
                ordered[i], position[i] = ordered[i + 1], position[i + 1]
            held = size - 1
        for count in range(held, size):
            value, i = values[start + count], count
            while i > 0 and ordered[i - 1] > value:
                ordered[i], position[i] = ordered[i - 1], position[i - 1]
                i -= 1
            ordered[i], position[i] = value, start + count

        # `lead` counts first-half values minus second-half values so far. Its area, taken by
        # trapezoids across tied values, is twice the centred rank sum of the second half.
        lead = previous_lead = double_area = gap = ties = tied = 0
        for i in range(size):
            lead += 1 if position[i] < start + half else -1
            tied += 1
            if ordered[i + 1] != ordered[i]:
                double_area += tied * (lead + previous_lead)
                ties += tied * tied * tied - tied
                gap = max(gap, abs(lead))
                previous_lead, tied = lead, 0
        variance = half * half / 12 * (size + 1 - ties / (size * (size - 1)))
        out[0, window] = double_area / 4 / np.sqrt(variance) if variance > 0 else np.nan
        out[1, window] = gap
