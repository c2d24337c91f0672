"""Settings of what is read from every flight, and of the engines' counters."""

from pydantic import Field, FiniteFloat

from phm_platform.settings.section import Section


class SummarySettings(Section):
    """How the key values of a flight are read."""

    rated_n1_pct: FiniteFloat = Field(default=100.0, gt=0)
    """The fan speed of a full-thrust take-off at 15 °C, from which a derate is counted."""


class OpeningBalance(Section):
    """What an engine had run before its first flight here. Repeat it for each engine."""

    engine: str = Field(min_length=1, coerce_numbers_to_str=True)
    """Its id, as the report shows it."""
    cycles: int | None = Field(default=None, ge=0, le=10**9)
    """Cycles since new. Unset: by the recorder's counter, if it has one."""
    hours: FiniteFloat | None = Field(default=None, ge=0)
    """Hours since new, likewise."""
