"""Settings of telemetry."""

from phm_platform.settings.section import Section


class TelemetrySettings(Section):
    """How anomalies are found in telemetry."""
