"""How fast each engine wears, and how long it has left."""

from phm_platform.warehouse.declaration import Table, column
from phm_platform.warehouse.tables.common import cycle_column, engine_id_column
from phm_platform.warehouse.tables.engines.snapshots import variable_column


class LifeModels(Table):
    """One row for the remaining-life model in use."""

    n_engines: int = column("Run-to-failure histories that it learnt from.", ge=1)
    horizon_cycles: int = column("The longest life that it tells apart.", unit="cycles", ge=1)
    held_out_rmse: float = column(
        "Its error on engines left out of the fit, lives capped at the horizon.",
        unit="cycles",
        ge=0,
    )
    variables: list[str] = column("The engine variables that it reads.")
    context: list[str] = column("The flight conditions that it removes.")

    class Config:
        name = "life_models"


class RemainingLife(Table):
    """One row per cycle of each engine that did not run to failure, from its past alone.

    A value equal to life_models.horizon_cycles means that many cycles or more.
    """

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    cycles_left: float = column("Expected cycles until failure.", unit="cycles", ge=0)
    cycles_left_low: float = column("Lower end of its 90 % interval.", unit="cycles", ge=0)
    cycles_left_high: float = column("Upper end of its 90 % interval.", unit="cycles", ge=0)

    class Config:
        name = "remaining_life"
        unique = ("engine_id", "cycle")


class TimeToLimit(Table):
    """One row per engine, cycle and configured limit, from the past since the last maintenance."""

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    variable: str = variable_column()
    side: str = column("upper: not to be exceeded. lower: a floor.", isin=["upper", "lower"])
    limit_value: float = column("The limit, in the unit of the variable.")
    status: str = column(
        "Where the trend stands.", isin=["approaching", "reached", "no trend", "too short"]
    )
    trend_value: float = column("The trend's level, in average conditions.", nullable=True)
    slope_per_cycle: float = column("The trend's slope.", nullable=True)
    cycles_left: float = column("Median time to the limit.", unit="cycles", nullable=True, ge=0)
    cycles_left_low: float = column(
        "Lower end of its 90 % interval.", unit="cycles", nullable=True, ge=0
    )
    cycles_left_high: float = column(
        "Upper end of its 90 % interval.", unit="cycles", nullable=True, ge=0
    )

    class Config:
        name = "time_to_limit"
        unique = ("engine_id", "cycle", "variable", "side")


class WearTrends(Table):
    """One row per straight piece of an engine variable's history, in average conditions.

    Pieces join, except at maintenance. They are fitted in hindsight, so new flights may move them.
    """

    engine_id: str = engine_id_column()
    variable: str = variable_column()
    start_cycle: float = column("Where the piece starts.", ge=0)
    end_cycle: float = column("Where it ends.", ge=0)
    start_value: float = column("The trend at its start, in the unit of the variable.")
    end_value: float = column("The trend at its end.")
    slope_per_cycle: float = column("The rate of wear.")
    scatter: float = column("Root mean square of the snapshots about the trend.", ge=0)

    class Config:
        name = "wear_trends"
        unique = ("engine_id", "variable", "start_cycle")
