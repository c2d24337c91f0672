"""Settings of prognosis."""

from pydantic import Field, FiniteFloat

from phm_platform.settings.section import Section


class PrognosisSettings(Section):
    """How EGT margins, remaining life, time to a limit and wear trends are estimated."""

    hot_day_degc: FiniteFloat = Field(default=30.0, ge=0, le=60)
    """The air temperature up to which the engine gives its full thrust."""
    low_margin_degc: FiniteFloat = 10.0
    """An EGT margin under this raises an alert. The redline is the limit on "egt_degc"."""
    horizon_cycles: int | None = Field(default=None, ge=5)
    """The longest remaining life told apart. Unset: about 60 % of the lives learnt from."""
    upper_limits: dict[str, FiniteFloat] = Field(default={})
    """Values that snapshot variables must not exceed, as in {takeoff_egt_degc = 850}."""
    lower_limits: dict[str, FiniteFloat] = Field(default={})
    """Values that they must not fall below, as in {egt_margin = 0}."""
    limit_window: int = Field(default=200, ge=10, le=1000)
    """How many of the latest snapshots set the trend towards a limit."""
    max_wear_regimes: int = Field(default=3, ge=1, le=8)
    """The most straight pieces in a wear trend between two maintenance events."""
