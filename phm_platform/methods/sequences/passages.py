"""A flight's transients, each with its surroundings, as points that can be compared.

A class label says roughly what a move was. What makes a go-around or a shutdown unusual is also
its exact levels and where it comes: a rise to take-off power *after* one has been flown.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phm_platform.errors import InputError
from phm_platform.methods.common.inputs import as_floats
from phm_platform.methods.common.kernels import Floats

BUSY_WINDOW_S = 600.0

# Holds beyond the longest are alike, so that a long cruise is no news.
_SHORTEST_HOLD_S, LONGEST_HOLD_S = 10.0, 300.0

# What one unit of distance is along each coordinate.
ASPECTS = {
    "from": 5.0,  # points of the reference signal
    "to": 5.0,
    "previous": 15.0,  # where the move before began
    "next": 15.0,  # where the move after ends
    "peak_before": 15.0,  # the highest level of the flight so far
    "peak_after": 15.0,  # the highest level still to come
    "duration": 1.5,  # e-folds
    "hold_before": 1.0,
    "hold_after": 1.0,
    "busyness": 0.4,  # square root of the number of moves within the window
}


@dataclass(frozen=True)
class Track:
    """One engine's flight, as the unusualness score needs it.

    Attributes
    ----------
    flight_id, engine_id
        The tracks of one flight are not compared with each other while other flights exist.
    labels
        Its sequence, from `label_sequence`.
    duration_s
        How long it lasted.
    moves : ndarray of shape (n_transients, 4)
        Each transient's start and end (s), and its levels before and after (%), in time order.
    """

    flight_id: str
    engine_id: str
    labels: Sequence[str]
    duration_s: float
    moves: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "moves", as_floats(self.moves, "moves"))


def describe_passages(track: Track) -> Floats:
    """Each move's `ASPECTS`, in levels, seconds and counts; shape (n_transients, 10)."""
    starts, ends, befores, afters = np.reshape(track.moves, (-1, 4)).T
    if not (np.isfinite(track.moves).all() and 0 < track.duration_s < np.inf):
        raise InputError(f"Flight {track.flight_id} needs finite moves and a positive duration.")
    if starts.size == 0:
        return np.empty((0, len(ASPECTS)))
    highs = np.maximum(befores, afters)
    half = BUSY_WINDOW_S / 2
    holds = np.minimum(starts[1:] - ends[:-1], LONGEST_HOLD_S)
    return np.column_stack(
        [
            befores,
            afters,
            np.r_[befores[0], befores[:-1]],
            np.r_[afters[1:], afters[-1]],
            np.maximum.accumulate(np.r_[befores[0], highs[:-1]]),
            np.maximum.accumulate(np.r_[afters[-1], highs[:0:-1]])[::-1],
            ends - starts,
            np.r_[LONGEST_HOLD_S, holds],
            np.r_[holds, LONGEST_HOLD_S],
            np.searchsorted(starts, starts + half) - np.searchsorted(starts, starts - half),
        ]
    )


def as_points(passages: Floats) -> Floats:
    """Passages in the units in which their Euclidean distance is taken."""
    levels, times, counts = np.split(passages, [6, 9], axis=1)
    log_times = np.log(np.clip(times, _SHORTEST_HOLD_S, LONGEST_HOLD_S))
    return np.hstack([levels, log_times, np.sqrt(counts)]) / list(ASPECTS.values())
