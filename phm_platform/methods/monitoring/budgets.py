"""The threshold that keeps each system within its budget of false alarms."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.monitoring.detector import Detector, exact
from phm_platform.methods.monitoring.episodes import QUIET_FLIGHTS
from phm_platform.methods.normalisation.traits import GAS_PATH

_LESSER_SHARE = 0.2
"""What vibration, oil and the rest each get of the gas path's budget."""
_FEWEST_EPISODES = 12
"""Rarer than this in the resampled noise, a rate is extrapolated."""
_LARGE_STEP = 6.0
"""What the second flight of a large step counts for, at least."""


def share_budget(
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


def threshold_for_noise(odds: Floats, per_flight: float) -> float:
    """The threshold at which one series with these healthy log odds opens `per_flight` episodes."""
    n_episodes = per_flight * len(odds)
    # Calibrated log odds grow by one where their tail thins by a factor of e.
    beyond = np.log(max(_FEWEST_EPISODES / n_episodes, 1))
    return lowest_threshold(odds, max(n_episodes, _FEWEST_EPISODES)) + float(beyond)


def threshold_for_fleet(peaks: list[float], n_allowed: float) -> float:
    """The threshold that leaves `n_allowed` of the false alarms with these peak scores, and one.

    One more proves nothing about a small fleet.
    """
    return max(sorted(peaks)[: -int(n_allowed) - 1], default=-np.inf)


def with_large_steps(detector: Detector, odds: float) -> Detector:
    """The detector with its last indicator weighted so that a large step reaches these log odds."""
    lacking = odds - detector.evidence(detector.bits(np.array([[_LARGE_STEP]])))[0, 0]
    weights = detector.weights.copy()
    weights[-1, 0] += exact(np.maximum(lacking, 0))
    return replace(detector, weights=weights)
