"""The healthy windows nearest to a window, by exhaustive search in single precision."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.kernels import Bools, Floats, Ints, kernel
from phm_platform.methods.sparse.model import Plan
from phm_platform.methods.sparse.series import Series, spread_sample

_Singles = NDArray[np.float32]

_DEFAULT_ATOMS = 12_000
_MOST_VALUES = 2**26  # of all atoms together: 256 MB
_GUARD_SHARE = 0.05
_CLIP_RANGES = 10  # a wilder value would round away the other channels' part of a distance


@dataclass(frozen=True)
class NeighbourIndex:
    """Healthy windows, kept as positions in their series.

    Attributes
    ----------
    healthy : Series
    atom_starts : array of int
        The first row of each window, ascending.
    guard_rows : int
        A healthy window is compared only with atoms that start at least this far from it.
    """

    healthy: Series
    atom_starts: Ints
    guard_rows: int

    @classmethod
    def of(cls, healthy: Series, plan: Plan) -> "NeighbourIndex":
        starts, window = healthy.starts(), healthy.window
        affordable = _MOST_VALUES // (healthy.values.shape[1] * window)
        n_atoms = plan.options.n_atoms or min(_DEFAULT_ATOMS, affordable)
        # Rows close in time are more alike than new data will be, so the guard exceeds a window.
        spare_rows = max(starts[-1] - starts[0] - window, 0)
        guard_rows = window + int(_GUARD_SHARE * spare_rows)
        return cls(healthy, spread_sample(starts, n_atoms, plan.rng), guard_rows)

    def explainable(self, starts: Ints) -> Ints:
        """Those healthy windows that have an atom beyond the guard."""
        reach = np.maximum(starts - self.atom_starts[0], self.atom_starts[-1] - starts)
        if reach.max() < self.guard_rows:
            raise NotEnoughDataError("The healthy rows must hold two windows that do not overlap.")
        return starts[reach >= self.guard_rows]

    def search(
        self,
        windows: Floats,
        n_neighbours: int,
        own_starts: Ints | None = None,
        scales: Floats | None = None,
        is_adrift: Bools | None = None,
    ) -> Ints:
        """The starts of each window's nearest atoms, nearest first; repeated if there are few.

        Parameters
        ----------
        windows : array of shape (n_windows, n_columns, window)
        n_neighbours : int
        own_starts : array of int, optional
            Where the windows lie in the healthy series, if they come from it.
        scales : array of shape (n_columns,), optional
            If given, the distance is the sum over columns of ``log(1 + (distance / scale)^2)``,
            which prefers a close match on most columns to a loose one on all.
        is_adrift : array of shape (n_windows, n_columns), optional
            The columns to compare about their own means. Not with `scales`.
        """
        if is_adrift is not None and is_adrift.any():
            windows = windows - (is_adrift * (windows.mean(axis=2) - self._means))[..., None]
        queries = self._centre(windows)
        if scales is None:
            atoms = self._atoms.reshape(len(self._atoms), -1)
            distances = -2 * queries.reshape(len(queries), -1) @ atoms.T
            distances += self._energies.sum(axis=0)
            if is_adrift is not None and is_adrift.any():
                distances -= (
                    is_adrift[:, self._columns[0]].astype(np.float32) @ self._level_energies
                )
        else:
            distances = self._robust_distances(queries, scales[self._columns[0]])
        hidden = np.zeros((len(windows), 2), dtype=np.int64)
        if own_starts is not None:
            guards = own_starts[:, None] + [1 - self.guard_rows, self.guard_rows]
            hidden = np.searchsorted(self.atom_starts, guards)
        nearest = np.empty((len(windows), n_neighbours), dtype=np.int64)
        _select_smallest(distances, hidden, nearest)
        return self.atom_starts[nearest]

    def differences(self, windows: Floats, own_starts: Ints | None = None) -> Floats:
        """Each window less its nearest atom."""
        return windows - self.healthy.windows(self.search(windows, 1, own_starts)[:, 0])

    def _robust_distances(self, queries: _Singles, scales: Floats) -> _Singles:
        total = np.zeros((len(queries), len(self._atoms)), dtype=np.float32)
        for column, scale in enumerate(scales.tolist()):
            squared = -2 * queries[:, column] @ self._atoms[:, column].T
            squared += self._energies[column]
            squared += (queries[:, column] ** 2).sum(axis=1, keepdims=True) + scale**2
            total += np.log(np.maximum(squared, scale**2, out=squared), out=squared)
        return total

    @cached_property
    def level_range(self) -> tuple[Floats, Floats]:
        """The lowest and the highest mean of a healthy window, per column."""
        starts, window = self.healthy.starts(), self.healthy.window
        sums = np.nancumsum(np.pad(self.healthy.values, [(1, 0), (0, 0)]), axis=0)
        levels = (sums[starts + window] - sums[starts]) / window
        return levels.min(axis=0), levels.max(axis=0)

    @cached_property
    def ranges(self) -> Floats:
        return self.healthy.ranges

    @cached_property
    def _means(self) -> Floats:
        return np.nanmean(self.healthy.values, axis=0)

    @cached_property
    def _level_energies(self) -> _Singles:
        return self._atoms.sum(axis=2).T ** 2 / np.float32(self.healthy.window)

    @cached_property
    def _columns(self) -> tuple[Ints, Floats, Floats]:
        """The columns that vary in healthy data, with their means and ranges."""
        ranges = self.ranges
        varying = np.flatnonzero(ranges > 0)
        return varying, self._means[varying], ranges[varying]

    @cached_property
    def _atoms(self) -> _Singles:
        parts = np.array_split(self.atom_starts, -(-len(self.atom_starts) // 1000))
        return np.vstack([self._centre(self.healthy.windows(starts)) for starts in parts])

    @cached_property
    def _energies(self) -> _Singles:
        return np.ascontiguousarray(np.einsum("act,act->ca", self._atoms, self._atoms))

    def _centre(self, windows: Floats) -> _Singles:
        varying, means, ranges = self._columns
        limit = _CLIP_RANGES * ranges[:, None]
        centred = (windows[:, varying] - means[:, None]).clip(-limit, limit)
        return centred.astype(np.float32, order="C")


@kernel
def _select_smallest(distances: _Singles, hidden: Ints, nearest: Ints) -> None:
    """Rank each row's columns outside ``[hidden[i, 0], hidden[i, 1])``, by insertion."""
    n_nearest = nearest.shape[1]
    best = np.empty(n_nearest, np.float32)
    for i in range(len(distances)):
        n_found, worst = 0, np.inf
        row, first_hidden, end_hidden = distances[i], hidden[i, 0], hidden[i, 1]
        for j in range(len(row)):
            if row[j] < worst and not first_hidden <= j < end_hidden:
                if n_found < n_nearest:
                    n_found += 1
                place = n_found - 1
                while place > 0 and best[place - 1] > row[j]:
                    best[place], nearest[i, place] = best[place - 1], nearest[i, place - 1]
                    place -= 1
                best[place], nearest[i, place] = row[j], j
                if n_found == n_nearest:
                    worst = best[n_nearest - 1]
        for place in range(n_found, n_nearest):
            nearest[i, place] = nearest[i, 0]
