"""Running the crack stages without Dagster."""

from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.cracks.specimen_fits import crack_fits, crack_lives, crack_rates
from phm_platform_tests.pipeline.stages import update_stage


def fit(phm, stages=(crack_rates, crack_fits, crack_lives)):
    with open_home(phm.home) as (store, settings), open_compute(settings.compute) as compute:
        for stage in stages:
            summary = update_stage(stage, Work(store, settings, compute), Progress())
            assert not summary.failed, summary.failed
    return store
