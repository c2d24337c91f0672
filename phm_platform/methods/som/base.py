"""What every kind of map shares: the schedule, restarts, winners and quality figures."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from phm_platform.errors import NotEnoughDataError
from phm_platform.methods.common.estimator import Estimator
from phm_platform.methods.common.inputs import as_count, require_choice
from phm_platform.methods.common.kernels import Arrays, Floats, Ints
from phm_platform.methods.common.storage import Stored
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


class BaseMap(Estimator, Stored, ABC):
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
        if self.n_steps is not None:
            as_count(self.n_steps, "n_steps")
        require_choice("neighbourhood", self.neighbourhood, Neighbourhood)
        self.grid_ = Grid(self.shape, self.topology)
        generator = np.random.default_rng(self.random_state)
        best = None
        for _ in range(as_count(self.n_restarts, "n_restarts")):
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

    @classmethod
    def _from_first_format(cls, arrays: Arrays) -> Self:
        som = cls(tuple(arrays["shape"].tolist()), topology=arrays["topology"].item())
        som.grid_ = Grid(som.shape, som.topology)
        som.labels_ = arrays["labels"]
        som.counts_ = np.bincount(som.labels_, minlength=som.grid_.n_units)
        som.quantisation_error_, som.topographic_error_ = arrays["errors"].tolist()
        return som


def _decaying_pulls(grid: Grid, neighbourhood: Neighbourhood) -> Floats:
    """Learning rate times neighbourhood, by stage and grid distance; both decay geometrically."""
    rates = np.geomspace(_FIRST_RATE, _LAST_RATE, _N_STAGES)[:, None]
    radii = np.geomspace(max(grid.shape) / 2, _LAST_RADIUS, _N_STAGES)[:, None]
    steps = np.arange(max(grid.shape))
    if neighbourhood == "step":
        return rates * (steps <= radii)
    pulls = rates * np.exp(-0.5 * (steps / radii) ** 2)
    return np.where(pulls < NEGLIGIBLE, 0.0, pulls)
