"""What a signal does besides following straight lines, measured before it is cut."""

import numpy as np

from phm_platform.methods.common.kernels import Floats

_MEDIAN_OF_NORMAL = 0.6744897501960817
_STUCK_LENGTH = 10
_BLOCK = 10
_JUMP_SDS = 5


def noise_variance(y: Floats) -> float:
    """The variance of white noise around a piecewise line, from its second differences.

    Stretches stuck at one value are left out, unless next to nothing else is left.
    """
    if y.size < 3:
        return 0.0
    bends = np.diff(y, 2)
    lengths = np.diff(np.flatnonzero(np.r_[True, y[1:] != y[:-1], True]))
    is_live = np.repeat(lengths < _STUCK_LENGTH, lengths)
    live = bends[is_live[:-2] & is_live[1:-1] & is_live[2:]]
    return _robust_sd(live if live.size >= _STUCK_LENGTH else bends) ** 2 / 6


def wander_variance(y: Floats) -> float:
    """The variance of the white noise that would bend means of ten samples as much as `y` does.

    It is `noise_variance` for independent noise, and far more for a drift, a season or a curve.
    Jumps and steep ramps are taken out first, so that frequent clear changes are no wander.
    """
    block = min(_BLOCK, y.size // 5)
    if block < 2:
        return 0.0
    moves = np.diff(y)
    moves -= np.median(moves)
    moves[np.abs(moves) > _JUMP_SDS * _robust_sd(moves)] = 0.0
    means = np.convolve(np.r_[0, moves.cumsum()], np.full(block, 1 / block), "valid")
    bends = means[2 * block :] - 2 * means[block:-block] + means[: -2 * block]
    return block * _robust_sd(bends) ** 2 / 6


def quantisation_step(y: Floats) -> float:
    """The step of the lattice on which a recorder stored `y`, or 0 if none shows.

    A few clean plateaus also lie on a lattice, so the signal must span at least five steps
    and move by a single step at least ten times.
    """
    moves = np.abs(np.diff(y))
    moves = moves[moves > 1e-9 * moves.max(initial=0.0)]
    if moves.size == 0:
        return 0.0
    step = float(moves.min())
    multiples = moves / step
    if np.count_nonzero(multiples < 1.01) < 10 or np.ptp(y) < 5 * step:
        return 0.0
    return step if np.abs(multiples - np.rint(multiples)).max() < 0.01 else 0.0


def _robust_sd(centred: Floats) -> float:
    return float(np.median(np.abs(centred))) / _MEDIAN_OF_NORMAL
