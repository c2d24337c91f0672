"""One engine's snapshots, checked once for every method that reads them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Bools, Floats

# In upper quartiles of the change between neighbours: about 7 deviations of white noise.
_SPIKE = 4.5


class History:
    """An engine's snapshots in order of time.

    Parameters
    ----------
    cycles : (n,)
        The engine's age at each snapshot: increasing from 0 or more, with gaps if need be.
    values : (n, variables) or (n,)
        What the engine's sensors read. NaN and infinity are missing values.
    context : (n, conditions) or (n,), optional
        The conditions in which they were read: altitude, Mach number, throttle...
    former
        For a life that began with a shop visit: the same engine's life before it.
    """

    def __init__(
        self,
        cycles: ArrayLike,
        values: ArrayLike,
        context: ArrayLike | None = None,
        former: "History | None" = None,
    ):
        self.cycles = as_floats(cycles, "cycles").copy()
        self.former = former
        if self.cycles.ndim != 1 or not len(self.cycles):
            raise InputError("A history needs a one-dimensional array of at least one cycle.")
        if not (0 <= self.cycles[0] <= self.cycles[-1] < np.inf and all(np.diff(self.cycles) > 0)):
            raise InputError("The cycles of a history must increase, from 0 or more.")
        n = len(self.cycles)
        self.values = as_columns(values, n, "values")
        self.context = as_columns(np.empty((n, 0)) if context is None else context, n, "context")

    def __len__(self) -> int:
        return len(self.cycles)

    @property
    def first(self) -> "History":
        """The engine's earliest life."""
        return self.former.first if self.former else self


def is_spike(series: Floats) -> Bools:
    """Which values of a complete series lie far from the median of the five around them."""
    usual = np.sort(np.abs(np.diff(series)))[3 * (len(series) - 2) // 4]
    medians = np.sort(sliding_window_view(np.pad(series, 2, "reflect"), 5))[:, 2]
    return np.abs(series - medians) > (_SPIKE * usual or np.inf)


def as_columns(table: ArrayLike, n_rows: int | None, name: str) -> Floats:
    """A copy of `table` as a float matrix of `n_rows`, with NaN for whatever is not finite."""
    matrix = as_floats(table, name).copy()
    if matrix.ndim not in (1, 2) or n_rows not in (None, len(matrix)):
        raise InputError(f"The {name} must have a row a snapshot, not the shape {matrix.shape}.")
    matrix[~np.isfinite(matrix)] = np.nan
    return matrix[:, None] if matrix.ndim == 1 else matrix
