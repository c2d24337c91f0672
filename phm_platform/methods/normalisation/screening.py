"""How much of each history may be presumed healthy when nothing is labelled."""

import numpy as np

from phm_platform.methods.common.kernels import Floats
from phm_platform.methods.normalisation.tracking import LARGEST_INNOVATION

_WINDOWS = (10, 20, 40)
_PLAIN_CHANGE = 4.5
"""Standard errors beyond which a window's mean, or its scatter, is plainly abnormal."""
_MARGIN = 40
"""Flights before a plain change that may already be affected by it."""
_FEWEST = 25
_STEP_GAIN = 14
"""The fall in squared error that white noise grants the best step about once in 100 histories."""


def early_part(length: int) -> int:
    """The number of flights in a history's first half, where faults are rarest."""
    return min(length, max(length // 2, 2 * _FEWEST))


def healthy_lengths(innovations: list[Floats]) -> list[int]:
    """For each history (flights x variables), the flights well before its first plain change."""
    lengths = []
    for size in map(change_sizes, innovations):
        is_plain = (np.abs(size) > _PLAIN_CHANGE).any(axis=(1, 2))
        end = max(int(is_plain.argmax()) - _MARGIN, _FEWEST) if is_plain.any() else len(size)
        lengths.append(min(end, len(size)))
    return lengths


def length_before_step(whitened: Floats) -> int:
    """The flights before a step that shows in hindsight, or all of them.

    A filter that has been taught by small steps to follow them no longer finds them. The whole
    history does: a step counts if it improves on a straight line more than a cubic would.
    """
    n_flights = len(whitened) + 1
    curves = np.linalg.qr(np.vander(np.linspace(-1, 1, len(whitened)), 4, increasing=True)).Q
    line, bends = curves[:, :2], curves[:, 2:]
    left = whitened - line @ (line.T @ whitened)
    left = (left - np.median(left)).clip(-_PLAIN_CHANGE, _PLAIN_CHANGE)
    left -= line @ (line.T @ left)
    lengths = np.arange(1, len(left))
    spreads = lengths - (np.cumsum(line, axis=0)[:-1] ** 2).sum(axis=1)
    gains = np.cumsum(left)[:-1] ** 2 / spreads
    if gains.max() <= max(_STEP_GAIN, np.sum((bends.T @ left) ** 2)):
        return n_flights
    return min(max(int(gains.argmax()), _FEWEST), n_flights)


def change_sizes(innovations: Floats) -> Floats:
    """Z-scores of shape (flights, 4, variables): three trailing means, then excess scatter."""
    filled = np.nan_to_num(innovations).clip(-LARGEST_INNOVATION, LARGEST_INNOVATION)
    means = [_trailing_sums(filled, window) / np.sqrt(window) for window in _WINDOWS]
    window = _WINDOWS[1]
    variance = np.maximum(_trailing_sums(filled**2, window) - means[1] ** 2, 0) / window
    scatter = (np.cbrt(variance) - 1) * np.sqrt(4.5 * window)  # Wilson and Hilferty's form
    return np.stack([*means, np.maximum(scatter, 0)], axis=1)


def _trailing_sums(values: Floats, window: int) -> Floats:
    sums = np.cumsum(values, axis=0)
    sums[window:] = sums[window:] - sums[:-window]
    return sums
