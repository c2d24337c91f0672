"""What each channel's log odds start from, before any indicator is set."""

from typing import TYPE_CHECKING

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.monitoring.detector import exact
from phm_platform.methods.normalisation.traits import GAS_PATH, find_leaders

if TYPE_CHECKING:
    from phm_platform.methods.monitoring.model import Monitor

_ONE_PHASE_ONLY, _NOT_THE_LEADER = -2.5, -1.5
"""Log odds that a change shows in one phase of flight only, and that it spares EGT."""
_HEAD_START = 6.0


def head_start(monitor: "Monitor") -> float:
    """Added to the log odds of a gas path without EGT, so that its weak signs add up."""
    is_led = not monitor.channels or find_leaders(monitor.channels.traits, GAS_PATH)
    return 0.0 if is_led else _HEAD_START


def priors_of(monitor: "Monitor") -> Floats:
    """Each channel's log odds beyond the detector's own."""
    watched, variables = monitor.watched, monitor.variables
    each, gas_path = watched.each, watched.in_system(GAS_PATH)
    pooled = {member for channel in each[len(variables) :] for member in channel.members}
    priors = _ONE_PHASE_ONLY * np.array([place in pooled for place in range(len(each))])
    if leaders := find_leaders(watched.traits, GAS_PATH):
        for place in gas_path:
            is_leader = variables[each[place].members[0]] in leaders
            priors[place] = min(priors[place], 0 if is_leader else _NOT_THE_LEADER)
    priors[gas_path] += head_start(monitor)
    offsets = monitor.offsets.tolist()
    means = [sum(offsets[member] for member in c.members) / len(c.members) for c in each]
    return exact(priors + means)
