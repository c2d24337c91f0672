"""Settings of the stages that work on one flight at a time."""

from typing import Literal, Self

from pydantic import Field, model_validator

from phm_platform.settings.section import Section


class FlightSettings(Section):
    """How recordings become samples on a common grid."""

    reference: Literal["auto", "n1_pct", "n2_pct", "rpm", "torque_pct", "torque_nm"] = "auto"
    """The channel that is segmented. auto: settled by the first flights added, then stored."""
    full_scale_rpm: float | None = Field(default=None, gt=0)
    """The speed that counts as 100 % when the reference is rpm. Unset: as for the reference."""
    full_scale_nm: float | None = Field(default=None, gt=0)
    """Likewise the torque, in N m, when the reference is torque_nm."""
    rate_hz: float | None = Field(default=None, gt=0, le=64)
    """The common rate. Unset: 1 Hz, or the rate of the first flights added if that is slower."""
    max_gap_s: float = Field(default=5.0, ge=0)
    """Gaps up to this long (or 3 native periods, if longer) are interpolated."""
    fit_on: tuple[Literal["flight", "partial", "ground", "bench"], ...] = ("flight", "bench")
    """The kinds of recording that fleet models learn from, if the home has any of them."""


class SegmentSettings(Section):
    """How the reference signal is cut into straight segments."""

    method: Literal["pelt", "optimal", "slope", "online"] = "pelt"
    """PELT, optimal partitioning, the slope heuristic or the online Chow detector."""
    cost: Literal["mdl", "mdl1p", "rss", "ar"] = "mdl"
    """The cost of a segment."""
    penalty: float | None = Field(default=None, ge=0)
    """The price of a change. Unset: 2 ln N, which differs between short and long flights."""
    min_size: int = Field(default=10, ge=3)
    """The fewest samples in a segment."""
    variance_floor: float | None = Field(default=None, gt=0)
    """Added to each segment's variance. Unset: from the signal's quantisation step."""
    alpha: float = Field(default=0.001, gt=0, lt=1)
    """The level of the online detector's test."""
    statistic: Literal["corrected", "published", "published_mdl"] = "corrected"
    """The form of that test. The two published ones fire on pure noise."""

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if (self.method, self.cost) in [("online", "rss"), ("online", "ar"), ("slope", "ar")]:
            raise ValueError(f"the method {self.method} does not take the cost {self.cost}")
        if self.cost == "ar" and self.min_size < 5:
            raise ValueError("the cost ar needs a min_size of at least 5")
        return self


class PhaseSettings(Section):
    """How segments become ascending, descending and stabilised phases."""

    rule: Literal["joined", "published"] = "joined"
    """joined: adjacent segments that slope the same way are one move. published: each alone."""
    threshold_pct: float = Field(default=10.0, gt=0)
    """The least change of the reference signal that makes a transient."""
    fitted_ends: bool = False
    """Read the ends of a segment from its line rather than its samples, for a noisy signal."""
