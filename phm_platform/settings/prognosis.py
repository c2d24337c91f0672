"""Settings of prognosis."""

from pydantic import Field, FiniteFloat

from phm_platform.settings.section import Section


class PrognosisSettings(Section):
    """How remaining life, time to a limit and wear trends are estimated."""

    horizon_cycles: int = Field(default=125, ge=5)
    """The longest remaining life told apart. About 60 % of a typical life suits."""
    upper_limits: dict[str, FiniteFloat] = Field(default={})
    """Values that snapshot variables must not exceed, as in {takeoff_egt_degc = 850}."""
    lower_limits: dict[str, FiniteFloat] = Field(default={})
    """Values that they must not fall below, as in {egt_margin = 0}."""
    limit_window: int = Field(default=200, ge=10, le=1000)
    """How many of the latest snapshots set the trend towards a limit."""
    max_wear_regimes: int = Field(default=3, ge=1, le=8)
    """The most straight pieces in a wear trend between two maintenance events."""
