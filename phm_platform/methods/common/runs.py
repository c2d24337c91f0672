"""Runs of true flags, as half-open intervals."""

import numpy as np

from phm_platform.methods.common.kernels import Bools, Ints


def runs(flags: Bools) -> Ints:
    """The ``[start, end)`` of each run of true flags, as an array of shape (n_runs, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def join_runs(spans: Ints, longest_gap: int) -> Ints:
    """Join ascending runs that are at most `longest_gap` rows apart."""
    if not len(spans):
        return spans
    is_apart = spans[1:, 0] - spans[:-1, 1] > longest_gap
    return np.column_stack(
        [spans[np.append(True, is_apart), 0], spans[np.append(is_apart, True), 1]]
    )


def cover(starts: Ints, ends: Ints, length: int) -> Bools:
    """A mask that is True on each half-open interval."""
    depth = np.bincount(starts, minlength=length + 1) - np.bincount(ends, minlength=length + 1)
    return np.cumsum(depth[:length]) > 0
