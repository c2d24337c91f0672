"""What every kind of map shares: the schedule, restarts, winners and quality figures."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import InputError, NotEnoughDataError, NotFittedError
from phm_platform.methods.common.kernels import Arrays, Floats, Ints
from phm_platform.methods.som.grid import Grid, Topology

Neighbourhood = Literal["gaussian", "step"]

STEPS_PER_ITEM = 20
NEGLIGIBLE = 1e-30
"""Smaller shares are set to zero before they decay into slow subnormal numbers."""

_N_STAGES = 256
_FIRST_RATE, _LAST_RATE = 0.5, 0.02
_LAST_RADIUS = 0.3


@dataclass(frozen=True)
class Schedule:
    """One training run.

    At step ``t`` the item ``draws[t]`` is shown, and a unit ``d`` grid steps from the winner
    moves the share ``pulls[stages[t], d]`` of the way towards it.
    """

    first_items: Ints
    draws: Ints
    stages: Ints
    pulls: Floats


class BaseMap(ABC):
    """A map whose subclass says how prototypes are trained and compared with items."""

    def __init__(
        self,
        shape: tuple[int, int] = (11, 11),
        n_steps: int | None = None,
        n_restarts: int = 1,
        random_state: int | None = 0,
        *,
        topology: Topology = "rectangular",
        neighbourhood: Neighbourhood = "gaussian",
    ) -> None:
        self.shape = shape
        self.n_steps = n_steps
        self.n_restarts = n_restarts
        self.random_state = random_state
        self.topology = topology
        self.neighbourhood = neighbourhood

    @abstractmethod
    def squared_distances(self, items: ArrayLike, /) -> Floats:
        """The squared distance from each item to each prototype, shape (items, units)."""

    @abstractmethod
    def prototype_distances(self) -> Floats:
        """The squared distance between every two prototypes, shape (units, units)."""

    @abstractmethod
    def _train(self, items: Floats, schedule: Schedule) -> Floats:
        """Learn the prototypes afresh, and return the items' squared distances to them."""

    def predict(self, items: ArrayLike, /) -> Ints:
        """The nearest unit to each item; of equally near units, the first."""
        return self.squared_distances(items).argmin(axis=1)

    def _fit(self, items: Floats) -> Self:
        """Train `n_restarts` times, and keep the run with the least quantisation error."""
        if len(items) == 0:
            raise NotEnoughDataError("A map needs at least one item to learn from.")
        if self.n_restarts < 1 or (self.n_steps is not None and self.n_steps < 1):
            raise InputError("A map's n_steps and n_restarts must be at least 1.")
        self.grid_ = Grid(self.shape, self.topology)
        generator = np.random.default_rng(self.random_state)
        best = None
        for _ in range(self.n_restarts):
            self._assess(self._train(items, self._draw_schedule(len(items), generator)))
            if best is None or self.quantisation_error_ < best["quantisation_error_"]:
                best = dict(vars(self))
        vars(self).update(best or {})
        return self

    def _draw_schedule(self, n_items: int, generator: np.random.Generator) -> Schedule:
        n_units = self.grid_.n_units
        n_steps = int(self.n_steps or STEPS_PER_ITEM * max(n_items, n_units))
        # Shuffled passes rather than independent draws: every item is shown equally often.
        passes = np.tile(np.arange(n_items), (-(-n_steps // n_items), 1))
        return Schedule(
            first_items=generator.choice(n_items, n_units, replace=n_items < n_units),
            draws=generator.permuted(passes, axis=1).ravel()[:n_steps],
            stages=np.arange(n_steps) * _N_STAGES // n_steps,
            pulls=_decaying_pulls(self.grid_, self.neighbourhood),
        )

    def _assess(self, squared: Floats) -> None:
        rows = np.arange(len(squared))
        self.labels_: Ints = squared.argmin(axis=1)
        self.counts_: Ints = np.bincount(self.labels_, minlength=self.grid_.n_units)
        self.quantisation_error_ = float(squared[rows, self.labels_].mean())
        squared[rows, self.labels_] = np.inf
        apart = self.grid_.distances[self.labels_, squared.argmin(axis=1)]
        self.topographic_error_ = float((apart > 1).mean())

    def _require_fit(self) -> None:
        if not hasattr(self, "grid_"):
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet: call fit first.")

    def to_arrays(self) -> Arrays:
        """The fitted map as plain arrays, for `from_arrays`."""
        self._require_fit()
        return {
            "shape": np.array(self.shape),
            "topology": np.array(self.topology),
            "labels": self.labels_,
            "errors": np.array([self.quantisation_error_, self.topographic_error_]),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        """Rebuild a fitted map. The settings that only training uses return to their defaults."""
        som = cls(tuple(arrays["shape"].tolist()), topology=arrays["topology"].item())
        som.grid_ = Grid(som.shape, som.topology)
        som.labels_ = arrays["labels"]
        som.counts_ = np.bincount(som.labels_, minlength=som.grid_.n_units)
        som.quantisation_error_, som.topographic_error_ = arrays["errors"].tolist()
        return som


def as_matrix(values: ArrayLike, what: str, n_columns: int | None = None) -> Floats:
    """`values` as a finite, contiguous float matrix, or an `InputError` that names `what`."""
    try:
        matrix = np.require(values, np.float64, ["C", "W", "E"])
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be a table of numbers: {error}.") from None
    if matrix.ndim != 2:
        raise InputError(f"The {what} must have a row per item, not the shape {matrix.shape}.")
    if n_columns is not None and matrix.shape[1] != n_columns:
        raise InputError(f"The {what} have {matrix.shape[1]} columns; the map has {n_columns}.")
    if not np.isfinite(matrix).all():
        raise InputError(f"The {what} hold missing or infinite values.")
    return matrix


def _decaying_pulls(grid: Grid, neighbourhood: Neighbourhood) -> Floats:
    """Learning rate times neighbourhood, by stage and grid distance; both decay geometrically."""
    rates = np.geomspace(_FIRST_RATE, _LAST_RATE, _N_STAGES)[:, None]
    radii = np.geomspace(max(grid.shape) / 2, _LAST_RADIUS, _N_STAGES)[:, None]
    steps = np.arange(max(grid.shape))
    if neighbourhood == "step":
        return rates * (steps <= radii)
    if neighbourhood != "gaussian":
        raise InputError(f"A map's neighbourhood is gaussian or step, not {neighbourhood!r}.")
    pulls = rates * np.exp(-0.5 * (steps / radii) ** 2)
    return np.where(pulls < NEGLIGIBLE, 0.0, pulls)
