"""Settings of the report."""

from phm_platform.settings.section import Section


class ReportSettings(Section):
    """What the report holds."""
