"""Settings of the report."""

from typing import Literal

from pydantic import Field

from phm_platform.settings.section import Section


class ReportSettings(Section):
    """What the report holds. None of this changes a table."""

    after_run: bool = True
    """Whether each run ends by updating the report. `phm report` works either way."""
    max_flight_pages: int = Field(default=50, ge=0, le=10**9)
    """A fleet with more flights gets pages for at most this many flagged ones."""
    attention_cycles: int = Field(default=30, ge=0, le=10**9)
    """An engine needs attention once it may fail, or reach a limit, within this many cycles."""
    units: Literal["recorded", "metric", "us"] = "recorded"
    """The units of the pages: the recorder's own; °C, kPa and kg/h; or °F, psi and lb/h."""
