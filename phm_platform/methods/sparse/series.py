"""Telemetry as every method sees it: scaled columns on a regular grid, cut into windows."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from phm_platform.methods.common.kernels import Bools, Floats, Ints
from phm_platform.methods.common.runs import runs


@dataclass(frozen=True)
class Series:
    """Encoded rows. Discrete channels come first, and may take several columns each.

    Attributes
    ----------
    values : array of shape (n_rows, n_columns)
        A row with a NaN is a gap: no window spans it.
    channels, widths : arrays of shape (n_channels,)
        Each channel's name and number of columns.
    n_discrete : int
        The number of discrete channels.
    window : int
        The number of rows in a window.
    """

    values: Floats
    channels: NDArray[np.str_]
    widths: Ints
    n_discrete: int
    window: int

    @property
    def n_discrete_columns(self) -> int:
        return int(self.widths[: self.n_discrete].sum())

    @property
    def is_discrete(self) -> Bools:
        """One flag per channel."""
        return np.arange(len(self.widths)) < self.n_discrete

    @property
    def columns(self) -> list[slice]:
        """The columns of each channel."""
        ends = np.cumsum(self.widths)
        return [slice(end - width, end) for end, width in zip(ends, self.widths, strict=True)]

    @property
    def ranges(self) -> Floats:
        """The highest value of each column less the lowest."""
        return np.nanmax(self.values, axis=0) - np.nanmin(self.values, axis=0)

    def stretches(self) -> Ints:
        """The ``[start, end)`` rows of each run without a gap that can hold a window."""
        spans = runs(~np.isnan(self.values.sum(axis=1)))
        return spans[spans[:, 1] - spans[:, 0] >= self.window]

    def starts(self, stride: int = 1) -> Ints:
        """The first row of each window. A last one ends where its stretch does."""
        starts = [np.empty(0, dtype=np.int64)]
        for first, end in self.stretches():
            last = end - self.window
            starts.append(np.append(np.arange(first, last, stride), last))
        return np.concatenate(starts)

    def windows(self, starts: Ints) -> Floats:
        """A copy of the windows, of shape ``(*starts.shape, n_columns, window)``."""
        return np.ascontiguousarray(sliding_window_view(self.values, self.window, axis=0)[starts])

    def between(self, start: int, end: int) -> "Series":
        return replace(self, values=self.values[start:end])

    def per_channel(self, combine: np.ufunc, per_column: NDArray[Any]) -> NDArray[Any]:
        """Combine the columns of each channel, along the last axis."""
        return combine.reduceat(per_column, np.cumsum(self.widths) - self.widths, axis=-1)

    def channel_norms(self, windows: Floats) -> Floats:
        """The Euclidean norm of each channel of each window."""
        return np.sqrt(self.per_channel(np.add, np.einsum("...t,...t->...", windows, windows)))


def spread_sample(items: Ints, most: int, rng: np.random.Generator) -> Ints:
    """At most `most` items, one from each equal part: a fixed step could alias with a period."""
    if len(items) <= most:
        return items
    edges = np.linspace(0, len(items), most + 1).astype(np.int64)
    return items[rng.integers(edges[:-1], edges[1:])]
