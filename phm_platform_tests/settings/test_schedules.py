import pytest

from phm_platform.errors import UsageError
from phm_platform.settings import load_settings


@pytest.mark.parametrize(
    "line",
    [
        'backfill_cron = "at two"',
        'backfill_cron = "0 25 * * *"',
        'backfill_cron = "0 2 * * * *"',
        'refit_cron = "0 2 30 2 *"',
        'timezone = "Paris"',
        'timezone = "../etc"',
    ],
)
def test_a_schedule_that_would_stop_the_daemon_is_refused(phm, line):
    phm.configure(f"[automation]\n{line}")
    with pytest.raises(UsageError, match=f"automation.{line.split()[0]}"):
        load_settings(phm.home.settings_file)


@pytest.mark.parametrize("cron", ["@daily", "*/10 6-18 * * mon-fri", "0 3 L * *"])
def test_a_schedule_that_dagster_takes_is_taken(phm, cron):
    phm.configure(f'[automation]\nbackfill_cron = "{cron}"\ntimezone = "Europe/Paris"')
    assert load_settings(phm.home.settings_file).automation.backfill_cron == cron
