"""Engine health from files, and the textbook charts that it is compared with."""

from itertools import pairwise
from pathlib import Path

import numpy as np

import phm_platform
from phm_platform.pipeline.runner.compute import open_compute
from phm_platform.pipeline.runner.homes import open_home
from phm_platform.pipeline.runner.progress import Progress
from phm_platform.pipeline.runner.stage import Work
from phm_platform.pipeline.stages.engines import alarms, health_models, normalisation
from phm_platform.pipeline.stages.engines.added_tables import added_tables
from phm_platform.pipeline.stages.engines.snapshots import snapshots
from phm_platform.warehouse import Home
from phm_platform_tests.pipeline.stages import update_stage

STAGES = (
    *(added_tables, snapshots, normalisation.normalisation_model, normalisation.residuals),
    *(health_models.fusion_model, health_models.engine_map_model),
    *(alarms.indicators, alarms.engine_health),
)
QUIET_FLIGHTS = 20
_MEMORY, _WARM_UP, _CLIP = 30, 5, 3.5


def assess_files(folder, files, events=()):
    """Add the files to a new home with no settings, run it as far as the alarms, give its store."""
    fleet = phm_platform.connect(Path(folder) / "home")
    fleet.add_snapshots(list(files))
    if events:
        fleet.add_events(list(events))
    home = Home.locate(Path(folder) / "home")
    with (
        open_home(home) as (store, settings),
        open_compute(settings.compute) as compute,
        store.session(),
    ):
        for stage in STAGES:
            summary = update_stage(stage, Work(store, settings, compute), Progress())
            assert not summary.failed, summary.failed
    return store


def charts(values):
    """An EWMA and the best of three CUSUMs on rises of a standardised series: shape (2, flights).

    The reference is a running mean of about 30 flights, which restarts after a plain fall.
    """
    found, rises = np.zeros((2, len(values))), (1, 2, 3)
    level = ewma = fall = count = 0
    sums = [0, 0, 0]
    for now, value in enumerate(values.tolist()):
        if value == value:
            error = value - level
            if count >= _WARM_UP:
                error = min(max(error, -_CLIP), _CLIP)
                sums = [max(s + k * (error - k / 2), 0) for s, k in zip(sums, rises, strict=True)]
                ewma, fall = ewma + 0.15 * (error - ewma), max(fall - error - 0.75, 0)
            count += 1
            level += error / min(count, _MEMORY)
            if fall > 5:
                ewma, fall, count, sums = 0, 0, 0, [0, 0, 0]
        found[:, now] = ewma, max(sums)
    return found


def openings(statistic, threshold):
    """The positions at which a chart alarms after 20 quiet flights or more."""
    above = np.flatnonzero(statistic > threshold)
    return above[np.diff(above, prepend=-np.inf) > QUIET_FLIGHTS]


def threshold_for(statistics, n_alarms):
    """The lowest threshold, coming down, at which the charts raise at most `n_alarms`."""
    candidates = np.unique(np.concatenate(statistics))[::-1]
    for higher, lower in pairwise(candidates):
        if sum(len(openings(each, lower)) for each in statistics) > n_alarms:
            return higher
    return candidates[-1]
