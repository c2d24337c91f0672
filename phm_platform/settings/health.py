"""Settings of engine health."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from phm_platform.settings.section import Section

_Test = Literal[
    "u", "ks", "f", "t", "t_unequal", "slope", "slope_change",
    "u_up", "u_down", "slope_up", "slope_down", "level_up", "level_down", "cusum_up", "scatter",
]  # fmt: skip
_Selection = Literal[
    "forward", "backward", "forward_backward", "backward_forward",
    "plus_take_away", "plus_take_away_jointly", "mi", "mrmr", "cmim", "variance",
]  # fmt: skip
_System = Literal["gas_path", "vibration", "oil", "other"]
_Count = Annotated[int, Field(ge=1)]
_Level = Annotated[float, Field(gt=0, lt=1)]
_Rule = Annotated[
    str, Field(pattern=r"^(plain|latest|(rate|lseq)\((0?\.\d+|1|1\.0)\)|conf\(\d+, ?\d+\))$")
]


class NormalisationSettings(Section):
    """How flight conditions are removed from the engine variables."""

    method: Literal["auto", "lasso", "clusters"] = "auto"
    """One regression, or one per cluster of conditions; auto uses clusters if they are distinct."""
    n_clusters: int = Field(default=6, ge=1)
    """The number of clusters when the method is "clusters"."""
    degree: Literal[1, 2] = 2
    """2 adds the squares and products of the conditions."""


class GridSettings(Section):
    """The candidate indicators: every combination of these. Each is applied to rises and falls."""

    tests: tuple[_Test, ...] = Field(
        default=("cusum_up", "level_up", "slope_up", "scatter"), min_length=1
    )
    """Among u, ks, f, t, t_unequal, slope, slope_change, u_up, and the four of the default."""
    smoothings: tuple[_Count, ...] = Field(default=(1,), min_length=1)
    """Flights in a moving average taken before the test; 1 for none."""
    windows: tuple[Annotated[int, Field(ge=4)], ...] = Field(default=(10, 20, 40), min_length=1)
    """Flights in a window."""
    alphas: tuple[_Level, ...] = Field(
        default=(1e-2, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 1e-6), min_length=1
    )
    """Levels of the tests."""
    steps: tuple[_Count, ...] = Field(default=(1,), min_length=1)
    """Flights between one window and the next."""
    rules: tuple[_Rule, ...] = Field(default=("latest",), min_length=1)
    """Confirmation rules: latest, plain, rate(share), lseq(share) or conf(k,l)."""


class HealthSettings(Section):
    """How changes in an engine are detected and diagnosed."""

    budget: float = Field(default=1.0, gt=0, le=20)
    """False gas-path alarms allowed per 1,000 healthy flights. Other systems get a fifth each."""
    budgets: dict[_System, Annotated[float, Field(gt=0, le=20)]] = Field(default={})
    """A system's own budget, such as {vibration = 1}: gas_path, vibration, oil or other."""
    least_changes: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=False)]] = Field(default={})
    """The smallest change of a variable that matters, in its unit, such as {cruise_ZPOIL = 4}."""
    min_history: int = Field(default=10, ge=10)
    """Flights since the start or a repair below which the diagnosis is "insufficient history"."""
    lookback: int = Field(default=50, ge=10, le=500)
    """The latest flights that the indicators see."""
    selection: _Selection = "forward"
    """How indicators are chosen from the grid."""
    n_indicators: int = Field(default=30, ge=1, le=60)
    """How many are chosen."""
    prevalence: float = Field(default=0.02, gt=0, lt=1)
    """The share of flights on which an engine has a fault: the prior of the probabilities."""
    miss_cost: float = Field(default=1000.0, gt=0, allow_inf_nan=False)
    """A missed fault's cost over a false alarm's. Lower it to alarm only on likelier faults."""
    normalisation: NormalisationSettings = NormalisationSettings()
    grid: GridSettings = GridSettings()

    @model_validator(mode="after")
    def _windows_fit(self) -> Self:
        span = max(self.grid.windows) + max(self.grid.smoothings) + 1
        if self.lookback < span:
            raise ValueError(f"the grid needs a lookback of {span} flights or more")
        return self
