"""Running a few stages directly, which is several times as fast as `phm run`."""

from phm_platform.pipeline.compute import open_compute
from phm_platform.pipeline.execution import update_stage
from phm_platform.pipeline.homes import open_home
from phm_platform.pipeline.progress import Progress
from phm_platform.pipeline.stage import Work
from phm_platform.pipeline.stages import flights, maps

_UP_TO_ATYPICAL_PHASES = (
    *(flights.raw_samples, flights.resampled_samples, flights.segments, flights.phases),
    *(maps.phase_maps, maps.labelled_phases, maps.atypical_phases),
)


def update(phm, *later_stages):
    """Run the stages up to `atypical_phases`, then any others; return a way to query the store."""
    with open_home(phm.home) as (store, settings), open_compute(settings.compute) as compute:
        for stage in (*_UP_TO_ATYPICAL_PHASES, *later_stages):
            summary = update_stage(stage, Work(store, settings, compute), Progress())
            assert not summary.failed, summary.failed
            assert not summary.n_skipped
    return store.execute
