"""Settings of how the platform runs. None of them changes a result."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from phm_platform.settings.section import Section


class ComputeSettings(Section):
    """Where per-flight and per-engine work runs."""

    workers: int | None = Field(default=None, ge=1)
    """Threads, or processes for a long stage. Unset: one a core, and at most 3 processes."""
    scheduler: str | None = None
    """Address of a Dask scheduler, such as "tcp://127.0.0.1:8786". Needs the extra `cluster`."""


class AutomationSettings(Section):
    """What happens with no command, while `phm ui` or the Dagster daemon runs."""

    poll_interval_s: int = Field(default=15, ge=1)
    """How often the sensors look for new files and for unfinished work."""
    inbox_settle_s: float = Field(default=10.0, ge=0)
    """A file of the inbox is added once it has not changed for this long."""
    backfill_cron: str = "0 2 * * *"
    """When whatever is missing, failed or out of date is computed."""
    refit_cron: str | None = None
    """When the models are refitted, such as "0 3 1 * *". Unset: never by the clock."""
    timezone: str = "UTC"
    """The time zone of the two schedules."""
    retries: int = Field(default=2, ge=0)
    """How often a stage is tried again after a passing fault, such as a lost connection."""
    webhook_url: str | None = Field(default=None, pattern="^https?://")
    """Receives a JSON POST for each failed run and for new alerts."""

    @field_validator("backfill_cron", "refit_cron")
    @classmethod
    def _check_cron(cls, cron: str | None) -> str | None:
        if cron is not None and not _is_cron(cron):
            raise ValueError('give minute, hour, day, month and weekday, as in "30 2 * * 1-5"')
        return cron

    @field_validator("timezone")
    @classmethod
    def _check_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError('give a zone such as "UTC" or "Europe/Paris"') from None
        return name


class StorageSettings(Section):
    """What the home keeps."""

    grace_period_s: float = Field(default=3600.0, ge=0)
    """Superseded files and published copies are deleted after this long, unless still open."""


def _is_cron(text: str) -> bool:
    """Whether it has no field for seconds, and ever comes round."""
    from croniter import CroniterError, croniter

    try:
        croniter(text).get_next()
    except (CroniterError, ValueError, KeyError):
        return False
    return len(text.split()) in (1, 5)
