"""Faults planted on the fleet's own residuals, and followed through to the alarm."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from phm_platform.methods.common.kernels import Floats, Ints
from phm_platform.methods.monitoring.episodes import follow_system
from phm_platform.methods.monitoring.model import Monitor
from phm_platform.methods.monitoring.watch import Watch
from phm_platform.methods.normalisation import Maintenance, Normalised
from phm_platform.methods.normalisation.following import follow
from phm_platform.methods.normalisation.normaliser import columns_of
from phm_platform.methods.normalisation.traits import GAS_PATH, find_leaders

CAUGHT_WITHIN = 30
FOLLOWED_FOR = 60
"""Flights from its onset for which a planted fault counts in the calibration."""

_LEAD_IN = 120
_N_KNOTS = 14


class Engine(NamedTuple):
    """A history with all that the monitor is told of it."""

    history: Normalised
    sister: Normalised | None
    maintenance: Sequence[Maintenance]


class Trials(NamedTuple):
    delays: Floats
    """Flights from each onset to the first new alarm; infinite if none came in time."""
    scores: Floats
    """Of all the faulty flights."""


def planted_variables(monitor: Monitor) -> list[str]:
    """The sensor that trials are made on: EGT if there is one, else the first."""
    channels = monitor.watched
    watched = [n for n, is_use in zip(monitor.variables, monitor.is_use, strict=True) if not is_use]
    name = (find_leaders(channels.traits, GAS_PATH) or watched)[0]
    sensor = channels.each[monitor.variables.index(name)].sensor
    return [n for n, c in zip(monitor.variables, channels.each, strict=False) if c.sensor == sensor]


def choose_onsets(
    monitor: Monitor, engines: Sequence[Engine], count: int, rng: np.random.Generator
) -> Ints:
    """Rows of an engine's number and a flight's position: any scored flight with 30 to follow."""
    chances = []
    for number, engine in enumerate(engines):
        residuals = columns_of(engine.history.residuals, planted_variables(monitor))
        known = np.flatnonzero(np.isfinite(residuals).any(axis=1))
        onsets = known[monitor.min_history : -CAUGHT_WITHIN]
        chances.append(np.column_stack([np.full(len(onsets), number), onsets]))
    return rng.permutation(np.concatenate(chances))[:count]


def run_trials(monitor: Monitor, engines: Sequence[Engine], size: float, onsets: Ints) -> Trials:
    """Add a step of `size`, in the unit of `planted_variables`, at each of the `onsets` in turn.

    Each is tracked and judged like a real one, beside whatever else that engine was doing.
    """
    planted, traits = planted_variables(monitor), monitor.watched.traits
    system = traits[planted[0]].system
    names = [name for name in monitor.variables if traits[name].system == system]
    step = size * (monitor.watched.baselines[planted[0]].worse or 1) * np.isin(names, planted)
    delays, scores = [], [np.empty(0)]
    for number, onset in onsets.tolist():
        history, sister, log = engines[number]
        start = max(onset - _LEAD_IN, 0)
        frame, onset = history.residuals.iloc[start : onset + FOLLOWED_FOR], onset - start
        residuals, cycles = columns_of(frame, names), frame.index
        residuals[onset:] += step
        log = [work for work in log if work.cycle > cycles[0]]
        followed = follow(residuals, names, monitor.watched.baselines, traits, cycles, log)
        faulty = Normalised(*(pd.DataFrame(each, cycles, names) for each in (residuals, *followed)))
        course = follow_system(Watch(monitor, faulty, sister, log), system)
        opened = [alarm.first - onset for alarm in course.alarms]
        delays.append(min((d for d in opened if 0 <= d <= CAUGHT_WITHIN), default=np.inf))
        scores.append(course.scores[onset:])
    return Trials(np.array(delays), np.concatenate(scores))


def calibrate_scores(faulty: Floats, healthy: Floats, prevalence: float) -> Floats | None:
    """Scores and the share of faulty flights at each, rising, if faults are that prevalent."""
    from scipy.optimize import isotonic_regression

    faulty, healthy = faulty[np.isfinite(faulty)], healthy[np.isfinite(healthy)]
    if min(len(faulty), len(healthy)) < FOLLOWED_FOR:
        return None
    scores = np.r_[faulty, healthy]
    is_faulty = np.arange(len(scores)) < len(faulty)
    weights = np.where(is_faulty, prevalence / len(faulty), (1 - prevalence) / len(healthy))
    edges = np.linspace(scores.min(), np.quantile(faulty, 0.8), _N_KNOTS)
    _, bins = np.unique(edges.searchsorted(scores), return_inverse=True)
    totals = np.bincount(bins, weights)
    knots = np.bincount(bins, weights * scores) / totals
    # Ten flights that follow the score's own log odds keep an empty bin from claiming certainty.
    doubt = 10 * (1 - prevalence) / len(healthy)
    shares = (np.bincount(bins, weights * is_faulty) + doubt * expit(knots).clip(max=0.9)) / (
        totals + doubt
    )
    return np.array([knots, isotonic_regression(shares, weights=totals).x])
