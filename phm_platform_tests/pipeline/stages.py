"""Running a few stages directly, which is several times as fast as `phm run`."""

from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.execution import update_stages
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.planning import Plan
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.flights.atypical_phases import atypical_phases
from phm_platform.pipeline.stages.flights.flight_summaries import flight_summaries
from phm_platform.pipeline.stages.flights.labelled_phases import labelled_phases
from phm_platform.pipeline.stages.flights.phase_maps import phase_maps
from phm_platform.pipeline.stages.flights.segmentation import (
    phases,
    raw_samples,
    resampled_samples,
    segments,
)

_UP_TO_ATYPICAL_PHASES = (
    *(raw_samples, resampled_samples, segments, phases, flight_summaries),
    *(phase_maps, labelled_phases, atypical_phases),
)


def update_stage(stage, work, progress, only=None):
    """Plan afresh and compute one stage, or `only` some of its keys."""
    with work.store.session():
        plan = Plan(work.store, work.settings)
        plan.backlog(stage)
    [(_, summary)] = update_stages([stage], work, progress, plan, lambda _: only)
    return summary


def update(phm, *later_stages):
    """Run the stages up to `atypical_phases`, then any others; return a way to query the store."""
    with open_home(phm.home) as (store, settings), open_compute(settings.compute) as compute:
        for stage in (*_UP_TO_ATYPICAL_PHASES, *later_stages):
            summary = update_stage(stage, Work(store, settings, compute), Progress())
            assert not summary.failed, summary.failed
            assert not summary.n_skipped
    return store.execute
