"""How long an engine has left: until a limit is reached, or until it fails as others did."""

from phm_platform.methods.prognosis.conditions import OperatingConditions
from phm_platform.methods.prognosis.history import History
from phm_platform.methods.prognosis.life import (
    RemainingLife,
    RemainingLifeModel,
    nasa_score,
    suit_horizon,
)
from phm_platform.methods.prognosis.limits import TimeToLimit, time_to_limit
from phm_platform.methods.prognosis.wear_trend import WearPiece, fit_wear_trend

__all__ = [
    "History",
    "OperatingConditions",
    "RemainingLife",
    "RemainingLifeModel",
    "TimeToLimit",
    "WearPiece",
    "fit_wear_trend",
    "nasa_score",
    "suit_horizon",
    "time_to_limit",
]
