"""The choices behind a monitor."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_count, require_choice
from phm_platform.methods.fusion import SelectionName
from phm_platform.methods.indicators import IndicatorGrid
from phm_platform.methods.monitoring.training import SERVICE_GRID
from phm_platform.methods.normalisation.traits import SYSTEMS


@dataclass(frozen=True)
class MonitorOptions:
    """The choices behind a monitor."""

    budget: float = 1.0
    """False gas-path alarms allowed per 1,000 healthy flights; other systems get a fifth each."""
    min_history: int = 10
    """Flights since the start or a repair below which there is no score."""
    lookback: int = 50
    """The latest flights that the indicators see."""
    grid: IndicatorGrid = SERVICE_GRID
    """The candidate indicators."""
    selection: SelectionName = "forward"
    n_indicators: int = 30
    prevalence: float = 0.02
    """The share of flights on which an engine has a fault: the prior of the probabilities."""
    miss_cost: float = 1000.0
    """The cost of a missed fault over that of a false alarm. No alarm opens below the
    probability at which they balance, even if the budget allows it."""
    random_state: int = 0
    budgets: Mapping[str, float] = field(default_factory=dict, hash=False)
    """A system's own budget, in place of its share of `budget`."""

    def __post_init__(self) -> None:
        for name in ("min_history", "lookback", "n_indicators"):
            object.__setattr__(self, name, as_count(getattr(self, name), name))
        for system in self.budgets:
            require_choice("A system with a budget", system, SYSTEMS)
        if not (
            min([self.budget, *self.budgets.values()]) > 0
            and self.miss_cost > 0
            and 0 < self.prevalence < 1
        ):
            raise InputError("budget and miss_cost must be positive, and prevalence within (0, 1).")
        span = max(self.grid.windows) + max(self.grid.smoothings) + 1
        if self.lookback < max(span, 10):
            raise InputError(f"The grid needs a lookback of {max(span, 10)} flights or more.")
