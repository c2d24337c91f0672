"""Settings of crack growth."""

from typing import Literal

from pydantic import Field

from phm_platform.settings.section import Section


class CrackSettings(Section):
    """How crack tests become regimes, laws and lives."""

    rate_method: Literal["secant", "polynomial"] = "secant"
    """polynomial smooths, but its errors are correlated, which inflates the number of regimes."""
    half_window: int = Field(default=3, ge=1, le=4)
    """Readings on each side of a polynomial rate."""
    thin_readings: bool = True
    """Whether readings that lie closer than their noise are averaged before rates are taken."""
    degree: int = Field(default=1, ge=1, le=3)
    """Of each regime on logarithmic axes. 2 suits short-crack and threshold tests."""
    n_regimes: int | None = Field(default=None, ge=1)
    """The same for every specimen, which makes transitions comparable. Unset: chosen by BIC."""
    max_regimes: int = Field(default=5, ge=1)
    """The most that the BIC may choose."""
    bootstrap_resamples: int | None = Field(default=None, ge=20)
    """Refits behind a 95 % interval on each transition, such as 200. Unset: no intervals."""
    usage_spool: Literal["n1", "n2", "n3"] | None = None
    """The spool whose cycles engine_usage counts. Unset: the first of these that is recorded."""
    usage_exponent: float = Field(default=3.0, gt=0, le=20)
    """The Paris exponent that weighs a flight's small cycles against its large one."""
