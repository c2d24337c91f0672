"""Settings of alerts."""

from pydantic import Field

from phm_platform.settings.section import Section


class AlertSettings(Section):
    """What needs a person, beside alarms, exceedances and telemetry events, and who is told."""

    silent_days: float = Field(default=30.0, gt=0)
    """An engine that sends nothing for this long, while the fleet flies on, raises an alert."""
    notify: tuple[str, ...] = ()
    """Apprise addresses that get each alert and failed run, such as "slack://A/B/C"."""
