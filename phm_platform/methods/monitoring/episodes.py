"""Alarms as episodes, and the threshold that keeps them within a budget."""

import numpy as np

from phm_platform.methods.common.kernels import Bools, Floats, Ints

OPEN_AT, OPEN_AMONG = 3, 5
QUIET_FLIGHTS = 20


def alarm_states(scores: Floats, threshold: float) -> Bools:
    """Whether each flight is in alarm, from its score and earlier ones. NaN counts as quiet.

    An alarm opens when 3 of the last 5 scores exceed `threshold`, and closes on the 20th quiet
    flight in a row.
    """
    exceeds = scores > threshold
    recent = np.convolve(exceeds, np.ones(OPEN_AMONG))[: len(scores)]
    is_settled = np.arange(len(scores)) - _latest(exceeds) >= QUIET_FLIGHTS
    return _latest(recent >= OPEN_AT) > _latest(is_settled)


def episode_spans(alarms: Bools) -> Ints:
    """The half-open range of positions of each episode: shape (episodes, 2)."""
    return np.flatnonzero(np.diff(alarms, prepend=False, append=False)).reshape(-1, 2)


def count_episodes(scores: Floats, threshold: float) -> int:
    """The number of episodes that `threshold` opens."""
    return len(episode_spans(alarm_states(scores, threshold)))


def lowest_threshold(scores: Floats, n_episodes: float) -> float:
    """The lowest threshold such that neither it nor a higher one opens over `n_episodes`.

    The search goes downwards, because a very low threshold opens one endless episode.
    """
    known = scores[np.isfinite(scores)]
    if not len(known):
        return -np.inf
    tails = np.geomspace(1 / len(known), 0.5, 120)
    candidates = np.unique(np.quantile(known, np.r_[1, 1 - tails], method="higher"))[::-1]
    threshold = candidates[0]
    for candidate in candidates[1:]:
        if count_episodes(scores, candidate) > n_episodes:
            break
        threshold = candidate
    return float(threshold)


def _latest(flags: Bools) -> Ints:
    """The latest position at which `flags` was true, or -1."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags)), -1))
