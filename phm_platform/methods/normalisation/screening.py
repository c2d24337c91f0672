"""How much of each history may be presumed healthy when nothing is labelled."""

import numpy as np

from phm_platform.methods._kernels import Floats

_WINDOWS = (10, 20, 40)
_PLAIN_CHANGE = 4.5
"""Standard errors beyond which a window's mean, or its scatter, is plainly abnormal."""
_MARGIN = 40
"""Flights before a plain change that may already be affected by it."""
_FEWEST = 25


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


def change_sizes(innovations: Floats) -> Floats:
    """Z-scores of shape (flights, 4, variables): three trailing means, then excess scatter."""
    filled = np.nan_to_num(innovations)
    means = [_trailing_sums(filled, window) / np.sqrt(window) for window in _WINDOWS]
    window = _WINDOWS[1]
    variance = np.maximum(_trailing_sums(filled**2, window) - means[1] ** 2, 0) / window
    scatter = (np.cbrt(variance) - 1) * np.sqrt(4.5 * window)  # Wilson and Hilferty's form
    return np.stack([*means, np.maximum(scatter, 0)], axis=1)


def _trailing_sums(values: Floats, window: int) -> Floats:
    sums = np.cumsum(values, axis=0)
    sums[window:] = sums[window:] - sums[:-window]
    return sums
