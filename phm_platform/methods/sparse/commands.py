"""Telling a command from a state.

Nothing in the telemetry foretells when an operator sends a command, so its timing is no anomaly.
"""

import numpy as np

from phm_platform.methods.common.kernels import Bools
from phm_platform.methods.common.runs import runs

_MOST_SENT_SHARE = 0.4
_RARE_SHARE = 0.1
_PULSE_ROWS = 3
_LONGEST_PULSE_ROWS = 12
_FEWEST_BEATS = 5
_BEAT_JITTER = 0.1
FEWEST_UNSENT = 4
"""So many flags that never rose are a bank of commands, even if no other command was sent."""


def is_pulsed(is_on: Bools) -> bool:
    """Whether a flag mostly rests, and is raised for a few rows only."""
    if not 0 < is_on.mean() <= _MOST_SENT_SHARE:
        return False
    longest = _LONGEST_PULSE_ROWS if is_on.mean() <= _RARE_SHARE else _PULSE_ROWS
    return bool(np.quantile(np.diff(runs(is_on)), 0.25) <= longest)


def keeps_a_beat(is_on: Bools) -> bool:
    """Whether a flag rises at even intervals, as a clock's does."""
    intervals = np.diff(runs(is_on)[:, 0])
    return len(intervals) >= _FEWEST_BEATS and intervals.std() < _BEAT_JITTER * intervals.mean()


def in_pulse(is_on: Bools) -> Bools:
    """The rows of the runs that are short enough for a command. A flag that stays up is none."""
    lengths = np.diff(runs(is_on)).ravel()
    is_brief = np.zeros_like(is_on)
    is_brief[is_on] = np.repeat(lengths <= _LONGEST_PULSE_ROWS, lengths)
    return is_brief
