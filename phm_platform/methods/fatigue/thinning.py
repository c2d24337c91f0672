"""Averaging readings that lie closer than their noise, over which a slope means nothing."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from phm_platform.methods.common.kernels import Floats, Ints

_LEAST_READINGS = 20
_LEAST_BLOCKS = 8
_DROWNED_STEP, _DROWNED_SHARE = 3.0, 0.05
"""A record is dense if this share of its steps is under so many standard deviations."""
_SUPPORTED_STEP = 30.0
"""In standard errors of a block's mean length: the noise then puts about 5 % on a rate."""


def reading_noise(cycles: Floats, length_mm: Floats) -> float:
    """The standard deviation of a reading about the cubic through its four neighbours.

    It is at least what rounding adds, where lengths often repeat.
    """
    at, lengths = sliding_window_view(np.array([cycles, length_mm]), 5, axis=1)
    at = (at - at[:, 2:3]) / (at[:, 4:] - at[:, :1])
    weights = 1 / np.prod(at[:, :, None] - at[:, None, :] + np.eye(5), axis=2)
    departures = np.sum(weights * (lengths - lengths[:, 2:3]), 1) / np.linalg.norm(weights, axis=1)
    steps = np.abs(np.diff(length_mm))
    is_rounded = steps.any() and np.mean(steps == 0) > _DROWNED_SHARE
    rounding = steps[steps > 0].min() / 2 if is_rounded else 0.0
    return float(max(1.4826 * np.median(np.abs(departures)), rounding))


def block_starts(cycles: Floats, length_mm: Floats) -> Ints:
    """Where each block of readings to be averaged starts: at every reading, unless they are dense.

    A block ends once the crack has grown by 30 standard errors of the block's mean. That is judged
    on a smoothed record, since a cut made where the noise is high would bias the rates.
    """
    n = len(cycles)
    if n < _LEAST_READINGS:
        return np.arange(n)
    noise = reading_noise(cycles, length_mm)
    if not noise or np.mean(np.diff(length_mm) < _DROWNED_STEP * noise) < _DROWNED_SHARE:
        return np.arange(n)
    smooth = (np.maximum.accumulate(length_mm) + np.minimum.accumulate(length_mm[::-1])[::-1]) / 2
    smooth = np.convolve(np.pad(smooth, 2, "reflect", reflect_type="odd"), np.full(5, 0.2), "valid")
    starts, longest = [0], n // _LEAST_BLOCKS
    for index, length in enumerate(smooth):
        size = index - starts[-1]
        if size >= longest or (length - smooth[starts[-1]]) * size**0.5 >= _SUPPORTED_STEP * noise:
            starts.append(index)
    is_last_short = 2 * (n - starts[-1]) < starts[-1] - starts[-2]
    return np.array(starts[:-1] if is_last_short else starts)


def block_means(values: Floats, starts: Ints) -> Floats:
    return np.add.reduceat(values, starts) / np.diff(starts, append=len(values))
