"""A test's own life, to set beside the one that its fitted curve gives."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.inputs import as_vector
from phm_platform.methods.fatigue.loading import Loading
from phm_platform.methods.fatigue.thinning import block_starts

_TABLE_POINTS = 200


class Span(NamedTuple):
    initial_length_mm: float
    final_length_mm: float
    cycles: float


def observed_span(cycles: ArrayLike, length_mm: ArrayLike, loading: Loading) -> Span:
    """From the first valid reading to the last. Dense ones are read off a line through the nearest.

    Raises
    ------
    NotEnoughDataError
        If the crack did not grow between them.
    """
    at = as_vector(cycles, "cycles", finite=True)
    lengths = as_vector(length_mm, "lengths", length=len(at), finite=True)
    is_valid = loading.covers(lengths) & ~loading.ligament_yields(lengths)
    at, lengths = at[is_valid], lengths[is_valid]
    if len(at) > 1:
        starts, ends = block_starts(at, lengths), lengths[[0, -1]]
        for end, block in [(0, slice(starts[1])), (-1, slice(starts[-1], None))]:
            if len(at[block]) > 2:
                ends[end] = np.polyfit(at[block] - at[end], lengths[block], 1)[1]
        initial_mm, final_mm = ends.clip(lengths.min(), lengths.max())
        if final_mm > initial_mm:
            return Span(float(initial_mm), float(final_mm), float(np.ptp(at)))
    raise NotEnoughDataError("The crack is no longer at its last valid reading than its first.")


def as_logged(loading: Loading, span: Span, length_mm: ArrayLike, delta_k: ArrayLike) -> Loading:
    """A loading whose delta K follows that of a test's rates, for a test whose load varied."""
    lengths = as_vector(length_mm, "lengths", finite=True)
    scale = as_vector(delta_k, "delta K", length=len(lengths)) / loading.delta_k(lengths)
    order = np.argsort(lengths)
    grid = np.linspace(span.initial_length_mm, span.final_length_mm, _TABLE_POINTS)
    logged = loading.delta_k(grid) * np.interp(grid, lengths[order], scale[order])
    factors = tuple(logged / np.sqrt(np.pi * grid / 1000))
    return Loading("factor", 0, stress_range_mpa=1, factors=factors, factor_lengths_mm=tuple(grid))
