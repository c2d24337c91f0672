"""How fast each engine wears, and how long it has left."""

from typing import Any

import pandas as pd

from phm_platform.warehouse.declaration import Table, column
from phm_platform.warehouse.tables.common import cycle_column, engine_id_column
from phm_platform.warehouse.tables.engines.snapshots import variable_column


def _module_column() -> Any:
    return column("Whose shop visit ends the life, such as hpt; engine for a failure or any other.")


class LifeModels(Table):
    """One row per module for which a remaining-life model is in use."""

    n_engines: int = column("The lives that it learnt from; an engine may give several.", ge=1)
    horizon_cycles: int = column("The longest life that it tells apart.", unit="cycles", ge=1)
    held_out_rmse: float = column(
        "Its error on engines left out of the fit, lives capped at the horizon.",
        unit="cycles",
        ge=0,
    )
    variables: list[str] = column("The engine variables that it reads.")
    context: list[str] = column("The flight conditions that it removes.")
    module: str = _module_column()

    class Config:
        name = "life_models"


class RemainingLife(Table):
    """One row per cycle and module of each engine that did not run to failure, from its past.

    A value equal to life_models.horizon_cycles means that many cycles or more.
    """

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    cycles_left: float = column("Expected cycles until the life ends.", unit="cycles", ge=0)
    cycles_left_low: float = column("Lower end of its 90 % interval.", unit="cycles", ge=0)
    cycles_left_high: float = column("Upper end of its 90 % interval.", unit="cycles", ge=0)
    module: str = _module_column()

    class Config:
        name = "remaining_life"
        unique = ("engine_id", "cycle", "module")


class EgtMargins(Table):
    """One row per take-off: its EGT as at full thrust on a hot day, and the outlook from then.

    Margins need a redline, or reports that give them. The hot-day EGT ranks the fleet without.
    """

    engine_id: str = engine_id_column()
    cycle: int = cycle_column()
    margin_degc: float = column("The redline less the hot-day EGT.", unit="degC", nullable=True)
    hot_day_egt_degc: float = column("Of this take-off alone.", unit="degC", nullable=True)
    smoothed_margin_degc: float = column(
        "Median of the last 15 take-offs since maintenance.", unit="degC", nullable=True
    )
    smoothed_egt_degc: float = column("The same of the hot-day EGT.", unit="degC", nullable=True)
    loss_degc_per_1000_cycles: float = column(
        "The rate since the last repair or shop visit, washes included.", nullable=True
    )
    cycles_to_zero: float = column(
        "Until the margin is gone, at that rate.", unit="cycles", nullable=True, ge=0
    )
    cycles_to_zero_low: float = column(
        "Lower end of its 90 % interval.", unit="cycles", nullable=True, ge=0
    )
    cycles_to_zero_high: float = column(
        "Upper end; null if there may be no loss.", unit="cycles", nullable=True, ge=0
    )
    removal_at: pd.Timestamp = column("That day, as the engine is flown now.", nullable=True)
    is_low: bool = column("From under prognosis.low_margin_degc until 3 degC above it again.")

    class Config:
        name = "egt_margins"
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
