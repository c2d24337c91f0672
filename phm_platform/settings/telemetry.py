"""Settings of telemetry."""

from typing import Literal

from pydantic import Field, field_validator

from phm_platform.errors import InputError
from phm_platform.settings.section import Section


class FlightTelemetrySettings(Section):
    """The telemetry detector on flights, with the method, rate and budget of [telemetry]."""

    enabled: bool = False
    """Whether to score every engine's samples, with flight mode and on_ground as states."""
    window_rows: int = Field(default=50, ge=1)
    """The samples that are judged together."""
    healthy_flights: tuple[str, ...] = ()
    """The ids of the flights to learn from. Empty: each aircraft's earliest, 20 at most in all."""
    ignore: tuple[str, ...] = ()
    """Columns of samples to leave out."""


class TelemetrySettings(Section):
    """How anomalies are found in telemetry."""

    method: Literal[
        "fused",
        "local",
        "addict",
        "g-addict",
        "w-addict",
        "c-addict",
        "limits",
        "one-class-svm",
        "nostradamus",
        "mppcad",
        "nearest-neighbour",
        "channel-neighbour",
    ] = "fused"
    """The last six are baselines, which cannot learn a false alarm."""
    window_rows: int | None = Field(default=None, ge=1)
    """The rows judged together, for a source added without --window. Unset: 50, and 100 too."""
    false_alarm_rate: float = Field(default=0.01, gt=0, lt=1)
    """The share of healthy rows that may raise an alarm."""
    max_learned_atoms: int = Field(default=2000, ge=1)
    """The most atoms that reviewed false alarms may add to a source's dictionary."""
    event_budget: str | None = None
    """The false events allowed to a source added without --budget, such as "2 per week"."""
    set_aside: bool = True
    """Whether anomalies in a source's healthy files are looked for, named and left out."""
    flights: FlightTelemetrySettings = FlightTelemetrySettings()

    @field_validator("event_budget")
    @classmethod
    def _check_budget(cls, text: str | None) -> str | None:
        if text is not None:
            from phm_platform.methods.sparse.budget import Budget

            try:
                Budget.parse(text)
            except InputError as error:
                raise ValueError(str(error)) from None
        return text
