"""The threshold that keeps each system within its budget of false alarms."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats
from phm_platform.methods.monitoring.cases import Labels
from phm_platform.methods.monitoring.channels import USE, confirmed
from phm_platform.methods.monitoring.detector import Detector, exact
from phm_platform.methods.monitoring.episodes import QUIET_FLIGHTS
from phm_platform.methods.monitoring.model import Monitor, follow_systems
from phm_platform.methods.monitoring.options import MonitorOptions
from phm_platform.methods.monitoring.priors import head_start, priors_of
from phm_platform.methods.monitoring.training import Noise
from phm_platform.methods.monitoring.trials import Engine
from phm_platform.methods.monitoring.watch import Watch
from phm_platform.methods.normalisation.traits import GAS_PATH

_LESSER_SHARE = 0.2
"""What vibration, oil and the rest each get of the gas path's budget."""
_RESAMPLED_FLIGHTS = 300_000
_NEARLY_ALL = 0.8
"""The share of all the weights that no threshold may ask for."""
_SPENT = 0.8
"""The share of a budget that is spent on noise: the rest is for what resampling cannot show."""
_FEWEST_EPISODES = 12
"""Rarer than this in the resampled noise, a rate is extrapolated."""
_LARGE_STEP = 6.0
"""What the second flight of a large step counts for, at least."""


def set_thresholds(
    monitor: Monitor,
    engines: list[Engine],
    bits: list[Bools],
    labels: Labels,
    noise: Noise,
    options: MonitorOptions,
    rng: np.random.Generator,
) -> tuple[Monitor, float]:
    """The monitor with its threshold and handicaps, and its alarms per 1,000 flights of noise."""
    detector, each, priors = monitor.detector, monitor.watched.each, priors_of(monitor)
    systems = dict.fromkeys(channel.system for channel in each)
    allowed = _share_budget(options.budget, set(systems) - {USE}, options.budgets)
    allowed[USE] = options.budget / 4
    odds = detector.evidence(
        detector.bits(confirmed(noise.draw(_RESAMPLED_FLIGHTS, rng))[:, None], [1])
    )[:, 0]
    ahead = {system: head_start(monitor) * (system == GAS_PATH) for system in systems}
    sides = dict.fromkeys(systems, 0.0)
    for channel, prior in zip(each, priors, strict=True):
        sides[channel.system] += (2 - abs(channel.worse)) * np.exp(prior - ahead[channel.system])

    def with_thresholds(thresholds: dict[str, float]) -> Monitor:
        common = float(exact(np.array(min(t for s, t in thresholds.items() if s != USE))))
        handicaps = {s: float(exact(np.array(t - common))) for s, t in thresholds.items()}
        return replace(monitor, threshold=common, handicaps=handicaps)

    for_noise = {
        system: ahead[system]
        + max(
            _threshold_for_noise(odds, _SPENT * allowed[system] / 1000 / sides[system]),
            -np.log(options.miss_cost),
        )
        for system in systems
    }
    first = with_thresholds(for_noise)
    peaks: dict[str, list[float]] = {system: [] for system in systems}
    n_healthy = dict.fromkeys(systems, 0)
    for number, engine in enumerate(engines):
        for system, course in follow_systems(Watch(first, *engine, bits[number])).items():
            is_false = labels.presumed_healthy(number, course)
            scores = course.scores + first.handicaps[system]
            peaks[system] += [scores[a.end - 1] for a in course.alarms if is_false[a.first]]
            n_healthy[system] += int(np.isfinite(scores[is_false]).sum())
    # However lively a fleet is, a change that sets nearly every indicator must alarm.
    ceiling = detector.bases[0] + _NEARLY_ALL * detector.weights[:-1, 0].sum()
    for_fleet = {
        s: _threshold_for_fleet(peaks[s], allowed[s] * n_healthy[s] / 1000) for s in systems
    }
    thresholds = {s: max(for_noise[s], min(for_fleet[s], ceiling + ahead[s])) for s in systems}
    n_episodes = sum(sides[s] * count_episodes(odds, thresholds[s]) for s in systems if s != USE)
    highest = max(thresholds[c.system] - p for c, p in zip(each, priors, strict=True))
    detector = _with_large_steps(detector, highest + 1)
    return replace(with_thresholds(thresholds), detector=detector), 1000 * n_episodes / len(odds)


def _share_budget(
    budget: float, systems: Collection[str], chosen: Mapping[str, float]
) -> dict[str, float]:
    """Each system's alarms per 1,000 flights: as `chosen`, or else from the `budget`."""
    main = GAS_PATH if GAS_PATH in systems else min(systems)
    return {s: chosen.get(s, budget * (1 if s == main else _LESSER_SHARE)) for s in systems}


def count_episodes(scores: Floats, threshold: float) -> int:
    """The bursts of scores above `threshold` that are 20 quiet flights apart. NaN is quiet."""
    above = np.flatnonzero(scores > threshold)
    return int((np.diff(above) > QUIET_FLIGHTS).sum() + (len(above) > 0))


def lowest_threshold(scores: Floats, n_episodes: float) -> float:
    """The lowest threshold such that neither it nor a higher one opens over `n_episodes`.

    The search goes downwards, because a very low threshold opens one endless episode.
    """
    known = scores[np.isfinite(scores)]
    if not len(known):
        return -np.inf
    tails = np.geomspace(1 / len(known), 0.5, 160)
    candidates = np.unique(np.quantile(known, np.r_[1, 1 - tails], method="higher"))[::-1]
    threshold = candidates[0]
    for candidate in candidates[1:]:
        if count_episodes(scores, candidate) > n_episodes:
            break
        threshold = candidate
    return float(threshold)


def _threshold_for_noise(odds: Floats, per_flight: float) -> float:
    """The threshold at which one series with these healthy log odds opens `per_flight` episodes."""
    n_episodes = per_flight * len(odds)
    # Calibrated log odds grow by one where their tail thins by a factor of e.
    beyond = np.log(max(_FEWEST_EPISODES / n_episodes, 1))
    return lowest_threshold(odds, max(n_episodes, _FEWEST_EPISODES)) + float(beyond)


def _threshold_for_fleet(peaks: list[float], n_allowed: float) -> float:
    """The threshold that leaves `n_allowed` of the false alarms with these peak scores.

    A few more are left too, as chance would bring them: they prove nothing about a small fleet.
    """
    n_left = int(n_allowed + min(np.sqrt(n_allowed), n_allowed / 4)) + 1
    return max(sorted(peaks)[:-n_left], default=-np.inf)


def _with_large_steps(detector: Detector, odds: float) -> Detector:
    """The detector with its last indicator weighted so that a large step reaches these log odds."""
    lacking = odds - detector.evidence(detector.bits(np.array([[_LARGE_STEP]])))[0, 0]
    weights = detector.weights.copy()
    weights[-1, 0] += exact(np.maximum(lacking, 0))
    return replace(detector, weights=weights)
