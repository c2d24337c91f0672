"""The lattice of units that a map is laid on."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, require_choice
from phm_platform.methods.common.kernels import Ints

Topology = Literal["rectangular", "cylinder", "torus"]

_WRAPPED_AXES = {"rectangular": (), "cylinder": (1,), "torus": (0, 1)}
_ITEMS_PER_UNIT = 2


@dataclass(frozen=True)
class Grid:
    """Rows and columns of units, numbered row by row from 0; a unit has up to 8 neighbours.

    Parameters
    ----------
    shape : (int, int)
        Rows and columns. ``(1, n)`` is a string.
    topology : {"rectangular", "cylinder", "torus"}
        A cylinder joins the last column to the first; a torus joins the rows too.
    """

    shape: tuple[int, int]
    topology: Topology = "rectangular"

    def __post_init__(self) -> None:
        sides = np.asarray(self.shape)
        if sides.shape != (2,) or sides.dtype.kind not in "iu" or sides.min() < 1:
            raise InputError(f"A map's shape is two positive whole numbers, not {self.shape}.")
        require_choice("topology", self.topology, Topology)

    @property
    def n_units(self) -> int:
        """Rows times columns."""
        return int(self.shape[0] * self.shape[1])

    @cached_property
    def positions(self) -> Ints:
        """The row and column of each unit, shape (units, 2)."""
        return np.column_stack(np.divmod(np.arange(self.n_units), self.shape[1]))

    @cached_property
    def distances(self) -> NDArray[np.uint32]:
        """The steps on the shortest path between every two units; 1 means adjacent."""
        steps = np.zeros((self.n_units, self.n_units), dtype=np.uint32)
        for axis, side in enumerate(self.shape):
            place = self.positions[:, axis].astype(np.int32)
            apart = np.abs(place[:, None] - place)
            if axis in _WRAPPED_AXES[self.topology]:
                apart = np.minimum(apart, side - apart)
            np.maximum(steps, apart.astype(np.uint32), out=steps)
        return steps


def suit_shape(n_items: int, largest: tuple[int, int] = (11, 11)) -> tuple[int, int]:
    """Shrink a grid, keeping its proportions, until it has about two items for each unit.

    Examples
    --------
    >>> suit_shape(5000), suit_shape(50), suit_shape(1)
    ((11, 11), (5, 5), (1, 1))
    """
    n_items = as_count(n_items, "n_items", 0)
    short, long = sorted(as_count(side, "A side of largest") for side in largest)
    n_units = max(1, math.ceil(n_items / _ITEMS_PER_UNIT))
    if n_units >= short * long:
        return largest
    short = max(1, math.isqrt(n_units * short // long))
    long = min(long, n_units // short)
    return (short, long) if largest[0] <= largest[1] else (long, short)
